use lrlm_client::v1::{DecodeRequest, DecodeStart, Operation};
use lrlm_client::{Code, Keep, Token};

use super::harness::*;
use super::traffic::{Script, berp};
use crate::support::Workspace;

async fn assert_decode_equals_score(server: &Server, texts: &[impl AsRef<str>]) {
    let client = server.client().await;
    let script = Script::default().with(&client, texts).await;
    const STREAMS: usize = 16;
    let (mut tasks, count) = (tokio::task::JoinSet::new(), texts.len());
    for first in 0..STREAMS {
        let (script, client) = (script.clone(), client.clone());
        tasks.spawn(async move {
            for nth in (first..count).step_by(STREAMS) {
                assert_eq!(script.begin(&client, nth).await.finish().await, 0);
            }
        });
    }
    tasks.join_all().await;
}

#[tokio::test]
async fn forking_hypotheses_score_as_whole_sentences_do() {
    let workspace = models();
    for flags in ["-m strict.lrlm", "-m open.lrlm"] {
        assert_decode_equals_score(&Server::start(&workspace, flags).await, &SENTENCES).await;
    }
}

#[tokio::test]
#[ignore = "needs LRLM_DATA"]
async fn real_data_berp_decodes_as_it_scores() {
    for flags in [&["--strict"][..], &[]] {
        let workspace = Workspace::new();
        let texts = berp(&workspace, "berp.lrlm", flags);
        assert_decode_equals_score(&Server::start(&workspace, "-m berp.lrlm").await, &texts).await;
    }
}

#[tokio::test]
async fn handles_outlive_a_cache_that_keeps_shrinking() {
    let workspace = models();
    let server = Server::start(&workspace, "-m open.lrlm --cache-bytes 1").await;
    assert_decode_equals_score(&server, &[["turn on the lamp near the fan"; 30].join(" and ")])
        .await;
    assert!(server.metric("lrlm_cache_compactions_total") > 0.0);
}

#[tokio::test]
async fn a_bad_item_fails_alone() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let mut stream = server.stream(DecodeStart::default()).await.unwrap();
    let (turn, on) = (stream.id("turn"), stream.id("on"));

    let request = DecodeRequest {
        extend_states: vec![1, 77, 1, -3, -9, i32::MIN, 0, -1],
        extend_tokens: vec![turn, turn, u32::MAX, on, on, on, on, on],
        predict_states: vec![-2, -1],
        release_states: vec![77, 1],
        ..Default::default()
    };
    let response = stream.frame(request).await.unwrap();
    let failed: Vec<_> = (response.errors.iter())
        .map(|item| {
            (item.operation(), item.index, Code::from_i32(item.error.as_ref().unwrap().code))
        })
        .collect();
    let stale = |operation, index| (operation, index, Code::NotFound);
    assert_eq!(
        failed,
        [
            stale(Operation::Extend, 1),
            (Operation::Extend, 2, Code::InvalidArgument),
            stale(Operation::Extend, 3),
            stale(Operation::Extend, 4),
            stale(Operation::Extend, 5),
            stale(Operation::Extend, 6),
            stale(Operation::Predict, 0),
            stale(Operation::Release, 0),
        ]
    );
    assert_eq!(response.states[1..7], [0; 6]);
    assert_close(response.log_probs[7].exp(), 0.75);
    assert_eq!(response.predictions[1].tokens.len(), 2);
    assert!(stream.frame(stream.chain("turn off")).await.unwrap().errors.is_empty());
}

#[tokio::test]
async fn a_handle_lives_until_its_last_release_and_never_returns() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let mut stream = server.stream(DecodeStart::default()).await.unwrap();
    let first = stream.frame(stream.chain("turn")).await.unwrap().states[0];
    assert_eq!(stream.frame(stream.chain("turn")).await.unwrap().states, [first]);

    let use_and_release = DecodeRequest {
        predict_states: vec![first],
        release_states: vec![first],
        ..Default::default()
    };
    for live_states in [1.0, 0.0] {
        assert!(stream.frame(use_and_release.clone()).await.unwrap().errors.is_empty());
        assert_eq!(server.metric("lrlm_live_states"), live_states);
    }
    assert_ne!(stream.frame(stream.chain("turn")).await.unwrap().states, [first]);
    assert_eq!(stream.frame(use_and_release).await.unwrap().errors.len(), 2);
}

