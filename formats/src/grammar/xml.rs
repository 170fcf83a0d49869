//! Parses XML within limits. External entities and DTDs are never loaded.

use lrlm_engine::limits::{MAX_NESTING, MAX_XML_ENTITY_BYTES};
use roxmltree::{Document, Node, ParsingOptions};

use crate::{Result, Text};

/// How many references the XML library follows within one entity.
const NESTED_REFERENCES: usize = 256;

pub(super) struct Xml<'a> {
    pub document: Document<'a>,
    lines: Lines,
}

impl<'a> Xml<'a> {
    pub fn parse(text: &'a Text) -> Result<Self> {
        let source = text.as_str().trim_start();
        let lines = Lines::new(text.as_str(), source);
        check_limits(text, source, &lines)?;
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let document = Document::parse_with_options(source, options).map_err(|error| {
            let line = match error {
                roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                    lines.at(source.trim_end().len())
                }
                _ => lines.first - 1 + error.pos().row as usize,
            };
            let cause = error.to_string().replace(&format!(" at {}", error.pos()), "");
            let refusal = text
                .error(line, format!("malformed XML: {}", cause.replace(char::is_control, " ")));
            match error {
                roxmltree::Error::UnknownEntityReference(..) => {
                    refusal.with_help("entities from other files are never loaded")
                }
                _ => refusal,
            }
        })?;
        Ok(Self { document, lines })
    }

    pub fn line(&self, node: Node) -> usize {
        self.lines.at(node.range().start)
    }
}

/// The library finds a line by counting from the start, which is too slow to do for every node.
struct Lines {
    first: usize,
    ends: Vec<usize>,
}

impl Lines {
    fn new(whole: &str, tail: &str) -> Self {
        let first = 1 + whole[..whole.len() - tail.len()].matches('\n').count();
        Self { first, ends: tail.match_indices('\n').map(|(at, _)| at).collect() }
    }

    fn at(&self, offset: usize) -> usize {
        self.first + self.ends.partition_point(|&end| end < offset)
    }
}

/// The library recurses over elements and expands entities, so both are measured beforehand.
fn check_limits(text: &Text, source: &str, lines: &Lines) -> Result<()> {
    let (mut depth, mut at) = (0usize, 0);
    let (mut longest_entity, mut entities_nest) = (0, false);
    while let Some(start) = source[at..].find('<').map(|offset| at + offset) {
        let markup = &source[start..start + markup_length(&source[start..])];
        at = start + markup.len();
        if markup.starts_with("<!ENTITY") {
            if markup[1..].contains('<') {
                return Err(
                    text.error(lines.at(start), "an entity may hold text, but not elements")
                );
            }
            longest_entity = longest_entity.max(markup.len());
            entities_nest |= markup.contains('&');
        } else if markup.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !markup.starts_with("<!") && !markup.starts_with("<?") && !markup.ends_with("/>")
        {
            depth += 1;
            text.check_limit(lines.at(start), depth, MAX_NESTING, "nested elements")?;
        }
    }
    let per_reference =
        longest_entity.saturating_mul(if entities_nest { NESTED_REFERENCES } else { 1 });
    let expanded = per_reference.saturating_mul(source.matches('&').count());
    text.check_limit(
        lines.first,
        expanded,
        MAX_XML_ENTITY_BYTES,
        "bytes that XML entities may expand to",
    )
}

/// The length of the tag, comment or declaration that `source` starts with.
fn markup_length(source: &str) -> usize {
    let opaque = [
        ("<!--", "-->"),
        ("<![CDATA[", "]]>"),
        ("<?", "?>"),
        ("<!ELEMENT", ">"),
        ("<!ATTLIST", ">"),
        ("<!NOTATION", ">"),
    ];
    if let Some((open, close)) = opaque.into_iter().find(|(open, _)| source.starts_with(open)) {
        return source[open.len()..]
            .find(close)
            .map_or(source.len(), |at| open.len() + at + close.len());
    }
    let mut quote = None;
    let end = source.bytes().position(|byte| {
        match (quote, byte) {
            (None, b'>' | b'[') => return true,
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        false
    });
    end.map_or(source.len(), |at| at + 1)
}
