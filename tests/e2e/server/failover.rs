//! The Rust client, when its replica goes away.

use std::time::Duration;

use lrlm_client::{Client, ConnectOptions, Error, Keep, v1};

use super::harness::*;
use super::traffic::Script;

async fn client_of(replicas: [&Server; 2]) -> Client {
    Client::connect(&format!("{},{}", replicas[0].address, replicas[1].address)).await.unwrap()
}

#[tokio::test]
async fn hypotheses_move_to_the_next_replica_with_the_same_scores() {
    let workspace = models();
    let first = Server::start(&workspace, "-m open.lrlm").await;
    let second = Server::start(&workspace, "-m open.lrlm").await;
    let client = client_of([&first, &second]).await;
    // The second is long enough for its replay to take several frames.
    let texts = [SENTENCES[4].to_owned(), ["please"; 2200].join(" ")];
    let script = Script::default().with(&client, &texts).await;
    let short = script.begin(&client, 0).await.halfway().await;
    let long = script.begin(&client, 1).await.halfway().await;

    drop(first);
    assert_eq!([short.finish().await, long.finish().await], [1, 1]);
    assert!(client.score(scoring(&SENTENCES)).await.unwrap().scores[0].in_grammar);
}

#[tokio::test]
async fn a_replica_with_another_model_is_an_error_and_not_a_wrong_score() {
    let workspace = models();
    let first = Server::start(&workspace, "-m open.lrlm").await;
    workspace.write("newer/open.lrlm", std::fs::read(workspace.path("strict.lrlm")).unwrap());
    let second = Server::start(&workspace, "-m newer").await;
    let mut decoder =
        client_of([&first, &second]).await.decode(v1::DecodeStart::default()).await.unwrap();

    drop(first);
    let outcome = decoder.predict(&[decoder.start()], Keep::default()).await;
    assert!(matches!(outcome, Err(Error::ModelChanged { .. })), "{outcome:?}");
}

#[tokio::test]
async fn with_no_replica_left_the_client_gives_up() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm --listen unix:only.sock").await;
    let address = format!("unix:{}", workspace.path("only.sock").display());
    let options = ConnectOptions { retry_for: Duration::from_millis(50), ..Default::default() };
    let client = Client::connect_with(&address, &options).await.unwrap();
    drop(server);
    assert!(matches!(client.list_models().await, Err(Error::Unreachable { .. })));
    workspace.run(&["health", "--server", &address]).fails_with(&["cannot reach", "only.sock"]);
}

#[tokio::test]
async fn a_cancelled_frame_leaves_the_decoder_usable() {
    let workspace = models();
    let server = Server::start(&workspace, "-m open.lrlm").await;
    let client = server.client().await;
    let mut utterance =
        Script::default().with(&client, &SENTENCES).await.begin(&client, 3).await.halfway().await;
    tokio::select! {
        biased;
        _ = utterance.decoder.look_up(&["lamp"]) => panic!("an answer came with no wait"),
        () = std::future::ready(()) => {}
    }
    assert_eq!(utterance.finish().await, 1);
}
