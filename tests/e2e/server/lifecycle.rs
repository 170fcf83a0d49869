//! Starting, reloading and stopping.

use std::fs;
use std::process::Command;

use lrlm_client::Code;
use lrlm_client::v1::DecodeStart;

use super::harness::*;
use super::traffic::Script;

#[tokio::test]
async fn health_waits_for_the_models_and_so_do_calls() {
    let workspace = models();
    // Loading from a pipe lasts until the test writes to it.
    assert!(Command::new("mkfifo").arg(workspace.path("slow.lrlm")).status().unwrap().success());
    let command = Server::command(&workspace, "-m slow.lrlm --reload-interval 0");
    let mut server = Server::spawn(&workspace, command).await;
    let client = server.client().await;
    let early = tokio::spawn(async move { client.score(scoring(&SENTENCES)).await });
    server.metric_reaches("lrlm_unary_calls", 1.0).await;
    workspace.run(&["health", "--server", &server.address]).fails_with(&["NOT_SERVING"]);

    fs::write(workspace.path("slow.lrlm"), fs::read(workspace.path("strict.lrlm")).unwrap())
        .unwrap();
    assert!(early.await.unwrap().unwrap().scores[0].in_grammar);
    server.logged("serving").await;
    assert_eq!(workspace.run(&["health", "--server", &server.address]).success(), "SERVING\n");
}

#[tokio::test]
async fn a_server_that_cannot_start_says_why() {
    let workspace = models();
    let running = Server::start(&workspace, "-m strict.lrlm").await;
    workspace.write("empty/notes.txt", "").write("twin/strict.lrlm", "");
    for (flags, part) in [
        ("-m missing.lrlm", "missing.lrlm"),
        ("-m home.pcfg", "home.pcfg"),
        ("-m empty", "holds no .lrlm file"),
        ("-m strict.lrlm -m twin", "two models are named"),
        ("--listen 50051", "HOST:PORT"),
        ("--max-streams 0", "above 0"),
        (&format!("--listen {}", running.address), "cannot listen"),
    ] {
        let output = Server::command(&workspace, flags).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)) && stderr.contains(part), "{stderr}");
    }
}

#[test]
fn every_flag_is_also_a_variable() {
    let help = crate::support::Workspace::new().run(&["serve", "--help"]).success();
    let flags = help.lines().filter_map(|line| line.split_once("--")?.1.split_once(" <"));
    let flags: Vec<_> = flags.map(|(flag, _)| flag.replace('-', "_").to_uppercase()).collect();
    assert!(flags.len() > 20);
    for flag in flags {
        assert!(help.contains(&format!("[env: LRLM_{flag}")), "{flag}");
    }
}

#[tokio::test]
async fn sigterm_flips_health_while_calls_are_still_taken() {
    let workspace = models();
    let mut server = Server::start(&workspace, "-m strict.lrlm --drain-notice 600").await;
    assert!(server.get("/health").starts_with("HTTP/1.0 200"));
    server.signal("TERM");
    server.logged("draining").await;
    assert!(server.get("/health").starts_with("HTTP/1.0 503"));
    let client = server.client().await;
    assert!(!client.is_serving().await.unwrap());
    assert!(client.score(scoring(&SENTENCES)).await.unwrap().scores[0].in_grammar);
    server.signal("TERM");
    assert!(server.exit_status().await.success());
}

#[tokio::test]
async fn an_open_stream_finishes_before_the_server_exits() {
    let workspace = models();
    let mut server = Server::start(&workspace, "-m open.lrlm --drain-timeout 600").await;
    let client = server.client().await;
    let utterance =
        Script::default().with(&client, &SENTENCES).await.begin(&client, 3).await.halfway().await;
    server.signal("TERM");
    eventually("the port to close", || std::net::TcpStream::connect(&server.address).err()).await;
    assert_eq!(utterance.finish().await, 0);
    assert!(server.exit_status().await.success());
}

#[tokio::test]
async fn a_stream_that_outstays_the_deadline_is_told_to_go_elsewhere() {
    let workspace = models();
    let mut server = Server::start(&workspace, "-m strict.lrlm --drain-timeout 0.1").await;
    let mut stream = server.stream(DecodeStart::default()).await.unwrap();
    server.signal("TERM");
    assert_refused(stream.responses.message().await, Code::Unavailable, "stopping");
    assert!(server.exit_status().await.success());
}

