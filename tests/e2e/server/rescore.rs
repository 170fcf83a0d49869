use lrlm_client::v1::{self, rescore_response::Outcome};
use lrlm_client::{Client, Code};
use tokio_stream::StreamExt;

use super::harness::*;
use crate::support::{Workspace, data};

/// SLF with a link for each word. The first word of each position has the best acoustic score.
fn lattice(positions: &[&[&str]]) -> Vec<u8> {
    let mut text =
        format!("VERSION=1.0\nN={} L={}\n", positions.len() + 1, positions.concat().len());
    for node in 0..=positions.len() {
        text += &format!("I={node} t={}\n", node as f64 / 2.0);
    }
    let links = (positions.iter().enumerate())
        .flat_map(|(from, words)| (1..).zip(*words).map(move |link| (from, link)));
    for (link, (from, (rank, word))) in links.enumerate() {
        text += &format!("J={link} S={from} E={} W={word} a=-{rank}\n", from + 1);
    }
    text.into_bytes()
}

fn lamp_lattice() -> Vec<u8> {
    lattice(&[&["tern", "turn"], &["on"], &["the"], &["lamb", "lamp", "fan"]])
}

async fn rescore(
    client: &Client,
    start: v1::RescoreStart,
    files: Vec<(String, Vec<u8>)>,
) -> Result<Vec<v1::RescoreResponse>, lrlm_client::Error> {
    client.rescore(start, tokio_stream::iter(files)).await?.collect().await
}

fn outcome(response: &v1::RescoreResponse) -> Result<v1::RescoreResult, v1::Error> {
    match response.outcome.clone().unwrap() {
        Outcome::Result(result) => Ok(result),
        Outcome::Error(error) => Err(error),
    }
}

#[tokio::test]
async fn a_lattice_that_may_be_cut_short_draws_a_warning() {
    let workspace = models();
    let server = Server::start(&workspace, "-m open.lrlm").await;
    let whole = lamp_lattice();
    let files =
        vec![("cut.slf".into(), whole.trim_ascii_end().into()), ("whole.slf".into(), whole)];
    let responses = rescore(&server.client().await, Default::default(), files).await.unwrap();
    let [cut, whole] = [0, 1].map(|at| outcome(&responses[at]).unwrap().warnings);
    assert!(cut[0].contains("cut.slf") && cut[0].contains("cut short"), "{cut:?}");
    assert!(whole.is_empty());
}

#[tokio::test]
async fn each_lattice_gets_a_result_or_an_error() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm --max-lattice-bytes 10kB").await;
    let cyclic = "N=3 L=3\nI=0\nI=1\nI=2\nJ=0 S=0 E=1 W=a\nJ=1 S=1 E=1 W=b\nJ=2 S=1 E=2 W=c\n";
    let files = [
        ("cyclic", cyclic.into()),
        ("empty", Vec::new()),
        ("long", lattice(&[&["turn"][..]; 1000])),
        ("nonsense", lattice(&[&["lamp", "fan"]])),
        ("good.slf", lamp_lattice()),
    ];
    let start = v1::RescoreStart {
        lm_scale: Some(2.0),
        word_penalty: -0.5,
        nbest: 5,
        confidences: true,
        ..Default::default()
    };
    let files = files.map(|(name, bytes)| (name.to_owned(), bytes)).into();
    let responses = rescore(&server.client().await, start, files).await.unwrap();

    assert_refused(outcome(&responses[0]), Code::InvalidArgument, "cycle");
    assert_refused(outcome(&responses[1]), Code::InvalidArgument, "no lattice");
    assert_refused(outcome(&responses[2]), Code::ResourceExhausted, "10000");
    let fallback = outcome(&responses[3]).unwrap();
    assert!(fallback.fallback && fallback.paths[0].words == ["lamp"]);

    assert_eq!((responses[4].request_index, responses[4].id.as_str()), (4, "good"));
    let [best, second] = &outcome(&responses[4]).unwrap().paths[..] else { panic!("two paths") };
    assert_eq!(
        [best.words.join(" "), second.words.join(" ")],
        ["turn on the lamp", "turn on the fan"]
    );
    assert_close(best.score, -6.0 + 2.0 * 0.18f64.ln() - 0.5 * 4.0);
    assert_eq!((&best.starts[..], best.ends[3]), (&[0.0, 0.5, 1.0, 1.5][..], 2.0));
    assert!(best.confidences[3] > 0.5 && best.confidences[3] < best.confidences[0]);
}

