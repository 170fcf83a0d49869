use encoding_rs::{
    EUC_JP, Encoding, ISO_2022_JP, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252,
};
use lrlm_formats::{Result, Text, TextOptions, Warning, quoted};

use crate::support::{assert_refused, assert_says, gzip};

const WESTERN: &str = "un café très chaud\nel niño está aquí\n";
const JAPANESE: &str = "電気を つけて\n一 二\u{3000}三\n";

fn decode_with(bytes: &[u8], options: TextOptions) -> Result<(String, Vec<Warning>)> {
    let mut warnings = Vec::new();
    Ok((Text::from_bytes("input", bytes, &options, &mut warnings)?.as_str().to_owned(), warnings))
}

fn decode(bytes: &[u8]) -> Result<(String, Vec<Warning>)> {
    decode_with(bytes, TextOptions::default())
}

fn encode(text: &str, encoding: &'static Encoding) -> Vec<u8> {
    encoding.encode(text).0.into_owned()
}

#[test]
fn marked_forms_give_the_clean_text_with_no_warning() {
    for clean in [WESTERN, JAPANESE, "a\n", "一\n", "yes"] {
        let marked = format!("\u{feff}{clean}");
        let mut forms = vec![marked.clone().into_bytes(), gzip(marked.as_bytes())];
        forms.extend(["\r\n", "\r", "\r\r\n"].map(|end| clean.replace('\n', end).into_bytes()));
        forms.push(clean.replace('é', "e\u{301}").replace('ñ', "n\u{303}").into_bytes());
        forms.push([gzip(b""), gzip(clean.as_bytes())].concat());
        for text in [clean, &marked] {
            forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        for form in forms {
            assert_eq!(decode(&form), Ok((clean.to_owned(), Vec::new())), "{form:?}");
        }
    }
    assert_eq!(decode(&encode(JAPANESE, ISO_2022_JP)).unwrap().0, JAPANESE);
}

#[test]
fn a_guessed_encoding_draws_a_warning() {
    let western = [
        WESTERN,
        "niño\n",
        "café\n",
        "it’s “fine”\n",
        "naïve\n",
        "größer\n",
        "à la\n",
        "où\n",
        "a\u{a0}b\n",
    ];
    let japanese = [JAPANESE, "はい\nいいえ\n", "東京 大阪 京都\n", "サン ビャク\n"];
    let cases = western.map(|text| (text, WINDOWS_1252)).into_iter();
    let mut wrong = Vec::new();
    for (clean, encoding) in
        cases.chain(japanese.into_iter().flat_map(|text| [(text, SHIFT_JIS), (text, EUC_JP)]))
    {
        match decode(&encode(clean, encoding)) {
            Ok((text, warnings)) if text == clean => assert_says(&warnings[0], 1, encoding.name()),
            other => wrong.push((clean, encoding.name(), other)),
        }
    }
    assert_eq!(wrong, []);
}

#[test]
fn other_encodings_must_be_named() {
    for (clean, encoding) in [
        ("ok\nвключи свет на кухне\n", WINDOWS_1251),
        ("ok\nwłącz światło w łazience\n", WINDOWS_1250),
    ] {
        let bytes = encode(clean, encoding);
        assert_refused(decode(&bytes), 2, "--encoding");
        let options = TextOptions {
            encoding: Some(encoding.name().parse().unwrap()),
            ..TextOptions::default()
        };
        assert_eq!(decode_with(&bytes, options), Ok((clean.to_owned(), Vec::new())));
        let (text, warnings) = decode_with(clean.as_bytes(), options).unwrap();
        assert_eq!(text, clean);
        assert_says(&warnings[0], None, "read as UTF-8");
    }
    assert!("klingon".parse::<lrlm_formats::Encoding>().is_err());
}

#[test]
fn a_declared_encoding_is_obeyed() {
    for header in [
        "#JSGF V1.0 Cp1251 ru;",
        "#ABNF 1.0 windows-1251;",
        "<?xml version='1.0' encoding='cp1251'?>",
        "# -*- coding: cp1251 -*-",
    ] {
        let clean = format!("{header}\nда\n");
        assert_eq!(decode(&encode(&clean, WINDOWS_1251)), Ok((clean, Vec::new())));
    }
    assert_refused(decode(b"#JSGF V1.0 UTF-8;\ncaf\xe9"), 2, "not valid UTF-8");
    assert_refused(decode(b"#JSGF V1.0 EBCDIC;\ncaf\xe9"), 1, "unknown encoding `EBCDIC`");
}

#[test]
fn damage_is_refused() {
    assert_refused(decode(&[WESTERN.as_bytes(), b"caf\xe9\n"].concat()), 3, "one encoding");
    assert_refused(decode(&JAPANESE.as_bytes()[..JAPANESE.len() - 2]), 2, "not valid UTF-8");
    assert_refused(decode(b"one line\nand\0 another line\n"), 2, "NUL");
    assert_refused(decode(b"\xff\xfea\0\n\0b"), 2, "not valid UTF-16LE");
    assert_refused(decode(b"PK\x03\x04rest"), None, "zip");
    assert_refused(decode(b"Trie Language Model\x03c\x1b\x01\0"), None, "binary Sphinx model");
    let packed = gzip(WESTERN.as_bytes());
    assert_refused(decode(&packed[..packed.len() - 5]), None, "gzip");
}

#[test]
fn the_size_limit_holds_before_and_after_gunzip() {
    let options = TextOptions { max_bytes: 10_000, ..TextOptions::default() };
    assert_eq!(decode_with(&gzip(&[b'a'; 10_000]), options).unwrap().0.len(), 10_000);
    assert_refused(decode_with(&[b'a'; 10_001], options), None, "limit of 10000 bytes");
    let error = decode_with(&gzip(&vec![b'a'; 200_000]), options).unwrap_err();
    assert_eq!(error.limit.unwrap().what, "bytes in a file after gunzip");
    let endless = Text::from_reader("input", std::io::repeat(b'a'), &options, &mut Vec::new());
    assert_refused(endless, None, "limit");
}

#[test]
fn messages_show_users_text_harmlessly() {
    assert_eq!(quoted("a\x1b[2J\u{a0}"), "`a\\u{1b}[2J\\u{a0}`");
    assert_eq!(quoted(&"é".repeat(500)).chars().count(), 63);
}
