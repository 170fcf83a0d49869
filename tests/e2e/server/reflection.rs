use tokio_stream::StreamExt;

use super::harness::*;
use crate::support::{python, repository_file};

/// The two versions have the same shape and different types.
macro_rules! services {
    ($version:ident, $server:expr) => {{
        use tonic_reflection::pb::$version::{
            ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
            server_reflection_request::MessageRequest, server_reflection_response::MessageResponse,
        };
        let message_request = Some(MessageRequest::ListServices(String::new()));
        let request =
            tokio_stream::once(ServerReflectionRequest { host: String::new(), message_request });
        let mut client = ServerReflectionClient::new($server.channel().await);
        let response =
            client.server_reflection_info(request).await.unwrap().into_inner().next().await;
        let Some(MessageResponse::ListServicesResponse(list)) =
            response.unwrap().unwrap().message_response
        else {
            panic!("the answer is no list of services")
        };
        list.service.into_iter().map(|service| service.name).collect::<Vec<_>>()
    }};
}

#[tokio::test]
async fn both_versions_of_reflection_list_the_services() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    for names in [services!(v1, server), services!(v1alpha, server)] {
        assert!(names.contains(&"lrlm.v1.LanguageModel".into()), "{names:?}");
        assert!(names.contains(&"grpc.health.v1.Health".into()), "{names:?}");
    }
}

#[tokio::test]
#[ignore = "needs Python with grpcio and grpcio-reflection"]
async fn python_stock_grpcio_calls_through_reflection() {
    let workspace = models();
    call_from_python(&Server::start(&workspace, "-m strict.lrlm").await);
    let on_socket = format!("-m strict.lrlm --listen unix:{}", workspace.path("s").display());
    call_from_python(&Server::start(&workspace, &on_socket).await);
}

fn call_from_python(server: &Server) {
    let script = repository_file("tests/e2e/server/call_by_reflection.py");
    let call = |method: &str, request: &str| -> serde_json::Value {
        let output = python().args([&script, &server.address, method, request]).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    };

    let scored = call("Score", r#"{"sentences": [{"words": ["turn", "on", "the", "lamp"]}]}"#);
    assert_close(scored["scores"][0]["log_prob"].as_f64().unwrap().exp(), 0.18);
    assert_eq!(scored["scores"][0]["in_grammar"], true);
    let predicted = call("Predict", r#"{"model": "strict", "prefixes": [{"words": ["turn"]}]}"#);
    assert_eq!(predicted["predictions"][0]["tokens"], serde_json::json!(["on", "off"]));
    assert_close(predicted["predictions"][0]["log_probs"][0].as_f64().unwrap().exp(), 0.75);
}
