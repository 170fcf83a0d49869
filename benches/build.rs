//! Compiles the C++ loops that drive KenLM, against the headers in the kenlm-rs package.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    println!("cargo:rerun-if-changed=peers/kenlm_loops.cc");
    println!("cargo:rerun-if-env-changed=KENLM_MAX_ORDER");
    let target = env::var("TARGET").expect("cargo names the target");
    let arguments = ["metadata", "--format-version=1", "--filter-platform", &target];
    let output = Command::new(env!("CARGO")).args(arguments).output().expect("cargo runs");
    let metadata: serde_json::Value =
        serde_json::from_slice(&output.stdout).expect("cargo prints JSON");
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let kenlm =
        packages.find(|package| package["name"] == "kenlm-rs").expect("kenlm-rs is a dependency");
    let manifest = Path::new(kenlm["manifest_path"].as_str().expect("a package has a manifest"));
    cc::Build::new()
        .cpp(true)
        .warnings(false)
        .include(manifest.with_file_name(""))
        .define("NDEBUG", None)
        .define("KENLM_MAX_ORDER", env::var("KENLM_MAX_ORDER").as_deref().unwrap_or("6"))
        .file("peers/kenlm_loops.cc")
        .compile("kenlm_loops");
}