#[tokio::test]
async fn a_kaldi_archive_gets_a_response_for_each_lattice() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let one = |id: &str, last: u32| format!("{id}\n0 1 1 0,1,\n1 2 {last} 0,1,\n2 0,0,\n\n");
    let archive = one("first", 2) + &one("damaged", 9) + &one("third", 3);
    let list = v1::WordList {
        slot: "CONTACT".into(),
        phrases: vec![v1::Phrase { words: vec!["work".into()], weight: None }],
    };
    let start = v1::RescoreStart {
        word_table: "<eps> 0\ncall 1\nhome 2\nwork 3\n".into(),
        options: Some(v1::QueryOptions { word_lists: vec![list], ..Default::default() }),
        ..Default::default()
    };
    let responses =
        rescore(&server.client().await, start, vec![("ark".into(), archive.into())]).await.unwrap();
    assert_eq!(
        responses.iter().map(|response| response.id.as_str()).collect::<Vec<_>>(),
        ["first", "damaged", "third"]
    );
    assert_refused(outcome(&responses[1]), Code::InvalidArgument, "ark:8");
    let third = outcome(&responses[2]).unwrap();
    assert!(third.paths[0].in_grammar && third.paths[0].words == ["call", "work"]);
}

#[tokio::test]
async fn the_limit_on_bytes_holds_for_a_whole_message() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm --max-lattice-bytes 100").await;
    let files = vec![("ark".into(), "u\n0 1 home\n1\n\n".repeat(50).into())];
    let responses = rescore(&server.client().await, Default::default(), files).await.unwrap();
    assert_eq!(responses.len(), 8);
    assert_refused(outcome(&responses[7]), Code::ResourceExhausted, "limit of 100 bytes");
}

#[tokio::test]
async fn cached_steps_count_as_work_too() {
    let workspace = models();
    workspace.run(&["compile", "--corpus", "corpus.txt", "-o", "plain.lrlm"]).success();
    let server = Server::start(&workspace, "-m plain.lrlm --max-work 5000").await;
    let files = [10, 3000].map(|length| ("a".into(), lattice(&vec![&["the", "fan"][..]; length])));
    let responses =
        rescore(&server.client().await, Default::default(), files.into()).await.unwrap();
    assert!(!outcome(&responses[0]).unwrap().pruned);
    assert_refused(outcome(&responses[1]), Code::ResourceExhausted, "units of work");
}

#[tokio::test]
async fn bad_options_end_the_stream() {
    let workspace = models();
    let server = Server::start(&workspace, "-m strict.lrlm").await;
    let start = v1::RescoreStart { lm_scale: Some(f64::NAN), ..Default::default() };
    let outcome = rescore(&server.client().await, start, vec![("a".into(), lamp_lattice())]).await;
    assert_refused(outcome, Code::InvalidArgument, "scale");
}

#[tokio::test]
#[ignore = "needs LRLM_DATA"]
async fn real_data_the_call_agrees_with_the_command() {
    let (workspace, folder) = (Workspace::new(), data("berp/lattices/dev/lat"));
    workspace.run(&["compile", "--arpa", &data("berp/trigram.arpa"), "-o", "m.lrlm"]).success();
    let printed = workspace
        .run(&["rescore", "-m", "m.lrlm", &folder, "--lm-scale", "10", "--word-penalty", "-4"])
        .success();

    let server = Server::start(&workspace, "-m m.lrlm").await;
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.map(|path| (path.display().to_string(), std::fs::read(path).unwrap()));
    let start = v1::RescoreStart { lm_scale: Some(10.0), word_penalty: -4.0, ..Default::default() };
    let responses = rescore(&server.client().await, start, files.collect()).await.unwrap();
    assert_eq!(responses.len(), printed.lines().count());
    for response in responses {
        let line =
            format!("{} {}", response.id, outcome(&response).unwrap().paths[0].words.join(" "));
        assert!(printed.lines().any(|printed| printed == line.trim_end()), "{line}");
    }
}
