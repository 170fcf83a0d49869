//! How the tokens of one level map to the grammar's preterminals, both ways.

use crate::grammar::{Cfg, Column, PreterminalId};
use crate::lists::Lists;
use crate::vocabulary::{TokenId, Vocabulary};
use crate::weights::Weighting;

use super::Level;

/// One token as one preterminal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub token: TokenId,
    pub preterminal: PreterminalId,
    pub column: Column,
    /// P(token | preterminal), times the preterminal's share of its column under `pcfg`.
    pub weight: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Lexicon {
    by_token: Lists<Reading>,
    by_column: Lists<Reading>,
    /// A token without readings has a column past the table's last, which no vector holds.
    only_columns: Vec<Option<Column>>,
    /// The tokens with several readings.
    pub ambiguous: Vec<TokenId>,
}

impl Lexicon {
    pub fn new(cfg: &Cfg, weighting: Weighting, level: Level, vocabulary: &Vocabulary) -> Self {
        let mut readings = Vec::new();
        for (at, preterminal) in cfg.preterminals.iter().enumerate() {
            let share = if weighting == Weighting::Pcfg { preterminal.share } else { 1.0 };
            let itself = [(preterminal.name.clone(), 1.0)];
            let tokens =
                if level == Level::Preterminals { &itself[..] } else { &preterminal.words };
            for (text, probability) in tokens {
                let (column, preterminal) = (preterminal.column, PreterminalId::at(at));
                let reading =
                    |token| Reading { token, preterminal, column, weight: share * probability };
                readings.extend(vocabulary.id(text).map(reading));
            }
        }
        let grouped = |count, list: fn(&Reading) -> usize| {
            Lists::grouped(
                count,
                readings.iter().map(|reading| (list(reading), *reading)).collect(),
            )
        };
        let by_token = grouped(vocabulary.len(), |reading| reading.token.index());
        let ambiguous = (0..by_token.len()).filter(|&token| by_token.get(token).len() > 1);
        let only_column = |token: usize| match by_token.get(token) {
            [] => Some(Column::at(cfg.column_count)),
            [reading] => Some(reading.column),
            _ => None,
        };
        Self {
            only_columns: (0..by_token.len()).map(only_column).collect(),
            ambiguous: ambiguous.map(TokenId::at).collect(),
            by_column: grouped(cfg.column_count, |reading| reading.column.index()),
            by_token,
        }
    }

    #[inline]
    pub fn readings(&self, token: TokenId) -> &[Reading] {
        self.by_token.get(token.index())
    }

    /// `None` for an ambiguous token.
    #[inline]
    pub fn only_column(&self, token: TokenId) -> Option<Column> {
        self.only_columns[token.index()]
    }

    /// The readings of the `count` columns from `first` on.
    #[inline]
    pub fn of_columns(&self, first: usize, count: usize) -> &[Reading] {
        self.by_column.span(first..(first + count).min(self.by_column.len()))
    }
}
