use lrlm_client::{Code, v1};

use super::harness::*;
use crate::support::Workspace;

#[tokio::test]
async fn score_gives_the_grammar_s_probabilities() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let client = server.client().await;

    let request = scoring(&["turn on the lamp", "turn on", "turn on the cafe\u{301}", "zebra"]);
    let scores = client.score(request.clone()).await.unwrap().scores;
    assert_close(scores[0].log_prob.exp(), 0.6 * 0.75 * 0.8 * 0.5);
    assert_close(scores[0].token_log_probs.iter().sum(), scores[0].log_prob);
    assert_eq!(scores[0].token_log_probs.len(), 5);
    assert_close(scores[2].log_prob.exp(), 0.6 * 0.75 * 0.8 * 0.2);
    assert_eq!([scores[1].log_prob, scores[3].log_prob], [f64::NEG_INFINITY; 2]);
    let in_grammar: Vec<bool> = scores.iter().map(|score| score.in_grammar).collect();
    assert_eq!(in_grammar, [true, false, true, false]);

    let prefixes = client.score(v1::ScoreRequest { as_prefixes: true, ..request }).await.unwrap();
    assert_close(prefixes.scores[1].log_prob.exp(), 0.6 / 0.9 * 0.75);
    assert!(prefixes.scores[1].in_grammar);
}

#[tokio::test]
async fn predict_ranks_and_filters() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let client = server.client().await;
    let request = predicting(&["turn on the", "the"]);

    let [all, none] = &client.predict(request.clone()).await.unwrap().predictions[..] else {
        panic!()
    };
    assert_eq!(all.tokens, ["lamp", "fan", "café"]);
    all.log_probs.iter().zip([0.5, 0.3, 0.2]).for_each(|(actual, p)| assert_close(actual.exp(), p));
    assert_close(all.prefix_log_prob.exp(), 0.5);
    assert!(none.tokens.is_empty() && !none.in_grammar);

    let top = v1::PredictRequest { top_k: 1, ..request.clone() };
    assert_eq!(client.predict(top).await.unwrap().predictions[0].tokens, ["lamp"]);
    let likely = v1::PredictRequest { min_log_prob: Some(0.25f64.ln()), ..request.clone() };
    assert_eq!(client.predict(likely).await.unwrap().predictions[0].tokens, ["lamp", "fan"]);
    let mistaken = v1::PredictRequest { min_log_prob: Some(0.25), ..request };
    assert_refused(client.predict(mistaken).await, Code::InvalidArgument, "natural log");
}

#[tokio::test]
async fn preterminals_are_a_level_of_their_own() {
    let workspace = Workspace::new();
    workspace.write("g.cfg", "S -> DET N").write("lexicon.tsv", "the\tDET\ncat\tN\ndog\tN\n");
    workspace.run(&["compile", "g.cfg", "--lexicon", "lexicon.tsv", "-o", "m.lrlm"]).success();
    let server = Server::start(&workspace, "-m m.lrlm").await;
    let client = server.client().await;
    let at = |level: i32| v1::PredictRequest {
        options: Some(v1::QueryOptions { level, ..Default::default() }),
        ..predicting(&["DET"])
    };

    let tags = client.predict(at(v1::Level::Preterminals.into())).await.unwrap();
    assert_eq!(tags.predictions[0].tokens, ["N"]);
    assert_refused(
        client.predict(at(v1::Level::Phones.into())).await,
        Code::InvalidArgument,
        "pronunciation",
    );
    assert_refused(client.predict(at(9)).await, Code::InvalidArgument, "9 is no level");
}

#[tokio::test]
async fn several_models_are_told_apart_by_name() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm -m open.lrlm").await;
    let client = server.client().await;
    let of =
        |model: &str| v1::ScoreRequest { model: model.into(), ..scoring(&["turn the lamp on"]) };

    let listed = client.list_models().await.unwrap();
    let summary: Vec<_> = listed.iter().map(|model| (model.name.as_str(), model.open)).collect();
    assert_eq!(summary, [("open", true), ("strict", false)]);
    assert_eq!(
        (listed[1].weighting.as_str(), &listed[1].slots[..]),
        ("pcfg", &["CONTACT".into()][..])
    );

    let open = client.score(of("open")).await.unwrap();
    assert_eq!(open.fingerprint, listed[0].fingerprint);
    assert!(open.scores[0].log_prob.is_finite() && !open.scores[0].in_grammar);
    assert!(client.score(of("strict")).await.unwrap().scores[0].log_prob.is_infinite());
    assert_refused(client.score(of("")).await, Code::InvalidArgument, "open, strict");
    assert_refused(client.score(of("other")).await, Code::NotFound, "open, strict");
    assert_refused(client.score(of(&"é".repeat(100_000))).await, Code::NotFound, "no model");

    let model =
        client.get_model(v1::GetModelRequest { model: "strict".into(), level: 0 }).await.unwrap();
    assert_eq!(model.vocabulary[..2], ["</s>", "<unk>"]);
    assert!(model.vocabulary.contains(&"lamp".into()));
    assert_eq!(model.limits.unwrap().max_message_bytes, 32 << 20);
}

#[tokio::test]
async fn with_no_model_the_built_in_one_is_served() {
    let workspace = Workspace::new();
    let server = Server::start(&workspace, "").await;
    let response = server.client().await.predict(predicting(&[""])).await.unwrap();
    assert_close(
        response.predictions[0].log_probs.iter().map(|log_prob| log_prob.exp()).sum(),
        1.0,
    );
}

#[tokio::test]
async fn sentence_marks_are_optional() {
    let workspace = models();
    let server = Server::start(&workspace, "-m open.lrlm").await;
    let client = server.client().await;
    let request = scoring(&["turn on the fan", "<s> turn on the fan </s>"]);
    let scores = client.score(request).await.unwrap().scores;
    assert_close(scores[0].log_prob, scores[1].log_prob);
    let next = client.predict(predicting(&["turn", "<s> turn"])).await.unwrap().predictions;
    assert_close(next[0].log_probs[0], next[1].log_probs[0]);
}

#[tokio::test]
async fn phones_are_predicted_across_words_in_calls_and_streams() {
    let workspace = Workspace::new();
    workspace.write("g", "S -> 'go' 'on' [0.75] | 'goat' [0.25]");
    workspace.write("d", "go G OW\non AA N\ngoat G OW T\n");
    workspace.run(&["compile", "g", "--pronunciations", "d", "-o", "m.lrlm"]).success();
    let server = Server::start(&workspace, "-m m.lrlm").await;
    let options = Some(v1::QueryOptions { level: v1::Level::Phones.into(), ..Default::default() });

    let request = v1::PredictRequest { options: options.clone(), ..predicting(&["G OW"]) };
    let next = server.client().await.predict(request).await.unwrap().predictions.remove(0);
    assert_eq!(next.tokens, ["AA", "T"]);
    assert_close(next.log_probs[0].exp(), 0.75);

    let mut stream =
        server.stream(v1::DecodeStart { options, ..Default::default() }).await.unwrap();
    let frame = stream.frame(stream.chain("G OW T </s>")).await.unwrap();
    assert_close(frame.log_probs.iter().sum::<f64>().exp(), 0.25);
}
