//! Many streams at once. Run with `--nocapture` to see the figures.

use std::fs;

use tokio::task::JoinSet;

use super::harness::*;
use super::traffic::{Script, Utterance, berp};
use crate::support::Workspace;

const MEGABYTE: f64 = 1e6;
const RELOADS: &str = r#"lrlm_reloads_total{outcome="ok"}"#;

/// Holds `streams` utterances open at once, `waves` times, and abandons every third midway. Before
/// each wave ends, the served model is swapped between `first.lrlm` and `second.lrlm`.
async fn survives(workspace: &Workspace, texts: &[impl AsRef<str>], streams: usize, waves: usize) {
    let mut script = Script::default();
    for flags in ["-m first.lrlm", "-m second.lrlm"] {
        let server = Server::start(workspace, flags).await;
        script = script.with(&server.client().await, texts).await;
    }
    let install = |name: &str| {
        fs::copy(workspace.path(name), workspace.path("next")).unwrap();
        fs::rename(workspace.path("next"), workspace.path("served.lrlm")).unwrap();
    };
    install("first.lrlm");
    let server = Server::start(workspace, "-m served.lrlm --reload-interval 0.05").await;
    let resident = || server.metric("process_resident_memory_bytes") / MEGABYTE;
    let (client, at_start) = (server.client().await, resident());

    let mut most_states: f64 = 0.0;
    for wave in 0..waves {
        let mut opening = JoinSet::new();
        for nth in wave * streams..(wave + 1) * streams {
            let (script, client) = (script.clone(), client.clone());
            opening.spawn(async move { script.begin(&client, nth).await.halfway().await });
        }
        let mut open = opening.join_all().await;
        assert_eq!(server.metric("lrlm_streams"), streams as f64);
        most_states = most_states.max(server.metric("lrlm_live_states"));

        open.truncate(streams - streams / 3);
        let finishing: JoinSet<usize> = open.into_iter().map(Utterance::finish).collect();
        let newcomers = script.play(&client, 8);
        install(["second.lrlm", "first.lrlm"][wave % 2]);
        server.metric_reaches(RELOADS, wave as f64 + 1.0).await;
        let rebuilds: usize = finishing.join_all().await.into_iter().sum();
        assert_eq!(rebuilds, 0, "the server dropped a stream");
        newcomers.stop().await;
        server.metric_reaches("lrlm_streams", 0.0).await;
    }

    assert_eq!(server.metric("lrlm_live_states"), 0.0);
    assert_eq!(server.metric("lrlm_item_errors_total"), 0.0);
    let metrics = server.metrics();
    for line in metrics.lines().filter(|line| line.starts_with("lrlm_calls_total")) {
        assert!(line.contains("\"Ok\"") || line.contains("\"Cancelled\""), "{line}");
    }
    if cfg!(target_os = "linux") {
        let peak = peak_megabytes(&server);
        let near_start = || Some(resident()).filter(|&now| now < at_start + 50.0);
        let at_end = eventually("memory to return", near_start).await;
        println!(
            "{waves} x {streams} streams, up to {most_states} live states: \
             {at_start:.0} MB at the start, {peak:.0} MB at the peak, {at_end:.0} MB at the end"
        );
        assert!(peak < 500.0);
    }
}

fn peak_megabytes(server: &Server) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", server.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim().trim_end_matches(" kB").parse::<f64>().unwrap() * 1024.0 / MEGABYTE
}

#[tokio::test(flavor = "multi_thread")]
async fn hundreds_of_streams_through_reloads() {
    let workspace = models();
    fs::rename(workspace.path("open.lrlm"), workspace.path("first.lrlm")).unwrap();
    fs::rename(workspace.path("strict.lrlm"), workspace.path("second.lrlm")).unwrap();
    survives(&workspace, &SENTENCES, 200, 2).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs LRLM_DATA"]
async fn real_data_ten_thousand_streams_on_berp() {
    let workspace = Workspace::new();
    let texts = berp(&workspace, "first.lrlm", &[]);
    berp(&workspace, "second.lrlm", &["--strict"]);
    survives(&workspace, &texts, 1000, 10).await;
}