#[tokio::test]
async fn a_reload_spares_open_streams_and_survives_a_damaged_file() {
    let workspace = models();
    let bytes = |name| fs::read(workspace.path(name)).unwrap();
    workspace.write("models/home.lrlm", bytes("strict.lrlm")).write("models/.half.lrlm", "");
    let mut server = Server::start(&workspace, "-m models --reload-interval 0").await;
    let client = server.client().await;
    let script = Script::default().with(&client, &SENTENCES).await;
    let utterance = script.begin(&client, 3).await.halfway().await;
    let old = client.list_models().await.unwrap();

    workspace.write("models/home.lrlm", &bytes("open.lrlm")[..200]);
    server.signal("HUP");
    assert!(server.logged("cannot reload").await["cause"].as_str().unwrap().contains("home.lrlm"));
    assert_eq!(client.list_models().await.unwrap(), old);
    assert!(client.is_serving().await.unwrap());

    workspace.write("models/home.lrlm", bytes("open.lrlm"));
    server.signal("HUP");
    server.metric_reaches(r#"lrlm_reloads_total{outcome="ok"}"#, 1.0).await;
    let newer = script.with(&client, &SENTENCES).await.begin(&client, 6).await;
    assert_ne!(newer.decoder.fingerprint(), old[0].fingerprint);
    assert!(newer.decoder.tokens().any(|(_, text)| text == "please"));
    assert_eq!([utterance.finish().await, newer.finish().await], [0, 0]);
}

#[tokio::test]
async fn a_folder_s_models_come_and_go() {
    let workspace = models();
    let server = Server::start(&workspace, "-m . --reload-interval 0.02").await;
    fs::copy(workspace.path("open.lrlm"), workspace.path("third.lrlm")).unwrap();
    server.metric_reaches("lrlm_models", 3.0).await;
    fs::remove_file(workspace.path("open.lrlm")).unwrap();
    server.metric_reaches("lrlm_models", 2.0).await;
    let listed = server.client().await.list_models().await.unwrap();
    assert_eq!(listed.iter().map(|model| &model.name).collect::<Vec<_>>(), ["strict", "third"]);
}

#[tokio::test]
async fn a_clash_of_names_or_a_lost_folder_holds_up_no_other_model() {
    let workspace = models();
    let place = |model: &str, at: &str| {
        workspace.write("staged", fs::read(workspace.path(model)).unwrap());
        fs::create_dir_all(workspace.path(at).parent().unwrap()).unwrap();
        fs::rename(workspace.path("staged"), workspace.path(at)).unwrap();
    };
    place("strict.lrlm", "one,two/a.lrlm");
    place("strict.lrlm", "three/b.lrlm");
    let server = Server::start(&workspace, "-m one,two -m three --reload-interval 0.02").await;
    let failed = r#"lrlm_reloads_total{outcome="failed"}"#;

    place("open.lrlm", "one,two/b.lrlm");
    server.metric_reaches(failed, 1.0).await;
    place("open.lrlm", "one,two/a.lrlm");
    server.metric_reaches(r#"lrlm_reloads_total{outcome="ok"}"#, 1.0).await;

    fs::remove_file(workspace.path("one,two/b.lrlm")).unwrap();
    fs::rename(workspace.path("one,two"), workspace.path("moved")).unwrap();
    server.metric_reaches(failed, 2.0).await;
    for (name, count) in [("three/c.lrlm", 3.0), ("three/d.lrlm", 4.0)] {
        place("strict.lrlm", name);
        server.metric_reaches("lrlm_models", count).await;
    }
    let listed = server.client().await.list_models().await.unwrap();
    assert_eq!(
        listed.iter().map(|model| model.open).collect::<Vec<_>>(),
        [true, false, false, false]
    );
}

#[tokio::test]
async fn a_unix_socket_is_served_taken_over_after_a_crash_and_removed() {
    const FLAGS: &str = "-m strict.lrlm --listen unix:lrlm.sock";
    let workspace = models();
    let crashed = Server::start(&workspace, FLAGS).await;
    workspace.run(&["serve", "--listen", "unix:lrlm.sock"]).fails_with(&["cannot listen"]);
    workspace.run(&["serve", "--listen", "unix:home.pcfg"]).fails_with(&["cannot listen"]);
    assert_eq!(workspace.read("home.pcfg"), GRAMMAR);
    drop(crashed);

    let mut server = Server::start(&workspace, FLAGS).await;
    let address = format!("unix:{}", workspace.path("lrlm.sock").display());
    let client = lrlm_client::Client::connect(&address).await.unwrap();
    assert!(client.score(scoring(&SENTENCES)).await.unwrap().scores[0].in_grammar);
    let health = workspace.command(&["health"]).env("LRLM_LISTEN", &address).output().unwrap();
    assert!(health.status.success());
    server.signal("INT");
    assert!(server.exit_status().await.success());
    assert!(!workspace.path("lrlm.sock").exists());
}
