//! lrlm beside its peers, in one run. Start it with `benches/run [GROUP...]`.

mod beam;
mod compiling;
mod data;
mod kenlm;
mod ngrams;
mod prefixes;
mod process;
mod report;
mod rescoring;
mod scaling;
mod steps;
mod wire;

use anyhow::{Result, ensure};

type Group = (&'static str, fn() -> Result<()>);

const GROUPS: [Group; 10] = [
    ("steps", steps::run),
    ("prefixes", prefixes::beside_kenlm),
    ("earley", prefixes::beside_earley),
    ("wire", wire::run),
    ("rescoring", rescoring::beside_rustfst),
    ("batches", rescoring::in_batches),
    ("compiling", compiling::run),
    ("beam", beam::run),
    ("scaling", scaling::run),
    ("ngrams", ngrams::run),
];

fn main() -> Result<()> {
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    let names = GROUPS.map(|group| group.0);
    ensure!(
        chosen.iter().all(|name| names.contains(&name.as_str())),
        "the groups are {}",
        names.join(", ")
    );
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    report::header();
    let is_chosen = |group: &&Group| chosen.is_empty() || chosen.iter().any(|name| name == group.0);
    GROUPS.iter().filter(is_chosen).try_for_each(|group| group.1())
}
