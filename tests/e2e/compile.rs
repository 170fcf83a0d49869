//! `compile`, and what `inspect` and `perplexity` say of its models.

use std::fs;

use serde_json::{Value, json};

use crate::queries::{bigram_lr, pcfg};
use crate::support::{Workspace, data};

const DOORS: &str = "S -> 'open' 'the' 'door' | 'close' 'the' 'café'\n";

fn doors(corpus: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("g.cfg", DOORS).write("c.txt", corpus);
    workspace
}

#[test]
fn a_bad_file_is_named_with_its_line_and_leaves_the_old_model() {
    let workspace = pcfg(DOORS);
    let model = fs::read(workspace.path("m.lrlm")).unwrap();
    for (flag, content, place) in [
        ("--corpus", "open the door\nopen <s> door\n", "bad:2:"),
        ("--arpa", "\\data\\\nngram 1=1\n\n\\1-grams:\n-2,62\ta\n\\end\\\n", "bad:5:"),
        ("--matrix", "\topen\t$\n#\t1\t0\nopen\tlots\t0\n", "bad:3:"),
        ("--lexicon", "door\tN\ncat\tN\t-1\n", "bad:2:"),
        ("--treebank", "(S (N door))\n(S (N cat)\n", "bad:2:"),
        ("--corpus", "", "bad:"),
    ] {
        workspace
            .write("bad", content)
            .run(&["compile", "g.pcfg", flag, "bad", "-o", "m.lrlm"])
            .fails_with(&[place]);
    }
    for (content, cause) in
        [("S -> 'a'\nS -> 'b\n", "bad:2:"), ("S -> S 'a'", "derives no sentence")]
    {
        workspace
            .write("bad", content)
            .run(&["compile", "bad", "-o", "new.lrlm"])
            .fails_with(&["bad", cause]);
    }
    workspace.run(&["compile", "absent.cfg", "-o", "m.lrlm"]).fails_with(&["absent.cfg"]);
    workspace.run(&["compile", "-o", "m.lrlm"]).fails_with(&["nothing to compile"]);
    workspace
        .run(&["compile", "g.pcfg", "-o", "g.pcfg"])
        .fails_with(&["both an input and the output"]);
    assert_eq!(fs::read(workspace.path("m.lrlm")).unwrap(), model);
    assert_eq!(workspace.files(), ["bad", "g.pcfg", "m.lrlm"]);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_midway_leaves_the_old_model() {
    let workspace = pcfg(DOORS);
    let model = fs::read(workspace.path("m.lrlm")).unwrap();
    workspace.write("c.txt", (0..2000).map(|n| format!("word w{n}\n")).collect::<String>());
    // A limit on the size of files stands in for a full disk.
    let script = "trap '' XFSZ; ulimit -f 4; exec \"$0\" compile --corpus c.txt -o m.lrlm";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_lrlm")]).current_dir(workspace.path("."));
    let output = shell.output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write m.lrlm"), "{output:?}");
    assert_eq!(fs::read(workspace.path("m.lrlm")).unwrap(), model);
    assert_eq!(workspace.files(), ["c.txt", "g.pcfg", "m.lrlm"]);
}

#[test]
fn a_damaged_model_is_refused_by_name() {
    let workspace = pcfg(DOORS);
    let model = fs::read(workspace.path("m.lrlm")).unwrap();
    workspace.write("cut.lrlm", &model[..model.len() - 1]);
    workspace.run(&["predict", "-m", "cut.lrlm"]).fails_with(&["cut.lrlm", "damaged"]);
    workspace.run(&["score", "-m", "g.pcfg"]).fails_with(&["g.pcfg", "not a model"]);
    workspace.run(&["inspect", "-m", "absent.lrlm"]).fails_with(&["absent.lrlm"]);
}

#[test]
fn the_same_sources_give_the_same_bytes_however_they_are_saved() {
    let workspace = doors("open the door\nclose the café\n");
    workspace.write("ids.txt", b"u1 open the door\r\nu2 close the caf\xe9\r\n");
    workspace.run(&["compile", "g.cfg", "--corpus", "c.txt", "-o", "a"]).success();
    let flags = ["--corpus", "ids.txt", "--kaldi-ids", "--encoding", "windows-1252"];
    workspace.run(&[&["compile", "g.cfg", "-o", "b"], &flags[..]].concat()).success();
    assert_eq!(fs::read(workspace.path("a")).unwrap(), fs::read(workspace.path("b")).unwrap());
}

#[test]
fn the_report_has_coverage_breaking_words_and_near_misses() {
    let workspace = doors("open the door\nclose the CAFÉ\nopen a door\nclose a door\n");
    let args = ["compile", "g.cfg", "--corpus", "c.txt", "-o", "m.lrlm"];
    let outcome = workspace.run(&args);
    let printed = outcome.success();
    assert!(
        printed.contains("1 of 4 sentences (25.0%)") && printed.contains("a (2), CAFÉ (1)"),
        "{printed}"
    );
    assert!(outcome.stderr.contains("`CAFÉ` for `café`; --fold-case"), "{}", outcome.stderr);

    let report = workspace.run(&[&args[..], &["--json"]].concat()).json();
    assert_eq!(report["near_misses"], json!([{"text": "CAFÉ", "grammar": "café"}]));
    let folded = workspace.run(&[&args[..], &["--json", "--fold-case"]].concat()).json();
    assert_eq!([&report["coverage"]["in_grammar"], &folded["coverage"]["in_grammar"]], [1, 2]);
}

#[test]
fn the_report_says_whether_the_grammar_helps() {
    let workspace = doors(&"the door is open\nis the door open\n".repeat(10));
    for (dev, helps) in [("close the café\n", true), ("the door is open\n", false)] {
        workspace.write("dev.txt", dev.repeat(30));
        let outcome = workspace.run(&[
            "compile", "g.cfg", "--corpus", "c.txt", "--dev", "dev.txt", "-o", "m.lrlm", "--json",
        ]);
        assert_eq!(outcome.json()["held_out"]["grammar_helps"], helps, "{outcome:?}");
        assert_eq!(outcome.stderr.contains("does not help"), !helps);
    }
}

#[test]
fn inspect_shows_the_papers_conflict_and_table() {
    let workspace = bigram_lr("lr1");
    let printed = workspace.run(&["inspect", "-m", "m.lrlm", "--table"]).success();
    for part in [
        "15 states, 35 actions",
        " • b1\n  shift\n  reduce X -> A\n",
        "(2) X -> A\n",
        " 0.5/0.5 ",
        "re8 0.9",
        "acc 1",
    ] {
        assert!(printed.contains(part), "no {part:?} in {printed}");
    }
    let inspection = workspace.run(&["inspect", "-m", "m.lrlm", "--table", "--json"]).json();
    let rows = inspection["lr_table"]["rows"].as_array().unwrap();
    let actions: usize = rows.iter().map(|row| row["actions"].as_array().unwrap().len()).sum();
    assert_eq!((rows.len(), actions, &inspection["conflicts"]), (14, 20, &json!(1)));
}

#[track_caller]
fn assert_near(actual: &Value, expected: f64, tolerance: f64) {
    assert!((actual.as_f64().unwrap() - expected).abs() < tolerance, "{actual} is not {expected}");
}

#[test]
fn perplexity_counts_the_end_and_keeps_impossible_sentences_apart() {
    let workspace = bigram_lr("lalr");
    let args = ["perplexity", "-m", "m.lrlm", "--json"];
    let result = workspace.run_with_input(&args, "a2 b1 a2\n\na2 a2\nzebra\na1 b2 b1 a2\n").json();
    let sentences = ["all", "known_words", "in_grammar"].map(|subset| &result[subset]["sentences"]);
    assert_eq!(sentences, [4, 3, 2]);
    assert_eq!(
        (&result["coverage"], &result["all"]["perplexity"]["model"]),
        (&json!(0.5), &Value::Null)
    );
    let inside = &result["in_grammar"]["perplexity"];
    assert_near(&inside["model"], (0.22f64 * 0.6).powf(-1.0 / 9.0), 1e-6);
    assert_near(&inside["raw"], (0.0462f64 * 0.42).powf(-1.0 / 9.0), 1e-6);
}

#[test]
fn perplexity_s_baselines_are_the_corpus_s_plain_ngrams() {
    let workspace = doors("open the door\nclose the café\nthe door is open\nopen the café\n");
    let perplexity = |flags: &[&str]| {
        workspace
            .run(&[&["compile", "--corpus", "c.txt", "-o", "m.lrlm"], flags].concat())
            .success();
        let result =
            workspace.run_with_input(&["perplexity", "-m", "m.lrlm", "--json"], "close the door");
        result.json()["all"]["perplexity"].clone()
    };
    let beside = perplexity(&["g.cfg"]);
    for (name, order) in [("bigram", "2"), ("trigram", "3")] {
        assert_near(
            &beside[name],
            perplexity(&["--order", order])["model"].as_f64().unwrap(),
            1e-4,
        );
    }
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn real_data_strict_berp_beats_its_bigram_and_trigram() {
    let workspace = Workspace::new();
    let [grammar, train, test] = ["berp/berp.pcfg", "berp/train.txt", "berp/test.txt"].map(data);
    workspace.run(&["compile", &grammar, "--corpus", &train, "--strict", "-o", "m.lrlm"]).success();
    let result = workspace.run(&["perplexity", "-m", "m.lrlm", &test, "--json"]).json();
    assert_eq!(result["in_grammar"]["sentences"], 415);
    let perplexity = &result["in_grammar"]["perplexity"];
    assert_near(&perplexity["bigram"], 11.34, 0.01);
    assert_near(&perplexity["trigram"], 10.01, 0.01);
    assert!(perplexity["model"].as_f64().unwrap() <= 0.72 * 11.34, "{perplexity}");
}
