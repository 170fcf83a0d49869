//! Penn-style bracketed trees.

use std::collections::BTreeSet;

use lrlm_engine::limits::MAX_NESTING;
use lrlm_engine::source::Tree;

use crate::{Result, Text, Warning, quoted};

/// The label given to a root that has none.
const ROOT: &str = "ROOT";

/// Reads trees without their traces, function tags, co-indices and `ID` nodes.
pub fn read(text: &Text, warnings: &mut Vec<Warning>) -> Result<Vec<Tree>> {
    Ok(read_for(text, &BTreeSet::new(), warnings)?.into_iter().map(|tree| tree.1).collect())
}

/// Likewise for a grammar, whose `labels` stay whole. Each tree comes after its file and line.
pub fn read_for(
    text: &Text,
    labels: &BTreeSet<&str>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<(String, Tree)>> {
    let mut trees = Vec::new();
    let mut open: Vec<Bracket> = Vec::new();
    let mut wordless = Vec::new();
    let has_ids = text.as_str().contains("(ID ");
    for (number, line) in text.filled_lines() {
        if open.is_empty() && ["#", "%", ";", "//", "*x*"].iter().any(|mark| line.starts_with(mark))
        {
            continue;
        }
        for token in lex(line) {
            match token {
                "(" => {
                    open.push(Bracket { line: number, label: None, children: Vec::new() });
                    text.check_limit(number, open.len(), MAX_NESTING, "nested brackets")?;
                }
                ")" => {
                    let bracket =
                        open.pop().ok_or_else(|| text.error(number, "this `)` closes nothing"))?;
                    let line = bracket.line;
                    match (bracket.close(text, open.first(), labels, has_ids)?, open.last_mut()) {
                        (tree, Some(parent)) => parent.children.push(Child::Bracket(tree)),
                        (Some(tree), None) => trees.push((format!("{}:{line}", text.name()), tree)),
                        (None, None) => wordless.push(line),
                    }
                }
                _ => match open.last_mut() {
                    Some(Bracket { label: label @ None, children, .. }) if children.is_empty() => {
                        *label = Some(token)
                    }
                    Some(bracket) => bracket.children.push(Child::Word(token)),
                    None => {
                        return Err(
                            text.error(number, format!("{} is outside any tree", quoted(token)))
                        );
                    }
                },
            }
        }
    }
    if let Some(root) = open.first() {
        return Err(text.error(root.line, "the tree that starts here is never closed"));
    }
    if trees.is_empty() {
        return Err(text.file_error("there is no tree in this file"));
    }
    if let Some(&line) = wordless.first() {
        warnings.push(text.error(
            line,
            format!("this tree has no word, and is skipped ({} in all)", wordless.len()),
        ));
    }
    Ok(trees)
}

pub(crate) fn lex(line: &str) -> impl Iterator<Item = &str> {
    let pieces = line.split_ascii_whitespace().flat_map(|field| field.split_inclusive(['(', ')']));
    let parts = pieces.flat_map(|piece| {
        let (atom, bracket) = piece.split_at(piece.trim_end_matches(['(', ')']).len());
        [atom, bracket]
    });
    parts.filter(|part| !part.is_empty())
}

struct Bracket<'a> {
    line: usize,
    label: Option<&'a str>,
    children: Vec<Child<'a>>,
}

enum Child<'a> {
    Word(&'a str),
    /// `None` if nothing in it is spoken.
    Bracket(Option<Tree>),
}

impl Bracket<'_> {
    fn close(
        self,
        text: &Text,
        root: Option<&Bracket>,
        labels: &BTreeSet<&str>,
        has_ids: bool,
    ) -> Result<Option<Tree>> {
        let label = match (self.label, root) {
            (Some(label), _) => label,
            (None, None) => ROOT,
            (None, Some(root)) => {
                let help = format!("the tree that starts on line {} may lack a `)`", root.line);
                return Err(text
                    .error(self.line, "a bracket inside a tree has no label")
                    .with_help(help));
            }
        };
        if let [Child::Word(word)] = self.children[..] {
            let tag = without_annotation(label).to_owned();
            let is_unspoken = is_unspoken(label, word) || has_ids && is_null(label, word);
            return Ok((!is_unspoken).then(|| Tree::Leaf {
                tag,
                word: word.to_owned(),
                is_bare: false,
            }));
        }
        let children = self.children.into_iter().filter_map(|child| match child {
            Child::Word(word) => Some(Tree::bare(word)),
            Child::Bracket(tree) => tree,
        });
        let children: Vec<_> = children.collect();
        // Switchboard names each speaker in a tree of its own.
        let is_turn = label == "CODE" && children.first().is_some_and(is_speaker);
        Ok((!children.is_empty() && !is_turn)
            .then(|| Tree::Phrase { label: category(label, labels).to_owned(), children }))
    }
}

fn is_speaker(tree: &Tree) -> bool {
    matches!(tree, Tree::Leaf { word, .. } if word.starts_with("Speaker"))
}

/// The unsaid `that` or `which` of the Penn historical corpora, whose trees have `ID` nodes.
fn is_null(tag: &str, word: &str) -> bool {
    let stem = tag.split(['-', '=']).next().unwrap_or(tag);
    word == "0" && (["C", "P"].contains(&stem) || stem.starts_with('W') && stem.ends_with('P'))
}

/// Traces such as `*T*-1` and `*pro*`, marks of disfluency, and the nodes that hold a tree's id or
/// an editor's note.
fn is_unspoken(tag: &str, word: &str) -> bool {
    let stem = word.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
    let is_starred = stem.starts_with('*') && stem.ends_with('*');
    let is_asterisk = word.bytes().all(|byte| byte == b'*')
        && (tag == word || ["SYM", "NFP", "PU", "PUNCT", "LS"].contains(&tag));
    match tag {
        "-NONE-" | "-DFL-" => true,
        _ if word == "END_OF_TEXT_UNIT" => true,
        _ if word == "*LRB*" || word == "*RRB*" => false,
        "ID" => {
            word.contains(|c: char| c.is_ascii_digit()) && word.contains(['_', ',', '.', ';', '-'])
        }
        "CODE" | "COMMENT" => word.starts_with(['<', '{']),
        _ => is_starred && !is_asterisk,
    }
}

/// `NP` for `NP-SBJ-1` and `NP=2`. Only capitals take function tags, so `phone-number` stays whole.
fn category<'a>(label: &'a str, known: &BTreeSet<&str>) -> &'a str {
    let stems = label.rmatch_indices(['-', '=', ';']).map(|(at, _)| &label[..at]);
    if let Some(stem) = [label].into_iter().chain(stems).find(|stem| known.contains(stem)) {
        return stem;
    }
    let label = without_annotation(label);
    match label.split_once(['-', '=']) {
        Some((stem, _))
            if !stem.is_empty() && stem.bytes().all(|byte| byte.is_ascii_uppercase()) =>
        {
            stem
        }
        _ => label,
    }
}

/// `NP` for the `NP;*OB1*` of Japanese treebanks.
fn without_annotation(label: &str) -> &str {
    label.split(';').next().filter(|stem| !stem.is_empty()).unwrap_or(label)
}
