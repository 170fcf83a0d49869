//! From the masses of columns to those of tokens: the last loop of every prediction.

use multiversion::multiversion;

use super::Reading;
use crate::session::Distribution;
use crate::vector::{LANES, View};
use crate::vocabulary::TokenId;

/// A lexicon's readings in the order of their columns, as parallel arrays.
#[derive(Clone, Debug, Default)]
pub(crate) struct ByColumn {
    /// Where each column's readings start, padded to whole blocks.
    starts: Vec<u32>,
    /// For each block, whether each of its columns has one reading.
    is_plain: Vec<bool>,
    tokens: Vec<TokenId>,
    preterminals: Vec<u32>,
    weights: Vec<f64>,
}

/// What multiplies a reading's weight and its column's mass.
#[derive(Clone, Copy)]
pub(crate) enum Times<'a> {
    Constant(f64),
    ByPreterminal(&'a [f64]),
    /// In place of both: any mass counts as 1.
    OnlyByToken(&'a [f64]),
}

impl ByColumn {
    pub(super) fn new(mut readings: Vec<Reading>, column_count: usize) -> Self {
        readings.sort_by_key(|reading| reading.column);
        let start =
            |column| readings.partition_point(|reading| reading.column.index() < column) as u32;
        let starts: Vec<u32> = (0..=column_count.next_multiple_of(LANES)).map(start).collect();
        let is_plain = |block: &[u32]| block.windows(2).all(|pair| pair[1] == pair[0] + 1);
        Self {
            is_plain: starts.windows(LANES + 1).step_by(LANES).map(is_plain).collect(),
            starts,
            tokens: readings.iter().map(|reading| reading.token).collect(),
            preterminals: readings.iter().map(|reading| reading.preterminal.0).collect(),
            weights: readings.iter().map(|reading| reading.weight).collect(),
        }
    }

    /// Appends each reading whose value is above 0.
    pub fn list(&self, masses: View, times: Times, next: &mut Distribution) {
        list(self, masses, times, next);
    }

    #[inline(always)]
    fn list_with(
        &self,
        masses: View,
        next: &mut Distribution,
        value: impl Fn(f64, f64, u32, TokenId) -> f64,
    ) {
        let of_block = |first: usize| (self.starts[first + LANES] - self.starts[first]) as usize;
        let mut length = next.tokens.len();
        let most = length + masses.blocks().map(|(first, _)| of_block(first)).sum::<usize>();
        next.tokens.resize(most, TokenId::END);
        next.log_probs.resize(most, 0.0);
        let (tokens, values) = (&mut next.tokens[..], &mut next.log_probs[..]);
        let mut has_zeros = false;
        for (first, block) in masses.blocks() {
            if self.is_plain[first / LANES] {
                let (from, to) = (self.starts[first] as usize, length..length + LANES);
                let (own, preterminals, weights) = (
                    &self.tokens[from..][..LANES],
                    &self.preterminals[from..][..LANES],
                    &self.weights[from..][..LANES],
                );
                let (tokens, values) = (&mut tokens[to.clone()], &mut values[to]);
                let mut kept = 0;
                for lane in 0..LANES {
                    // Writing first and keeping after avoids a branch that cannot be predicted.
                    let value = value(block.0[lane], weights[lane], preterminals[lane], own[lane]);
                    (tokens[kept % LANES], values[kept % LANES]) = (own[lane], value);
                    kept += usize::from(value > 0.0);
                }
                length += kept;
                continue;
            }
            for (bounds, mass) in
                self.starts[first..].windows(2).zip(block.0).filter(|cell| cell.1 > 0.0)
            {
                let from = bounds[0] as usize..bounds[1] as usize;
                let to = length..length + from.len();
                length = to.end;
                let readings = self.tokens[from.clone()]
                    .iter()
                    .zip(&self.preterminals[from.clone()])
                    .zip(&self.weights[from]);
                for ((token, slot), ((&own, &preterminal), &weight)) in
                    tokens[to.clone()].iter_mut().zip(&mut values[to]).zip(readings)
                {
                    (*token, *slot) = (own, value(mass, weight, preterminal, own));
                    has_zeros |= *slot <= 0.0;
                }
            }
        }
        next.tokens.truncate(length);
        next.log_probs.truncate(length);
        if has_zeros {
            next.drop_zeros();
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi1"))]
fn list(lexicon: &ByColumn, masses: View<'_>, times: Times<'_>, next: &mut Distribution) {
    match times {
        Times::Constant(scale) => {
            lexicon.list_with(masses, next, |mass, weight, _, _| mass * weight * scale)
        }
        Times::ByPreterminal(row) => {
            lexicon.list_with(masses, next, |mass, weight, preterminal, _| {
                mass * weight * row[preterminal as usize]
            })
        }
        Times::OnlyByToken(row) => lexicon.list_with(masses, next, |mass, _, _, token| {
            row[token.index()] * f64::from(u8::from(mass > 0.0))
        }),
    }
}
