//! One parse, in the user's terms.

use super::Token;
use crate::grammar::{Cfg, NonterminalId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// The start of a phrase or a tag, with its label.
    Open(String),
    Word(String),
    Close,
}

/// It is flat because a long sentence can make it too deep for recursion.
#[derive(Clone, Debug, PartialEq)]
pub struct ParseTree {
    /// Its raw weight.
    pub log_prob: f64,
    /// One bracket holds all the rest.
    pub pieces: Vec<Piece>,
}

impl ParseTree {
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.pieces.iter().filter_map(|piece| match piece {
            Piece::Word(word) => Some(word.as_str()),
            _ => None,
        })
    }
}

pub(super) struct TreeWriter<'a> {
    cfg: &'a Cfg,
    pieces: Vec<Piece>,
    depth: usize,
    /// The pieces that are in no bracket, not counting those that close one.
    outermost: usize,
    pub bytes: usize,
}

impl<'a> TreeWriter<'a> {
    pub fn new(cfg: &'a Cfg) -> Self {
        Self { cfg, pieces: Vec::new(), depth: 0, outermost: 0, bytes: 0 }
    }

    /// Whether the phrase shows, and so must be closed.
    pub fn open_phrase(&mut self, phrase: NonterminalId) -> bool {
        let nonterminal = &self.cfg.nonterminals[phrase.index()];
        if !nonterminal.is_helper {
            self.open(&nonterminal.label);
        }
        !nonterminal.is_helper
    }

    pub fn token(&mut self, token: &Token) {
        let preterminal = &self.cfg.preterminals[token.preterminal.index()];
        if !preterminal.is_quoted {
            self.open(&preterminal.name);
        }
        token.words.iter().for_each(|word| self.push(Piece::Word, word));
        if !preterminal.is_quoted {
            self.close();
        }
    }

    pub fn close(&mut self) {
        self.pieces.push(Piece::Close);
        self.depth -= 1;
    }

    /// A start symbol that is a helper shows only where nothing else would be the root.
    pub fn finish(mut self, log_prob: f64) -> ParseTree {
        if self.outermost != 1 || !matches!(self.pieces[0], Piece::Open(_)) {
            let label = &self.cfg.nonterminals[self.cfg.start.index()].label;
            self.pieces.insert(0, Piece::Open(label.clone()));
            self.pieces.push(Piece::Close);
        }
        ParseTree { log_prob, pieces: self.pieces }
    }

    fn open(&mut self, label: &str) {
        self.push(Piece::Open, label);
        self.depth += 1;
    }

    fn push(&mut self, piece: fn(String) -> Piece, text: &str) {
        self.pieces.push(piece(text.to_owned()));
        self.outermost += usize::from(self.depth == 0);
        self.bytes += 2 * size_of::<Piece>() + text.len();
    }
}
