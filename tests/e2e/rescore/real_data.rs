//! Lattices that real decoders wrote.

use std::collections::BTreeMap;
use std::fs;

use crate::support::{Workspace, data};

const BERP_SCALES: [&str; 4] = ["--lm-scale", "10", "--word-penalty", "-4"];

fn trigram() -> Workspace {
    let workspace = Workspace::new();
    workspace.run(&["compile", "--arpa", &data("berp/trigram.arpa"), "-o", "m.lrlm"]).success();
    workspace
}

fn by_id(text: &str) -> BTreeMap<&str, &str> {
    text.lines().map(|line| line.split_once(' ').unwrap_or((line, ""))).collect()
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn the_trigram_finds_the_known_best_paths() {
    let workspace = trigram();
    let rescore = |args: &[&str]| {
        workspace.run(&[&["rescore", "-m", "m.lrlm"], &BERP_SCALES[..], args].concat())
    };
    let folder = data("berp/lattices/test");
    let outcome = rescore(&[&format!("{folder}/lat"), "--ref", &format!("{folder}/ref.txt")]);
    assert!(outcome.stderr.starts_with("WER 19.96%"), "{}", outcome.stderr);

    let (found, known) =
        (outcome.success(), fs::read_to_string(format!("{folder}/trigram-best.txt")).unwrap());
    let (found, known) = (by_id(&found), by_id(&known));
    assert_eq!((found.len(), known.len()), (731, 731));
    for (id, words) in known.into_iter().filter(|(id, words)| found[id] != *words) {
        let result = rescore(&[&format!("{folder}/lat/{id}.slf.gz"), "--nbest", "20"]).json();
        let nbest = result["nbest"].as_array().unwrap();
        let tied = nbest.iter().find(|entry| entry["text"] == words).expect(id);
        assert!(
            nbest[0]["score"].as_f64().unwrap() - tied["score"].as_f64().unwrap() < 1e-4,
            "{id}"
        );
    }
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn the_cards_grammar_makes_no_error() {
    let workspace = Workspace::new();
    workspace.run(&["compile", &data("lattices/cards/cards.gram"), "-o", "m.lrlm"]).success();
    let outcome = workspace.run(&[
        "rescore",
        "-m",
        "m.lrlm",
        &data("lattices/cards/lat"),
        "--lm-scale",
        "10",
    ]);
    assert_eq!(outcome.success(), fs::read_to_string(data("lattices/cards/ref.txt")).unwrap());
    assert_eq!(outcome.stderr, "");
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn every_decoders_lattices_are_rescored_into_every_format() {
    let workspace = trigram();
    let inputs = ["ami-rnnlm", "sphinx4/correct.slf", "theanolm/lattice.slf", "cards/lat"];
    let inputs = inputs.map(|name| data(&format!("lattices/{name}")));
    let rescore = |inputs: &[&str], args: &[&str]| {
        workspace
            .run(&[&["rescore", "-m", "m.lrlm"], &BERP_SCALES[..], inputs, args].concat())
            .success()
    };
    let inputs = inputs.each_ref().map(String::as_str);
    let best = rescore(&inputs, &[]);
    assert_eq!(best.lines().count(), 11);
    let words = best.split_whitespace().count() - 11;
    assert_eq!(rescore(&inputs, &["--format", "ctm"]).lines().count(), words);
    let scores = |lines: String| -> Vec<String> {
        let score = |line| {
            serde_json::from_str::<serde_json::Value>(line).unwrap()["nbest"][0]["score"].as_f64()
        };
        lines.lines().map(|line| format!("{:.3}", score(line).unwrap())).collect()
    };
    let expected = scores(rescore(&inputs, &["--json"]));
    for format in ["slf", "kaldi", "json"] {
        rescore(&inputs, &["--format", format, "-o", "again"]);
        assert_eq!(scores(rescore(&["again"], &["--json", "--old-lm-weight", "1"])), expected);
    }
}
