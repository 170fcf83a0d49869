//! `parse`, `evaluate`, and text without spaces.

use serde_json::json;

use crate::support::{Workspace, assert_probability, data, repository_file};

const TREES: &str = "(S (NP (N dogs)) (VP (V chase) (NP (NP (N cats)) (PP (P in) (NP (N hats))))))
(S (NP (N cats)) (VP (VP (V chase) (NP (N dogs))) (PP (P in) (NP (N parks)))))
(S (NP (N dogs)) (VP (VP (V wear) (NP (N hats))) (PP (P in) (NP (N parks)))))";

fn compiled(grammar: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("g.cfg", grammar).run(&["compile", "g.cfg", "-o", "m"]).success();
    workspace
}

fn trained(trees: &str, flags: &[&str]) -> Workspace {
    let workspace = Workspace::new();
    let args = [&["compile", "--treebank", "t.mrg", "-o", "m"], flags].concat();
    workspace.write("t.mrg", trees).run(&args).success();
    workspace
}

#[test]
fn json_has_the_count_and_the_best_trees() {
    let workspace =
        compiled("S -> A [0.75] | B [0.25]\nA -> 'a' '(' \nB -> 'a' '(' | C\nC -> C | 'c'");
    let args = ["parse", "-m", "m", "--nbest", "2", "--json"];
    let lines = workspace.run_with_input(&args, "a (\nx\n\nc\n").json_lines();
    let counts: Vec<_> = lines.iter().map(|line| line["count"].clone()).collect();
    assert_eq!(counts, [json!(2), json!(0), json!(0), json!(null)]);
    assert_eq!((&lines[0]["text"], &lines[1]["trees"]), (&json!("a ("), &json!([])));
    assert_eq!(lines[0]["trees"][0]["tree"], "(S (A a -LRB-))");
    assert_probability(&lines[0]["trees"][1]["log_prob"], 0.125);
}

