use crate::support::Workspace;

#[test]
fn the_version_is_the_package_s() {
    let printed = Workspace::new().run(&["--version"]).success();
    assert_eq!(printed.trim(), format!("lrlm {}", env!("CARGO_PKG_VERSION")));
}
