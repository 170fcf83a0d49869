//! A position in a grammar's text, with the pieces that all notations share.

use crate::{Error, Result, Text, quoted};

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    text: &'a Text,
    rest: &'a str,
    line: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a Text) -> Self {
        Self { text, rest: text.as_str(), line: 1 }
    }

    pub fn text(&self) -> &'a Text {
        self.text
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn line(&self) -> usize {
        self.line
    }

    pub fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub fn advance(&mut self, bytes: usize) -> &'a str {
        let (passed, rest) = self.rest.split_at(bytes);
        self.line += passed.bytes().filter(|&byte| byte == b'\n').count();
        self.rest = rest;
        passed
    }

    pub fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest.starts_with(prefix);
        if found {
            self.advance(prefix.len());
        }
        found
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.advance(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()))
    }

    /// At `open`, takes the text up to `close`, which must be on the same line.
    pub fn enclosed_in_line(&mut self, open: char, close: char) -> Result<&'a str> {
        self.advance(open.len_utf8());
        let inner = self.take_while(|c| c != close && c != '\n');
        if self.peek() != Some(close) {
            return Err(self.error(format!("`{open}` is not closed on its line")));
        }
        self.advance(close.len_utf8());
        Ok(inner)
    }

    /// At `open`, takes the text up to `close`.
    pub fn enclosed(&mut self, open: &str, close: &str) -> Result<&'a str> {
        let length = self.rest[open.len()..].find(close);
        let length = length.ok_or_else(|| self.error(format!("`{open}` is never closed")))?;
        Ok(&self.advance(open.len() + length + close.len())[open.len()..][..length])
    }

    pub fn weight(&self, figure: &str) -> Result<f64> {
        parse_weight(figure).map_err(|cause| self.error(cause))
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.text.error(self.line, cause)
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let found = match self.rest.lines().next().map(|line| line.split_whitespace().next()) {
            Some(Some(word)) => quoted(word),
            Some(None) => "the end of the line".to_owned(),
            None => "the end of the file".to_owned(),
        };
        self.error(format!("expected {wanted}, found {found}"))
    }
}

/// A number from zero upward. JSGF takes Java's floats, which may end in `f`.
pub(super) fn parse_weight(figure: &str) -> Result<f64, String> {
    let digits = figure.trim();
    let digits = digits.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(digits);
    let weight = digits.parse().ok().filter(|weight| (0.0..=f64::from(f32::MAX)).contains(weight));
    weight.ok_or_else(|| {
        format!("{} is not a weight, which is a number such as 0.25 or 10", quoted(figure))
    })
}