#[test]
fn a_count_in_json_is_an_integer_of_any_size() {
    let workspace = compiled("S -> S S | 'a'");
    let printed = workspace.run_with_input(&["parse", "-m", "m", "--json"], "a ".repeat(41));
    assert!(printed.success().contains(r#""count":2622127042276492108820,"#));
}

#[test]
fn printed_trees_can_be_read_back_as_a_treebank() {
    let workspace = trained(TREES, &[]);
    let parse = |flags: &[&str], text| {
        workspace.run_with_input(&[&["parse", "-m", "m"], flags].concat(), text).success()
    };
    assert!(
        parse(&[], "cats wear hats in parks").starts_with("cats wear hats in parks: 2 parses\n")
    );
    assert_eq!(
        parse(&["--brackets", "--preterminals"], "N V N"),
        "(S (NP (N N)) (VP (V V) (NP (N N))))\n"
    );
    let best = parse(&["--brackets"], "cats wear hats in parks\ndogs chase cats");
    let result = workspace.run_with_input(&["evaluate", "-m", "m", "--json"], best).json();
    assert_eq!((&result["sentences"], &result["exact_1"]), (&json!(2), &json!(1.0)));
}

#[test]
fn a_drawing_escapes_the_users_words() {
    let workspace = compiled("S -> A '&lt;'\nA -> '\"];x'");
    let drawing = workspace.run_with_input(&["parse", "-m", "m", "--dot"], "\"];x &lt;").success();
    assert!(drawing.contains(r#"[label="\"];x", shape=box]"#) && drawing.contains("\"&amp;lt;\""));
    assert_eq!(drawing.matches(" -> ").count(), 3);
}

#[test]
fn a_plain_ngram_cannot_parse() {
    let workspace = Workspace::new();
    workspace
        .write("c.txt", "a b\nb a")
        .run(&["compile", "--corpus", "c.txt", "-o", "m"])
        .success();
    workspace.run(&["parse", "-m", "m", "c.txt"]).fails_with(&["c.txt:1", "no grammar"]);
}

#[test]
fn evaluation_ranks_ties_last_and_counts_the_unparsed_as_wrong() {
    let trees = "(S (A (x a))) (S (B (x a))) (S (y b)) (S (y b))";
    let workspace = trained(trees, &["--weights", "pcfg"]);
    let evaluate = |flags: &[&str]| {
        let args = [&["evaluate", "-m", "m", "--json"], flags].concat();
        workspace.run_with_input(&args, "(S (A (x a))) (S (y b)) (S (y new)) (S (A (y b)))").json()
    };
    let (words, tags) = (evaluate(&[]), evaluate(&["--preterminals"]));
    assert_eq!(
        (&words["parsed"], &words["exact_1"], &words["exact_5"]),
        (&json!(3), &json!(0.25), &json!(0.5))
    );
    assert_eq!((&tags["parsed"], &tags["exact_1"]), (&json!(4), &json!(0.5)));
    // Each sentence has one bit and two tokens.
    assert!((tags["cross_entropy"].as_f64().unwrap() - 0.5).abs() < 1e-9);
}

#[test]
fn evaluation_measures_the_segmentation() {
    let workspace = trained("(S (W ab) (W c)) (S (W a) (W b) (W c))", &["--weights", "pcfg"]);
    let args = ["evaluate", "-m", "m", "--unspaced", "--json"];
    let result = workspace.run_with_input(&args, "(S (W a) (W b) (W c)) (S (W z))").json();
    // `ab c` has one right word of two, against three in its sentence and four in all.
    assert_eq!(result["segmentation_f1_of_parsed"], json!(2.0 / 5.0));
    assert_eq!(result["segmentation_f1"], json!(2.0 / 6.0));
}

#[test]
fn japanese_numerals_need_no_spaces_and_no_flag() {
    let (workspace, grammar) = (Workspace::new(), repository_file("models/numerals.cfg"));
    let connections = repository_file("models/numerals-connections.tsv");
    workspace.run(&["compile", &grammar, "--connections", &connections, "-o", "m"]).success();
    let text = "サンビャク\nロッピャク\nイッセン\nサンゼン\nニセンサンビャクロクジュウ\nサンヒャク\nロクヒャク\nイチセン";
    for flags in [&[][..], &["--unspaced"]] {
        let run = |command| {
            workspace
                .run_with_input(&[&[command, "-m", "m", "--json"], flags].concat(), text)
                .json_lines()
        };
        let (parses, scores) = (run("parse"), run("score"));
        for at in 0..8 {
            assert_eq!(parses[at]["count"], json!(usize::from(at < 5)));
            assert_eq!(scores[at]["in_grammar"], json!(at < 5));
            let raw = scores[at]["raw_log_prob"].as_f64().map_or(0.0, f64::exp);
            assert_probability(&parses[at]["trees"][0]["log_prob"], raw);
        }
    }
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn real_data_treebanks_as_published_license_their_own_trees() {
    for name in ["gum-as-published.ptb", "keyaki-as-published.psd"] {
        let (workspace, trees) = (Workspace::new(), data(&format!("treebanks/{name}")));
        let args = ["compile", "--treebank", &trees, "--smoothing", "none", "-o", "m", "--json"];
        assert_eq!(workspace.run(&args).json()["warnings"], json!([]));
        let result = workspace.run(&["evaluate", "-m", "m", &trees, "--json"]).json();
        assert_eq!((&result["parsed"], &result["exact_20"]), (&result["sentences"], &json!(1.0)));
    }
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn real_data_pglr_parses_childes_better_than_the_pcfg() {
    let (train, test) = (data("treebanks/childes-train.mrg"), data("treebanks/childes-test.mrg"));
    let [pcfg, pglr] = ["pcfg", "pglr"].map(|weights| {
        let workspace = Workspace::new();
        workspace
            .run(&["compile", "--treebank", &train, "--weights", weights, "-o", "m"])
            .success();
        workspace
            .run(&["evaluate", "-m", "m", &test, "--preterminals", "--beam=10", "--json"])
            .json()
    });
    assert!(pglr["exact_1"].as_f64() > pcfg["exact_1"].as_f64());
    assert!(pglr["cross_entropy"].as_f64() < pcfg["cross_entropy"].as_f64());
}
