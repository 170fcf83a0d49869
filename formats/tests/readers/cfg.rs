use lrlm_engine::source::Symbol;
use lrlm_formats::grammar::{self, GrammarOptions};

use crate::language::{Language, read, read_text};
use crate::support::{assert_refused, assert_says, data, load, text};

fn rules(content: &str) -> Vec<String> {
    let symbol = |symbol: &Symbol| match symbol {
        Symbol::Word(word) => format!(" <{word}>"),
        Symbol::Name(name) => format!(" {name}"),
        Symbol::AnyWord => unreachable!(),
    };
    let rules = read(content).unwrap().rules.into_iter();
    rules
        .map(|rule| {
            format!(
                "{}:{} {}",
                rule.lhs,
                rule.rhs.iter().map(symbol).collect::<String>(),
                rule.weight
            )
        })
        .collect()
}

#[test]
fn layout_does_not_matter() {
    let forms = [
        "S -> NP-1 \"it's\" '#' [0.5] | [2]\nNP-1 -> 'new' 'york'",
        "# a: comment\nS->NP-1 \"it's\" \\ \n '#'[.5] # why\n\n  | \"\" [2e0]\nNP-1 → \"new  york\"\n",
        "S -> [0.5] NP-1 \"it's\" '#' | [2]\nNP-1 -> 'new york'",
    ];
    for form in forms {
        assert_eq!(rules(form), ["S: NP-1 <it's> <#> 0.5", "S: 2", "NP-1: <new> <york> 1"]);
    }
    assert_eq!(rules("S -> | 'a' |\nT ->"), ["S: 1", "S: <a> 1", "S: 1", "T: 1"]);
}

#[test]
fn the_start_is_the_option_the_directive_or_the_first_rule() {
    let content = "A -> 'a'\nB -> 'b'\nC -> 'c'\n";
    let declared = format!("{content}% start B");
    assert_eq!(read(content).unwrap().start, "A");
    assert_eq!(read(&declared).unwrap().start, "B");
    assert_eq!(read_text(&text(&declared), Some("C")).unwrap().start, "C");
    assert_refused(read(&format!("{content}%start D")), 4, "the choices are `A`, `B`, `C`");
}

#[test]
fn faults_are_refused_with_their_line() {
    assert_refused(read("S -> A\nA = 'a'"), 2, "expected `->` after `A`");
    assert_refused(read("S -> A \\\n 'a\nA -> 'b'"), 2, "not closed");
    assert_refused(read("S -> 'a' [0,5]"), 1, "`0,5` is not a weight");
    assert_refused(read("S -> 'a' [-1]"), 1, "not a weight");
    assert_refused(read("S -> 'a' [1] 'b'"), 1, "after a weight");
    assert_refused(read("S -> [1] 'b' [2]"), 1, "after a weight");
    assert_refused(read("S -> “a”"), 1, "straight quotes");
    assert_refused(read("S -> A*"), 1, "no groups or repeats");
    assert_refused(read("S ->\n | 'a'"), 2, "may be empty");
    assert_refused(read("%begin S"), 1, "unknown directive");
    assert_refused(read("# nothing"), None, "no rule");
}

#[test]
fn a_missing_weight_draws_one_warning() {
    let mut warnings = Vec::new();
    grammar::read(
        &text("S -> 'a' [0.1]\nS -> 'b' | 'c'"),
        &GrammarOptions::default(),
        &mut warnings,
    )
    .unwrap();
    assert_eq!(warnings.len(), 1);
    assert_says(&warnings[0], 2, "only some rules for `S`");
}

#[test]
fn either_unicode_form_is_the_same_word() {
    Language::of(read("S -> 'cafe\u{301}'"))
        .assert_verdicts(&["café", "cafe\u{301}"], &["cafe", "CAFÉ"]);
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn real_data_rule_counts() {
    for (path, count) in [
        ("berp/berp.pcfg", 1_412),
        ("large-grammars/atis.cfg", 5_517),
        ("large-grammars/commandtalk.cfg", 28_851),
    ] {
        assert_eq!(read_text(&load(&data(path)), None).unwrap().rules.len(), count, "{path}");
    }
}
