use lrlm_client::v1;
use tonic::Code;

use super::harness::{SENTENCES, Server, assert_refused, models, scoring, sentences};

#[tokio::test]
async fn a_server_parses_and_segments_as_the_command_does() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let (spaced, unspaced) = (SENTENCES.join("\n"), SENTENCES.join("\n").replace(' ', ""));
    for (args, text) in [
        (&["parse", "--nbest", "3"][..], &spaced),
        (&["parse", "--unspaced", "--json"], &unspaced),
        (&["score", "--unspaced"], &unspaced),
    ] {
        let run =
            |model: &[&str]| workspace.run_with_input(&[args, model].concat(), text).success();
        let local = run(&["-m", "strict.lrlm"]);
        assert!(local.contains("(S ") || local.contains(" in grammar"), "{local}");
        assert_eq!(run(&["--server", &server.address]), local);
    }

    let client = server.client().await;
    let request = v1::ParseRequest {
        sentences: sentences(&SENTENCES),
        nbest: Some(u32::MAX),
        ..Default::default()
    };
    assert_refused(client.parse(request).await, Code::InvalidArgument, "trees");
    let request = v1::ScoreRequest { unspaced: true, as_prefixes: true, ..scoring(&SENTENCES) };
    assert_refused(client.score(request).await, Code::InvalidArgument, "prefix");
}
