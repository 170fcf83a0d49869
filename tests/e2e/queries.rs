//! `score`, `predict` and `generate` on models whose probabilities are known.

use serde_json::{Value, json};

use crate::support::{Workspace, assert_probability, repository_file};

const G1_SENTENCES: [(&str, f64); 3] =
    [("a2 b1 a2", 0.22), ("a2 b1 b1 a2", 0.18), ("a1 b2 b1 a2", 0.6)];

/// A folder with Imai and Tanaka's G1 and M1 compiled to `m.lrlm`.
pub fn bigram_lr(table: &str) -> Workspace {
    let workspace = Workspace::new();
    let [g1, m1] = ["models/g1.cfg", "models/m1.tsv"].map(repository_file);
    workspace.run(&["compile", &g1, "--matrix", &m1, "--table", table, "-o", "m.lrlm"]).success();
    workspace
}

/// A folder with `rules` compiled to `m.lrlm`.
pub fn pcfg(rules: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("g.pcfg", rules).run(&["compile", "g.pcfg", "-o", "m.lrlm"]).success();
    workspace
}

fn score(workspace: &Workspace, sentence: &str) -> Value {
    workspace.run_with_input(&["score", "-m", "m.lrlm", "--json"], format!("{sentence}\n")).json()
}

fn predict(workspace: &Workspace, prefix: &str) -> Value {
    let words: Vec<&str> = prefix.split_whitespace().collect();
    workspace.run(&[&["predict", "-m", "m.lrlm", "--json"], &words[..]].concat()).json()
}

#[test]
fn bigram_lr_gives_the_papers_probabilities_with_every_table() {
    for (table, states, raw) in [
        ("lr1", 14, [0.22, 0.18, 0.6]),
        ("lalr", 13, [0.0462, 0.0378, 0.42]),
        ("slr", 13, [0.0462, 0.0378, 0.42]),
    ] {
        let workspace = bigram_lr(table);
        let sizes = workspace.run(&["inspect", "-m", "m.lrlm", "--json"]).json();
        assert_eq!([&sizes["states"], &sizes["actions"]], [states, 20], "{table}");
        for ((sentence, served), raw) in G1_SENTENCES.into_iter().zip(raw) {
            let score = score(&workspace, sentence);
            assert_probability(&score["log_prob"], served);
            assert_probability(&score["raw_log_prob"], raw);
            assert_eq!((&score["text"], &score["in_grammar"]), (&json!(sentence), &json!(true)));
        }
        let next = &predict(&workspace, "a2 b1")["next"];
        assert_eq!(next.as_object().unwrap().len(), 2);
        assert_probability(&next["a2"], 0.55);
        assert_probability(&next["b1"], 0.45);
    }
}

#[test]
fn a_corpus_alone_is_a_plain_ngram_with_no_grammar_to_be_out_of() {
    let workspace = Workspace::new();
    workspace.write("c.txt", "a b\na b\na c\nb\n");
    let flags = ["--corpus", "c.txt", "--order", "2", "--smoothing", "none", "-o", "m.lrlm"];
    workspace.run(&[&["compile"], &flags[..]].concat()).success();
    let printed = workspace.run_with_input(&["score", "-m", "m.lrlm"], "a b").success();
    assert_eq!(printed, "   -0.6931  no grammar      a b\n");
}

