use std::time::Duration;

use lrlm_client::Code;
use lrlm_client::v1::{DecodeRequest, DecodeStart};
use tokio::time::timeout;

use super::harness::*;
use crate::support::Workspace;

/// Serves a grammar whose work grows with the cube of a sentence's length.
async fn ambiguous(flags: &str) -> (Workspace, Server) {
    let workspace = Workspace::new();
    workspace.write("g.pcfg", r#"S -> S S [0.4] | "a" [0.6]"#);
    workspace.run(&["compile", "g.pcfg", "-o", "m.lrlm"]).success();
    let server = Server::start(&workspace, &format!("-m m.lrlm {flags}")).await;
    (workspace, server)
}

fn repeated(words: usize) -> String {
    vec!["a"; words].join(" ")
}

#[tokio::test]
async fn a_call_past_a_limit_is_told_which() {
    use Code::{OutOfRange, ResourceExhausted};
    for (flags, request, code, part) in [
        (
            "--max-sentence-tokens 9",
            scoring(&[repeated(10)]),
            ResourceExhausted,
            "9 tokens in a sentence",
        ),
        ("--max-message-bytes 1000", scoring(&[repeated(1000)]), OutOfRange, "1000 bytes"),
        (
            "--max-message-bytes 1000",
            scoring(&["a"; 100]),
            ResourceExhausted,
            "1000 bytes in a response",
        ),
        ("--max-work 50000", scoring(&[repeated(500)]), ResourceExhausted, "50000 units of work"),
        ("--max-stream-bytes 300kB", scoring(&[repeated(2000)]), ResourceExhausted, "300000 bytes"),
        ("", scoring(&vec![""; 250_001]), ResourceExhausted, "250000 sentences"),
    ] {
        let (_workspace, server) = ambiguous(flags).await;
        let client = server.client().await;
        assert_refused(client.score(request).await, code, part);
        assert_close(
            client.score(scoring(&["a a a"])).await.unwrap().scores[0].log_prob.exp(),
            0.06912,
        );
    }
}

#[tokio::test]
async fn messages_past_four_megabytes_pass_by_default() {
    let (_workspace, server) = ambiguous("").await;
    let response = server.client().await.score(scoring(&vec!["x".repeat(1000); 5000])).await;
    assert_eq!(response.unwrap().scores.len(), 5000);
}

#[tokio::test]
async fn an_item_past_a_limit_fails_and_the_stream_goes_on() {
    for (flags, part) in [
        ("--max-stream-states 5", "5 live states in a stream"),
        ("--max-states 5", "5 live states in all streams"),
        ("--max-work 50000", "50000 units of work"),
    ] {
        let (_workspace, server) = ambiguous(flags).await;
        let mut stream = server.stream(DecodeStart::default()).await.unwrap();
        let mut response = stream.frame(stream.chain(&repeated(500))).await.unwrap();
        assert_refused(
            Err::<(), _>(response.errors.remove(0).error.unwrap()),
            Code::ResourceExhausted,
            part,
        );

        response.states.retain(|&state| state != 0);
        let release = DecodeRequest { release_states: response.states, ..Default::default() };
        assert!(stream.frame(release).await.unwrap().errors.is_empty());
        assert!(stream.frame(stream.chain("a a a")).await.unwrap().errors.is_empty());
    }
}

#[tokio::test]
async fn when_memory_runs_out_the_stream_that_grows_is_ended() {
    let (_workspace, server) = ambiguous("--max-memory-bytes 400kB").await;
    let mut modest = server.stream(DecodeStart::default()).await.unwrap();
    let mut greedy = server.stream(DecodeStart::default()).await.unwrap();
    let outcome = greedy.frame(greedy.chain(&repeated(400))).await;
    assert_refused(outcome, Code::ResourceExhausted, "400000 bytes of memory for all");
    assert!(modest.frame(modest.chain("a a")).await.unwrap().errors.is_empty());
}

#[tokio::test]
async fn a_full_server_refuses_a_stream_until_one_closes() {
    let (_workspace, server) = ambiguous("--max-streams 1").await;
    let only = server.stream(DecodeStart::default()).await.unwrap();
    assert_refused(
        server.stream(DecodeStart::default()).await,
        Code::ResourceExhausted,
        "1 open streams",
    );
    drop(only);
    server.metric_reaches("lrlm_streams", 0.0).await;
    server.stream(DecodeStart::default()).await.unwrap();
}

#[tokio::test]
async fn an_idle_stream_is_closed_and_the_client_rebuilds_it() {
    let (_workspace, server) = ambiguous("--idle-timeout 1").await;
    let mut decoder = server.client().await.decode(DecodeStart::default()).await.unwrap();
    let a = decoder.look_up(&["a"]).await.unwrap()[0];
    let first = decoder.extend(&[(decoder.start(), a)]).await.unwrap().remove(0).unwrap();

    let mut stream = server.stream(DecodeStart::default()).await.unwrap();
    assert_refused(stream.responses.message().await, Code::DeadlineExceeded, "be idle");
    server.metric_reaches("lrlm_streams", 0.0).await;

    let second = decoder.extend(&[(first.state, a)]).await.unwrap().remove(0).unwrap();
    assert_close(second.log_prob.exp(), 0.4);
    assert!(decoder.rebuilds() > 0);
}

#[tokio::test]
async fn a_slow_reader_is_held_back_and_loses_nothing() {
    const MAX_FRAMES: usize = 20_000;
    let (_workspace, server) = ambiguous("").await;
    let mut stream = server.stream(DecodeStart::default()).await.unwrap();
    let request = DecodeRequest { predict_states: vec![1; 2000], ..Default::default() };
    let mut sent = 0;
    while timeout(Duration::from_secs(2), stream.requests.send(request.clone())).await.is_ok() {
        sent += 1;
        assert!(sent < MAX_FRAMES, "the server reads on although nobody takes its responses");
    }
    for _ in 0..sent {
        assert_eq!(stream.responses.message().await.unwrap().unwrap().predictions.len(), 2000);
    }
}

#[tokio::test]
async fn heavy_work_blocks_nobody_and_stops_when_cancelled() {
    let (_workspace, server) =
        ambiguous("--max-calls 2 --max-work 1000000000000000 --max-stream-bytes 3GiB").await;
    let client = server.client().await;
    let endless = || {
        let client = client.clone();
        tokio::spawn(async move { client.score(scoring(&[repeated(90_000)])).await })
    };
    let calls = [endless(), endless()];
    let stream = server.stream(DecodeStart::default()).await.unwrap();
    stream.requests.send(stream.chain(&repeated(90_000))).await.unwrap();
    server.metric_reaches("lrlm_busy_workers", 3.0).await;

    let mut light = server.stream(DecodeStart::default()).await.unwrap();
    assert!(light.frame(light.chain("a a")).await.unwrap().errors.is_empty());
    assert!(client.is_serving().await.unwrap());
    assert_refused(client.list_models().await, Code::ResourceExhausted, "2 unary calls");

    calls.iter().for_each(|call| call.abort());
    drop(stream);
    server.metric_reaches("lrlm_busy_workers", 0.0).await;
    server.metric_reaches(r#"lrlm_calls_total{rpc="Score",code="Cancelled"}"#, 2.0).await;
}