#[tokio::test]
async fn prefixes_with_one_future_share_a_state() {
    let workspace = models();
    workspace
        .run(&["compile", "--corpus", "corpus.txt", "--order", "2", "-o", "bigram.lrlm"])
        .success();
    let server = Server::start(&workspace, "-m bigram.lrlm").await;
    let mut stream = server.stream(DecodeStart::default()).await.unwrap();
    let on = stream.frame(stream.chain("turn on the")).await.unwrap().states;
    let off = stream.frame(stream.chain("turn off the")).await.unwrap().states;
    assert_ne!(on[1], off[1]);
    assert_eq!(on[2], off[2]);
}

#[tokio::test]
async fn a_frame_extends_and_predicts_at_once() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let mut decoder = server.client().await.decode(DecodeStart::default()).await.unwrap();
    let tokens = decoder.look_up(&["turn", "zebra"]).await.unwrap();
    assert_eq!(tokens[1], Token::UNKNOWN);

    let pairs = [(decoder.start(), Token(9999)), (decoder.start(), tokens[0])];
    let keep = Keep { top_k: 0, min_log_prob: Some(0.5f64.ln()) };
    let mut results = decoder.advance(&pairs, keep).await.unwrap();
    let (_, next) = results.pop().unwrap().unwrap();
    let words: Vec<_> = next.iter().map(|(token, _)| decoder.text(token).unwrap()).collect();
    assert_eq!(words, ["on"]);
    assert_refused(results.pop().unwrap(), Code::InvalidArgument, "9999");
}

#[tokio::test]
async fn the_vocabulary_is_sent_unless_the_client_holds_it() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let holding = |fingerprint: &str| DecodeStart {
        cached_fingerprint: fingerprint.into(),
        ..Default::default()
    };
    let first = server.stream(holding("older")).await.unwrap().started;
    assert_eq!(first.vocabulary[0], "</s>");
    assert!(
        server.stream(holding(&first.fingerprint)).await.unwrap().started.vocabulary.is_empty()
    );
}

#[tokio::test]
async fn a_warm_frame_needs_no_worker_and_a_heavy_one_does() {
    const HANDED_OFF: &str = "lrlm_frames_handed_off_total";
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let mut stream = server.stream(DecodeStart::default()).await.unwrap();
    let text = format!("turn on {}", ["the lamp"; 150].join(" near "));

    let cold = stream.frame(stream.chain(&text)).await.unwrap();
    assert_eq!(server.metric(HANDED_OFF), 1.0);
    assert!(cold.errors.is_empty());
    assert_eq!(stream.frame(stream.chain(&text)).await.unwrap(), cold);
    assert_eq!(server.metric(HANDED_OFF), 1.0);

    drop(stream);
    server.metric_reaches("lrlm_streams", 0.0).await;
    let mut successor = server.stream(DecodeStart::default()).await.unwrap();
    assert_eq!(successor.frame(successor.chain(&text)).await.unwrap(), cold);
    assert_eq!(server.metric(HANDED_OFF), 1.0);
}

#[tokio::test]
async fn a_malformed_frame_ends_its_stream() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let uneven = DecodeRequest { extend_states: vec![1], ..Default::default() };
    let restart = DecodeRequest { start: Some(DecodeStart::default()), ..Default::default() };
    for (request, part) in [(uneven, "extend_tokens has 0"), (restart, "first request")] {
        let mut stream = server.stream(DecodeStart::default()).await.unwrap();
        assert_refused(stream.frame(request).await, Code::InvalidArgument, part);
    }
}
