//! Times a grammar's exact bigram beside generating and counting a million of its sentences, both
//! on one thread.
//!
//! `cargo run --release --example ngram_speed GRAMMAR`

use std::error::Error;
use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use lrlm_engine::expectation::{NgramOptions, ngrams, sampled_counts};
use lrlm_engine::grammar::Cfg;
use lrlm_formats::grammar::{self, GrammarOptions};
use lrlm_formats::{Text, TextOptions};

const SENTENCES: usize = 1_000_000;
const ROUNDS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let path = PathBuf::from(std::env::args_os().nth(1).ok_or("usage: ngram_speed GRAMMAR")?);
    let text = Text::read(&path, &TextOptions::default(), &mut Vec::new())?;
    let file = grammar::read(&text, &GrammarOptions::default(), &mut Vec::new())?;
    let grammar = Cfg::new(&file.grammar, &[], &mut Vec::new())?;
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;

    let options = NgramOptions { order: 2, ..NgramOptions::default() };
    let bigram = || ngrams(Some(&grammar), &[], &[], &options, &|_| ());
    // An inconsistent grammar is refused here, before sampling could run for ever.
    bigram()?;
    let exact = fastest(bigram);
    let sampled = fastest(|| sampled_counts::<2>(&grammar, SENTENCES, 1));
    println!("exact {exact:.4} s, sampled {sampled:.4} s, ratio {:.3}", exact / sampled);
    Ok(())
}

fn fastest<T>(work: impl Fn() -> T) -> f64 {
    let seconds = |_| {
        let started = Instant::now();
        black_box(work());
        started.elapsed().as_secs_f64()
    };
    (0..ROUNDS).map(seconds).fold(f64::INFINITY, f64::min)
}
