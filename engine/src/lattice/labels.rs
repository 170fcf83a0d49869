//! Decoders' conventions for labels that are not quite words.

/// What decoders write for an empty link, a sentence's ends and silence. Case is ignored.
const NEVER_WORDS: [&str; 14] = [
    "!NULL",
    "<eps>",
    "<s>",
    "</s>",
    "!SENT_START",
    "!SENT_END",
    "SENT-START",
    "SENT-END",
    "!ENTER",
    "!EXIT",
    "<sil>",
    "!SIL",
    "#0",
    "",
];

/// Whether the label is an empty link, a sentence mark or silence.
pub fn is_mark(label: &str) -> bool {
    NEVER_WORDS.iter().any(|mark| mark.eq_ignore_ascii_case(label))
}

/// The word that a label stands for, going by its form alone.
pub fn spoken_word(label: &str) -> Option<&str> {
    Some(without_variant(label)).filter(|word| !is_mark(word) && !looks_like_filler(word))
}

/// `read(2)` is the second pronunciation of `read`.
fn without_variant(label: &str) -> &str {
    match label.strip_suffix(')').and_then(|rest| rest.rsplit_once('(')) {
        Some((word, number))
            if !word.is_empty()
                && !number.is_empty()
                && number.bytes().all(|byte| byte.is_ascii_digit()) =>
        {
            word
        }
        _ => label,
    }
}

fn looks_like_filler(text: &str) -> bool {
    let is_any = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(text));
    let is_wrapped = [("[", "]"), ("<", ">"), ("++", "++")].iter().any(|(open, close)| {
        text.strip_prefix(open).and_then(|rest| rest.strip_suffix(close)).is_some()
    });
    is_any(&["sil", "sp", "silB", "silE", "-pau-"]) || (is_wrapped && !is_any(&["<unk>", "[unk]"]))
}
