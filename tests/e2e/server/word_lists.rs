use lrlm_client::{Code, v1};

use super::harness::*;

fn filling(slot: &str, phrases: &[(&str, Option<f64>)]) -> Option<v1::QueryOptions> {
    let phrase = |&(text, weight): &(&str, Option<f64>)| v1::Phrase {
        words: sentences(&[text]).remove(0).words,
        weight,
    };
    let list = v1::WordList { slot: slot.into(), phrases: phrases.iter().map(phrase).collect() };
    Some(v1::QueryOptions { word_lists: vec![list], ..Default::default() })
}

fn contacts() -> Option<v1::QueryOptions> {
    filling("CONTACT", &[("the plumber", Some(3.0)), ("reception", None)])
}

#[tokio::test]
async fn a_list_fills_its_slot_for_one_call_only() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let client = server.client().await;
    let request = scoring(&["call the plumber", "call reception"]);

    let filled =
        client.score(v1::ScoreRequest { options: contacts(), ..request.clone() }).await.unwrap();
    assert_close(filled.scores[0].log_prob.exp(), 0.3 * 0.75);
    assert_close(filled.scores[1].log_prob.exp(), 0.3 * 0.25);
    assert!(client.score(request).await.unwrap().scores.iter().all(|score| !score.in_grammar));
    assert_eq!(
        client.predict(predicting(&["call"])).await.unwrap().predictions[0].tokens,
        ["home"]
    );
}

#[tokio::test]
async fn a_stream_s_new_words_get_ids_that_no_other_stream_has() {
    let workspace = models();
    let server = Server::start(&workspace, "-m open.lrlm").await;
    let mut stream =
        server.stream(v1::DecodeStart { options: contacts(), ..Default::default() }).await.unwrap();
    assert_eq!(stream.started.added_tokens.len(), 2);
    let request =
        v1::DecodeRequest { predict_states: vec![-1, -2], ..stream.chain("call the plumber </s>") };
    let response = stream.frame(request.clone()).await.unwrap();
    assert_eq!(response.in_grammar, [true; 4]);
    for next in &response.predictions {
        assert_close(next.log_probs.iter().map(|log_prob| log_prob.exp()).sum(), 1.0);
    }

    drop(stream);
    server.metric_reaches("lrlm_streams", 0.0).await;
    let mut other = server.stream(v1::DecodeStart::default()).await.unwrap();
    assert!(other.started.added_tokens.is_empty());
    assert_eq!(other.frame(request).await.unwrap().errors[0].index, 2);
}

#[tokio::test]
async fn a_bad_list_is_refused() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let client = server.client().await;
    for (options, part) in [
        (filling("FRIEND", &[("reception", None)]), "CONTACT"),
        (filling("CONTACT", &[("reception", Some(-1.0))]), "weight"),
        (filling("CONTACT", &[("reception", Some(f64::NAN))]), "weight"),
    ] {
        let start = v1::DecodeStart { options, ..Default::default() };
        assert_refused(client.decode(start).await, Code::InvalidArgument, part);
    }
}

#[tokio::test]
async fn a_word_that_is_several_or_any_is_refused() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    for (word, cause) in [("ada lovelace", "white space"), ("<unk>", "`<unk>`")] {
        let mut options = contacts();
        options.as_mut().unwrap().word_lists[0].phrases[0].words = vec![word.into()];
        let request = v1::ScoreRequest { options, ..scoring(&["call home"]) };
        assert_refused(server.client().await.score(request).await, Code::InvalidArgument, cause);
    }
}
