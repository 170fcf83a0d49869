use std::sync::Arc;

use lrlm_engine::source::WordList;
use lrlm_engine::{
    CompileOptions, Model, QueryError, Session, SessionOptions, Sources, TokenId, Weighting,
};

use crate::support::*;

const GRAMMAR: &str = "%slot Contact\nS -> 'call' Contact | 'call' Contact 'now' | 'call' 'home'\nContact -> 'mum' | 'the' 'office'";

fn filled(model: &Arc<Model>, slot: &str, entries: &[(&str, f64)]) -> Result<Session, QueryError> {
    let entries = entries.iter().map(|&(phrase, weight)| (words(phrase), weight)).collect();
    let word_lists = vec![WordList { slot: slot.into(), entries }];
    Session::new(model.clone(), &SessionOptions { word_lists, ..SessionOptions::default() })
}

const CONTACTS: [(&str, f64); 4] =
    [("ada", 1.0), ("ada now", 2.0), ("home", 3.0), ("zed the great", 4.0)];

#[test]
fn a_filled_slot_scores_as_if_the_grammar_had_listed_it() {
    let written = "S -> 'call' C | 'call' C 'now' | 'call' 'home'\nC -> 'ada' [1] | 'ada' 'now' [2] | 'home' [3] | 'zed' 'the' 'great' [4]";
    let model = model(sources(GRAMMAR), &CompileOptions::default());
    let session = &mut filled(&model, "Contact", &CONTACTS).unwrap();
    for text in [
        "call ada",
        "call ada now",
        "call ada now now",
        "call home",
        "call zed the great now",
        "call mum",
        "call zed",
    ] {
        let (found, expected) =
            (sentence(session, text), sentence(&mut grammar_session(written), text));
        assert_close(found.log_prob.exp(), expected.log_prob.exp());
        assert_close(found.raw_log_prob.exp(), expected.raw_log_prob.exp());
        assert_eq!(found.in_grammar, expected.in_grammar);
    }
    let other = &mut crate::support::session(&model);
    assert_eq!(other.token("ada"), TokenId::UNKNOWN);
    assert_close(sentence(other, "call the office").log_prob.exp(), 1.0 / 6.0);
}

#[test]
fn distributions_sum_to_one_under_every_weighting() {
    for weighting in [Weighting::BigramLr, Weighting::Ngram, Weighting::Pcfg] {
        for strict in [true, false] {
            let sources = Sources {
                corpus: sentences("call mum\ncall the office now\nwell call home"),
                ..sources(GRAMMAR)
            };
            let model = model(
                sources,
                &CompileOptions { weighting: Some(weighting), strict, ..CompileOptions::default() },
            );
            let session = &mut filled(&model, "Contact", &CONTACTS).unwrap();
            for text in ["", "call", "call ada", "call ada now", "call home", "call zed the"] {
                assert_proper(session, text);
            }
            assert!(sentence(session, "call zed the great").in_grammar);
            let stray = sentence(session, "great zed mum");
            assert_eq!((stray.in_grammar, stray.log_prob.is_finite()), (false, !strict));
        }
    }
}

#[test]
fn transcripts_teach_the_slot_and_not_just_its_own_phrases() {
    let probability = |corpus: &str| {
        let model =
            model(Sources { corpus: sentences(&corpus.repeat(20)), ..sources(GRAMMAR) }, &strict());
        next(&mut filled(&model, "Contact", &[("ada", 1.0)]).unwrap(), "call")["ada"]
    };
    assert!(probability("call the office\n") > 0.9 && probability("call home\n") < 0.1);
}

#[test]
fn an_empty_slot_offers_its_placeholder() {
    let session = &mut grammar_session("%slot Contact\nS -> 'call' Contact");
    assert_close(next(session, "call")["<Contact>"], 1.0);
}

#[test]
fn a_bad_list_is_refused_with_its_cause() {
    let model = model(sources(GRAMMAR), &CompileOptions::default());
    for (slot, entry, cause) in [
        ("Song", ("ada", 1.0), "`Contact`"),
        ("Contact", ("", 1.0), "entry 1"),
        ("Contact", ("ada </s>", 1.0), "sentence mark"),
        ("Contact", ("ada", f64::NAN), "weight"),
    ] {
        assert!(filled(&model, slot, &[entry]).err().unwrap().to_string().contains(cause));
    }
}
