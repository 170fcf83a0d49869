//! Parses as bracketed strings, and drawn for Graphviz.

use std::io::{self, Write};

use lrlm_engine::{ParseTree, Piece};

use crate::treebank::lex;

/// The tree on one line. Brackets in a word or label become `-LRB-` and `-RRB-`, and spaces `_`.
pub fn brackets(tree: &ParseTree) -> String {
    let mut out = String::new();
    for piece in &tree.pieces {
        if !out.is_empty() && *piece != Piece::Close {
            out.push(' ');
        }
        match piece {
            Piece::Open(label) => {
                out.push('(');
                write_atom(label, &mut out);
            }
            Piece::Word(word) => write_atom(word, &mut out),
            Piece::Close => out.push(')'),
        }
    }
    out
}

fn write_atom(atom: &str, out: &mut String) {
    for c in atom.chars() {
        match c {
            '(' => out.push_str("-LRB-"),
            ')' => out.push_str("-RRB-"),
            _ if c.is_ascii_whitespace() || c.is_control() => out.push('_'),
            _ => out.push(c),
        }
    }
}

/// One graph with the trees side by side. Each tree is a caption and a string from `brackets`.
pub fn write_graphviz(
    out: &mut dyn Write,
    title: &str,
    trees: &[(String, &str)],
) -> io::Result<()> {
    writeln!(out, "digraph parses {{")?;
    writeln!(out, "  graph [label={}, labelloc=t, ordering=out];", dot_string(title))?;
    writeln!(out, "  node [shape=plaintext];\n  edge [arrowhead=none];")?;
    for (number, (caption, brackets)) in trees.iter().enumerate() {
        writeln!(out, "  subgraph cluster_{number} {{\n    label={};", dot_string(caption))?;
        let (mut open, mut is_label) = (Vec::new(), false);
        for (node, part) in lex(brackets).enumerate() {
            match part {
                "(" => is_label = true,
                ")" => _ = open.pop(),
                text => {
                    let shape = if is_label { "" } else { ", shape=box" };
                    writeln!(out, "    t{number}_{node} [label={}{shape}];", dot_string(text))?;
                    if let Some(parent) = open.last() {
                        writeln!(out, "    t{number}_{parent} -> t{number}_{node};")?;
                    }
                    open.extend(std::mem::take(&mut is_label).then_some(node));
                }
            }
        }
        writeln!(out, "  }}")?;
    }
    writeln!(out, "}}")
}

/// Graphviz reads backslash escapes and HTML entities in a label.
fn dot_string(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", escaped.replace(char::is_control, " "))
}
