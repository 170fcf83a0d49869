use lrlm_formats::grammar::{self, Format, GrammarOptions, read_julius};
use lrlm_formats::{Text, Warning};

use crate::language::{Language, read_file};
use crate::support::{assert_refused, data, files, folder, load, text};

const RULES: &str = "# fruit\nWANT: FRUIT PAUSE DO\nS : NS_B WANT HMM NS_E # start\n";
const VOCA: &str = "% NS_B\n<s> silB\n%NS_E\nsilE silE\n% PAUSE # short\nNS sp\n% HMM\nsp sp\nね n e\n
% FRUIT\nみかん m i k a N\nりんご r i N g o\nりんご r i N g o:\n#もも m o m o\n% DO\nください k u d a s a i\n";

#[test]
fn categories_are_preterminals_and_silence_is_no_word() {
    let folder = folder(&[("fruit.grammar", RULES)]);
    std::fs::write(folder.path().join("fruit.voca"), encoding_rs::SHIFT_JIS.encode(VOCA).0)
        .unwrap();
    let mut warnings: Vec<Warning> = Vec::new();
    let file = grammar::read(
        &load(&folder.path().join("fruit.grammar")),
        &GrammarOptions::default(),
        &mut warnings,
    )
    .unwrap();
    assert!(warnings[0].file.ends_with("fruit.voca"));
    assert_eq!(file.format, Format::Julius);
    let words: Vec<_> = file.pronunciations.iter().map(|entry| entry.word.as_str()).collect();
    assert_eq!(words, ["ね", "みかん", "りんご", "りんご", "ください"]);
    assert!(
        file.grammar
            .lexicon
            .iter()
            .any(|entry| entry.word == "みかん" && entry.preterminal == "FRUIT")
    );
    Language::of(Ok(file.grammar)).assert_probabilities(&[
        ("りんご ください", 0.25),
        ("みかん ください ね", 0.25),
        ("りんご NS ください", 0.0),
    ]);
}

#[test]
fn faults_name_the_right_file() {
    let read = |rules: &str, voca: &str| read_julius(&text(rules), &Text::new("words", voca), None);
    assert_refused(read("S : FRUIT\nS : VEG", VOCA), 2, "input:2: `VEG` has no rule");
    assert_refused(read("S : FRUIT\nFRUIT : DO", VOCA), 2, "also a category");
    assert_refused(read("S : FRUIT\nS FRUIT", VOCA), 2, "expected a Julius rule");
    assert_refused(read("S : A", "a a"), 1, "words:1: expected `% CATEGORY`");
    assert_refused(read("S : A", "% A\na"), 2, "no phones");
    assert_refused(read("S : A", "% A (greetings)\nhi [HI] h ay"), 2, "`[HI]` is not a phone");
    assert_refused(read("S : A", "% A\nはい\u{3000}h a i"), 2, "special space");
    assert!(read("S : A", "% A (greetings)\nhi h ay").is_ok());
    let folder = folder(&[("fruit.grammar", RULES)]);
    assert_refused(read_file(&folder.path().join("fruit.grammar")), None, "fruit.voca");
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn real_data_every_grammar_compiles() {
    let paths = files(&data("julius"), &[".grammar"]);
    assert!(paths.len() >= 9, "{paths:?}");
    for path in paths {
        assert!(Language::of(read_file(&path)).accepts_its_own_sentence(), "{path:?}");
    }
    let mut fruit = Language::of(read_file(&data("julius/SampleGrammars/fruit/fruit.grammar")));
    fruit.assert_verdicts(&["ぶどう 3 個 を ください"], &["ぶどう 3 ください"]);
}
