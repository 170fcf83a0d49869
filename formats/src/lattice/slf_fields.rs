//! The `name=value` fields of a line of SLF, with HTK's quotes and escapes.

use std::borrow::Cow;
use std::fmt::Write;

use crate::text::nfc;
use crate::{Text, TextOptions, quoted};

/// Yields each field's name and its value, without quotes but with its escapes.
pub(super) struct Fields<'a>(pub &'a str);

impl<'a> Iterator for Fields<'a> {
    type Item = Result<(&'a str, &'a str), String>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let line = std::mem::take(&mut self.0).trim_ascii_start();
        if line.is_empty() || line.starts_with('#') {
            return None;
        }
        let name_end = line.bytes().position(|byte| byte == b'=' || byte.is_ascii_whitespace());
        let (name, rest) = line.split_at(name_end.unwrap_or(line.len()));
        let Some(rest) = rest.strip_prefix('=').filter(|_| !name.is_empty()) else {
            return Some(Err(format!("expected a field as name=value at {}", quoted(line))));
        };
        let value;
        (value, self.0) = split_quoted(rest).unwrap_or_else(|| {
            rest.split_at(find_unescaped(rest, |byte| byte.is_ascii_whitespace()))
        });
        Some(Ok((name, value)))
    }
}

/// Sphinx escapes nothing, so a mark is a quote only if it is closed: `'s` and `"quote` are words.
/// So is `'n'`, which the CMU dictionary has.
#[inline]
fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let mark = text.bytes().next().filter(|byte| matches!(byte, b'"' | b'\''))?;
    let (value, rest) = text[1..].split_at(find_unescaped(&text[1..], |byte| byte == mark));
    let rest = rest.get(1..)?;
    let ends_field = rest.bytes().next().is_none_or(|byte| byte.is_ascii_whitespace());
    let is_apostrophe = mark == b'\'' && (value.contains('=') || value.eq_ignore_ascii_case("n"));
    (ends_field && !is_apostrophe).then_some((value, rest))
}

/// The position of the first such byte that no backslash escapes, or else the length.
#[inline]
fn find_unescaped(text: &str, is_wanted: impl Fn(u8) -> bool) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 0);
    while at < bytes.len() && !is_wanted(bytes[at]) {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    at.min(bytes.len())
}

/// A backslash protects the next character, or with three octal digits gives a byte. HTK writes
/// all text outside ASCII that way.
pub(super) fn unescape<'a>(value: &'a str, options: &TextOptions) -> Result<Cow<'a, str>, String> {
    if !value.contains('\\') {
        return Ok(value.into());
    }
    let (mut bytes, mut rest) = (Vec::new(), value.as_bytes());
    loop {
        let byte;
        (byte, rest) = match rest {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', rest @ ..] => {
                ((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'), rest)
            }
            [b'\\', byte, rest @ ..] | [byte, rest @ ..] => (*byte, rest),
            [] => break,
        };
        bytes.push(byte);
    }
    if let Ok(text) = std::str::from_utf8(&bytes) {
        return Ok(nfc(text).into_owned().into());
    }
    // One word is too little to guess an encoding from.
    let decoded =
        options.encoding.and_then(|_| Text::from_bytes("", &bytes, options, &mut Vec::new()).ok());
    decoded.map(|text| text.as_str().to_owned().into()).ok_or_else(|| {
        format!(
            "the escapes in {} are not UTF-8; name their encoding with --encoding",
            quoted(value)
        )
    })
}

/// A value that HTK and [`Fields`] both read back as `text`.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for (at, c) in text.char_indices() {
        if c.is_control() || c.is_whitespace() || c == '\u{feff}' {
            for byte in c.encode_utf8(&mut [0; 4]).bytes() {
                let _ = write!(escaped, "\\{byte:03o}");
            }
            continue;
        }
        if c == '\\' || (at == 0 && matches!(c, '"' | '\'')) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    if escaped.is_empty() { "\"\"".to_owned() } else { escaped }
}