#[test]
fn pcfgs_give_their_prefix_and_sentence_probabilities() {
    let left = r#"S -> S "a" [0.4] | "b" [0.6]"#;
    let branching = r#"S -> "a" [0.6] | S S [0.4]"#;
    let cyclic = "S -> A S [0.3] | 'b' [0.5] | S [0.2]\nA -> 'a' [0.6] | [0.4]";
    for (rules, prefix, prefix_prob, sentence, sentence_prob) in [
        (left, "b", 1.0, "b a", 0.24),
        (branching, "a a a", 0.256, "a a a", 0.06912),
        (cyclic, "a", 0.26470588, "b", 0.73529412),
        (cyclic, "", 1.0, "a b", 0.19463668),
        (r#"S -> "a" "b""#, "a", 1.0, "a", 0.0),
    ] {
        let workspace = pcfg(rules);
        assert_probability(&predict(&workspace, prefix)["prefix_log_prob"], prefix_prob);
        let score = score(&workspace, sentence);
        assert_probability(&score["log_prob"], sentence_prob);
        assert_probability(&score["raw_log_prob"], sentence_prob);
    }
}

#[test]
fn an_inconsistent_pcfg_is_conditioned_on_ending() {
    let workspace = Workspace::new();
    workspace.write("g.pcfg", r#"S -> "x" [0.25] | S S [0.75]"#);
    let compiled = workspace.run(&["compile", "g.pcfg", "-o", "m.lrlm"]);
    assert!(compiled.stderr.contains("warning"), "{compiled:?}");
    assert_probability(&score(&workspace, "x")["log_prob"], 0.75);
}

#[test]
fn probability_zero_is_null_and_output_lines_up_with_input() {
    let workspace = pcfg(r#"S -> "a" "b""#);
    workspace.write("in.txt", "a b\n\na zebra b\n");
    let scores = workspace.run(&["score", "-m", "m.lrlm", "in.txt", "--json"]).json_lines();
    let field = |name: &str| scores.iter().map(|score| score[name].clone()).collect::<Value>();
    assert_eq!(field("log_prob"), json!([0.0, null, null]));
    assert_eq!(field("in_grammar"), json!([true, false, false]));
    assert_eq!(scores[2]["token_log_probs"], json!([0.0, null, null, null]));

    let dead = predict(&workspace, "b");
    assert_eq!(
        [&dead["prefix_log_prob"], &dead["in_grammar"], &dead["next"]],
        [&json!(null), &json!(false), &json!({})]
    );
}

#[test]
fn preterminals_take_the_place_of_words_on_request() {
    let workspace = Workspace::new();
    workspace
        .write("g.cfg", "S -> N V")
        .write("l.tsv", "fish\tN\t3\ncats\tN\t1\nfish\tV\nnap\tV\n");
    workspace.run(&["compile", "g.cfg", "--lexicon", "l.tsv", "-o", "m.lrlm"]).success();
    assert_probability(&score(&workspace, "fish fish")["log_prob"], 0.375);
    assert_eq!(predict(&workspace, "--preterminals N")["next"], json!({"V": 0.0}));
    let tags =
        workspace.run_with_input(&["score", "-m", "m.lrlm", "--preterminals", "--json"], "N V");
    assert_probability(&tags.json()["log_prob"], 1.0);
}

#[test]
fn a_word_list_fills_a_slot() {
    let workspace = Workspace::new();
    workspace
        .write("g.cfg", "S -> 'call' NAME\nNAME -> 'home'")
        .write("names.txt", "the office\t3\nwork\n");
    workspace.run(&["compile", "g.cfg", "--slot", "NAME", "-o", "m.lrlm"]).success();
    assert_probability(&predict(&workspace, "call")["next"]["home"], 1.0);
    assert_probability(&predict(&workspace, "--words NAME=names.txt call")["next"]["the"], 0.75);
    workspace
        .run(&["predict", "-m", "m.lrlm", "--words", "ROOM=names.txt"])
        .fails_with(&["ROOM", "NAME"]);
}

#[test]
fn readable_output_escapes_control_characters() {
    let workspace = bigram_lr("lalr");
    let printed =
        workspace.run_with_input(&["score", "-m", "m.lrlm"], "a2 b1 a2\na2\u{1b}[2J\n").success();
    let rows = ["   -1.5141  in grammar      a2 b1 a2", r"      -inf  out of grammar  a2\u{1b}[2J"];
    assert_eq!(printed.lines().collect::<Vec<_>>(), rows);
    let printed = workspace.run(&["predict", "-m", "m.lrlm", "a2 b1", "--top-k", "1"]).success();
    assert_eq!(printed, "prefix: log probability -0.9163, in grammar\n  55.000%   -0.5978  a2\n");
}

#[test]
fn generated_sentences_follow_the_served_distribution_and_the_seed() {
    let workspace = bigram_lr("lalr");
    let generate =
        |seed| workspace.run(&["generate", "-m", "m.lrlm", "-n", "4000", "--seed", seed]).success();
    let sample = generate("1");
    let mut total = 0;
    for (sentence, probability) in G1_SENTENCES {
        let count = sample.lines().filter(|line| *line == sentence).count();
        assert!((count as f64 / 4000.0 - probability).abs() < 0.03, "{sentence}: {count}");
        total += count;
    }
    assert_eq!(total, 4000);
    assert!(sample == generate("1") && sample != generate("2"));
}

#[test]
fn samples_past_the_length_cap_are_never_passed_off_as_sentences() {
    let workspace = pcfg(r#"S -> "a" S | "b" "b""#);
    let outcome = workspace.run(&["generate", "-m", "m.lrlm", "-n", "20", "--max-length", "2"]);
    assert_eq!(outcome.success(), "b b\n".repeat(20));
    assert!(outcome.stderr.contains("ran past --max-length"), "{}", outcome.stderr);
    workspace
        .run(&["generate", "-m", "m.lrlm", "--max-length", "1"])
        .fails_with(&["1000 ran past"]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let workspace = bigram_lr("lalr");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = workspace.command(&["generate", "-m", "m.lrlm", "-n", "100000"]);
    let output = command.stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn the_built_in_model_answers_when_no_other_is_named() {
    let scores = Workspace::new()
        .run_with_input(&["score", "--json"], "set a timer for ten minutes\nzebra timer\n");
    let scores = scores.json_lines();
    assert_eq!([&scores[0]["in_grammar"], &scores[1]["in_grammar"]], [true, false]);
    assert!(scores[1]["log_prob"].as_f64().unwrap() < scores[0]["log_prob"].as_f64().unwrap());
}
