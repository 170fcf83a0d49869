use lrlm_client::v1;

use super::harness::*;

#[tokio::test]
async fn metrics_follow_the_traffic() {
    let workspace = models();
    let server = Server::start(&workspace, "-m open.lrlm").await;
    server.client().await.score(scoring(&SENTENCES)).await.unwrap();
    let mut stream = server.stream(v1::DecodeStart::default()).await.unwrap();
    stream.frame(stream.chain("turn on the lamp </s>")).await.unwrap();
    stream.frame(stream.chain("turn on")).await.unwrap();

    for (series, value) in [
        (r#"lrlm_sentences_total{model="open",in_grammar="true"}"#, 6.0),
        (r#"lrlm_sentences_total{model="open",in_grammar="false"}"#, 2.0),
        (r#"lrlm_calls_total{rpc="Score",code="Ok"}"#, 1.0),
        (r#"lrlm_latency_seconds_bucket{rpc="Decode",le="+Inf"}"#, 3.0),
        ("lrlm_cache_hits_total", 2.0),
        ("lrlm_streams", 1.0),
        ("lrlm_live_states", 5.0),
    ] {
        assert_eq!(server.metric(series), value, "{series}");
    }
    for series in ["lrlm_cache_misses_total", "lrlm_session_bytes"] {
        assert!(server.metric(series) > 0.0, "{series}");
    }
}

#[tokio::test]
async fn users_words_reach_no_metric_and_only_the_debug_log() {
    const PRIVATE: &str = "confidential";
    let workspace = models();
    for level in ["info", "debug"] {
        let server = Server::start(&workspace, &format!("-m open.lrlm --log-level {level}")).await;
        let client = server.client().await;
        client.score(scoring(&[PRIVATE])).await.unwrap();
        let model = format!("{PRIVATE}\n{{forged line");
        client.score(v1::ScoreRequest { model, ..scoring(&[PRIVATE]) }).await.unwrap_err();

        assert!(!server.metrics().contains(PRIVATE));
        assert_eq!(server.log().contains(PRIVATE), level == "debug");
        for line in server.log().lines() {
            assert!(serde_json::from_str::<serde_json::Value>(line).unwrap()["level"].is_string());
        }
        assert!(!server.log().contains("beyond loopback"));
    }
}
