//! Connection tables: which symbol may follow which, as a 0/1 matrix or `left : right ...` lines.

use std::collections::BTreeSet;

use lrlm_engine::source::Matrix;
use rustc_hash::FxHashMap;

use crate::{Result, Text, matrix, quoted};

pub fn read(text: &Text) -> Result<Matrix> {
    let lines = || text.filled_lines().filter(|(_, line)| !is_comment(line));
    if lines().filter(|(_, line)| split(line).is_some()).count() * 2 <= lines().count() {
        return matrix::read_checked(text, |value| match value {
            0.0 | 1.0 => Ok(()),
            _ => Err(format!("a connection table holds only 0 and 1, not {value}")),
        });
    }

    let (mut rows, mut columns, mut cells) =
        (Symbols::default(), Symbols::default(), BTreeSet::new());
    for (number, line) in lines() {
        let (left, rights) = split(line).ok_or_else(|| {
            text.error(number, format!("expected `left : right right ...`, found {}", quoted(line)))
        })?;
        let row = rows.index(left);
        cells.extend(rights.split_whitespace().map(|right| (row, columns.index(right))));
    }
    let cells = cells.into_iter().map(|(row, column)| (row, column, 1.0)).collect();
    let mut matrix =
        Matrix { rows: rows.names, columns: columns.names, cells, rows_are_complete: true };
    matrix::spell_out_marks(&mut matrix);
    Ok(matrix)
}

/// `# : a b` is the row of the sentence's start.
fn is_comment(line: &str) -> bool {
    line.strip_prefix('#').is_some_and(|rest| {
        rest.starts_with([' ', '#']) && !rest.trim_start().starts_with([':', '：'])
    })
}

/// A colon on its own wins over one that touches a symbol, since Julius has phones such as `o:`.
fn split(line: &str) -> Option<(&str, &str)> {
    let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    match rest.trim_start().strip_prefix([':', '：']) {
        Some(rights) => Some((first, rights)),
        None => line.split_once([':', '：']).filter(|(left, rights)| {
            let is_matrix_row = rights.starts_with([',', ';', '\t'])
                && rights.chars().all(|c| "01,; \t".contains(c));
            !left.is_empty()
                && !left.contains(|c: char| c.is_whitespace() || ",;".contains(c))
                && !is_matrix_row
        }),
    }
}

#[derive(Default)]
struct Symbols<'a> {
    names: Vec<String>,
    indices: FxHashMap<&'a str, u32>,
}

impl<'a> Symbols<'a> {
    fn index(&mut self, symbol: &'a str) -> u32 {
        *self.indices.entry(symbol).or_insert_with(|| {
            self.names.push(symbol.to_owned());
            self.names.len() as u32 - 1
        })
    }
}
