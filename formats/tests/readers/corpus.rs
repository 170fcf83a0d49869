use lrlm_formats::corpus::{CorpusOptions, read, read_lines};
use lrlm_formats::{Result, Warning};

use crate::support::{assert_refused, assert_says, text};

fn sentences(content: &str, ids: bool) -> Result<(Vec<String>, Vec<Warning>)> {
    let mut warnings = Vec::new();
    let sentences = read(&text(content), &CorpusOptions { ids }, &mut warnings)?;
    Ok((sentences.iter().map(|words| words.join("|")).collect(), warnings))
}

#[test]
fn marks_ids_and_blank_lines_are_not_words() {
    let clean = Ok((vec!["a|b".to_owned(), "c".to_owned()], Vec::new()));
    for form in [
        "a b\nc",
        "\n  a\tb \n\u{3000}\nc\n",
        "<s> a b </s>\n<S> c </S>\n<s> </s>",
        "<s>a b</s>\n<s>c</s>",
        "<s> a b </s> (u1)\nc </s> (u2)",
    ] {
        assert_eq!(sentences(form, false), clean, "{form}");
    }
    assert_eq!(sentences("u1 a b\nu2\nu3\t<s> c </s>", true), clean);
}

#[test]
fn lines_keep_their_numbers_and_blanks() {
    let lines =
        read_lines(&text("u1 a\n\nu2\n"), &CorpusOptions { ids: true }, &mut Vec::new()).unwrap();
    let lines: Vec<_> =
        lines.iter().map(|line| (line.number, line.id.as_deref(), line.words.len())).collect();
    assert_eq!(lines, [(1, Some("u1"), 1), (2, None, 0), (3, Some("u2"), 0)]);
}

#[test]
fn likely_mistakes_are_named() {
    assert_says(&sentences("utt1 a\nutt2 b\nutt3 c", false).unwrap().1[0], None, "--kaldi-ids");
    let (read, warnings) = sentences("a\nb\u{a0}c", false).unwrap();
    assert_eq!(read[1], "b\u{a0}c");
    assert_says(&warnings[0], 2, "one word");
    assert_refused(sentences("a\nu1 <s> b </s>", false), 2, "--kaldi-ids");
    assert_refused(sentences("<s> a </s> <s> b </s>", false), 1, "a line of its own");
    assert_refused(sentences("<s> a </s>", true), 1, "no utterance id");
    assert_refused(sentences("\n\n", false), None, "no sentence");
    assert_refused(sentences(&"a ".repeat(100_001), false), 1, "limit of 100000 words");
}

#[test]
fn ids_at_the_ends_of_unmarked_lines_draw_a_warning() {
    assert_says(
        &sentences("a b (u1)\nc (u2)", false).unwrap().1[0],
        None,
        "end with an utterance id",
    );
}
