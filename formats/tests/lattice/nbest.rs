use lrlm_formats::Text;
use lrlm_formats::lattice::read_transcripts;

use crate::slf::PATHS;
use crate::{assert_refused, paths, read, read_all};

#[test]
fn a_table_has_a_list_for_each_id() {
    let results =
        read_all("7 -15 -1.5 red light\n7\t-17\t-2.5\tgreen light\n\nu2 -3 0\nu2 -4 0 4\n");
    let [first, second] = results.try_into().unwrap();
    assert_eq!(paths(&first.unwrap()), PATHS);
    assert_eq!(paths(&second.unwrap()), ["-3.0000 0.0000", "4 -4.0000 0.0000"]);
}

#[test]
fn srilm_scores_are_to_base_ten() {
    let lattice = read("-10 -1 2 red light\n-20 -2 1 <s> red </s>\n");
    assert_eq!(lattice.id(), "utt");
    assert_eq!(paths(&lattice), ["red -46.0517 -4.6052", "red light -23.0259 -2.3026"]);
    assert_refused(
        "-10 -1 2 red light\n-20 -2 3 red\n",
        ":2: this line promises 3 words, but has 1",
    );
}

#[test]
fn json_has_a_list_on_each_line() {
    let line = r#"{"id":"u","nbest":[{"text":"red","acoustic":-1,"log_prob":-2},{"text":"","acoustic":-3}]}"#;
    assert_eq!(paths(&read(line)), ["-3.0000 0.0000", "red -1.0000 -2.0000"]);
    let results = read_all(format!("{line}\n{{\"id\":\n{line}\n"));
    let lines: Vec<_> =
        results.iter().map(|result| result.as_ref().err().and_then(|e| e.line)).collect();
    assert_eq!(lines, [None, Some(2), None]);
    assert_refused(line.replace("-3", "\"-3\""), "a number as \"acoustic\"");
}

#[test]
fn transcripts_are_kaldi_text_or_trn() {
    let read = |text: &str| read_transcripts(&Text::new("ref", text));
    let expected = read("a red light\nb\n").unwrap();
    assert_eq!((expected["a"].join(" "), expected["b"].len()), ("red light".to_owned(), 0));
    assert_eq!(read("<s> red light </s> (a -123)\n(b)\n").unwrap(), expected);
    assert_eq!(read("a red\na green\n").unwrap_err().to_string(), "ref:2: the id `a` occurs twice");
}

#[test]
fn an_srilm_list_is_recognised_whatever_its_first_count() {
    let list = read("-10 -3 2 <s> i want </s>\n-11 -2 2 <s> i do </s>\n");
    assert_eq!((list.id(), paths(&list).len()), ("utt", 2));
    assert_refused("-10 -3 7 i want\n", "promises 7 words");
}
