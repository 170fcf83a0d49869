//! `lrlm evaluate`: a model's parses against a treebank's.

use std::io::{self, Write};
use std::path::PathBuf;

use lrlm_engine::{EXACT_RANKS, Evaluation, QueryError, Session};
use lrlm_formats::treebank;
use miette::{IntoDiagnostic, Result, WrapErr, ensure};
use rayon::prelude::*;
use serde_json::json;

use crate::input::EncodingArgs;
use crate::output::{self, field, share_of_sentences};
use crate::query::SessionArgs;
use crate::{diagnostics, model, progress};

#[derive(clap::Args)]
pub struct Args {
    /// The right trees, in Penn-style brackets [default: standard input]
    treebank: Option<PathBuf>,

    /// A model file [default: the built-in]
    #[arg(short, long)]
    model: Option<PathBuf>,

    /// Remove the spaces before parsing, and measure the segmentation too
    #[arg(long, conflicts_with = "preterminals")]
    unspaced: bool,

    /// Print a JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    session: SessionArgs,
    #[command(flatten)]
    encoding: EncodingArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (model, options) =
        (model::load(args.model.as_deref())?, args.session.options(&args.encoding)?);
    ensure!(model.has_grammar(), "the model is a plain n-gram, with no grammar to parse with");
    let path = args.treebank.clone().unwrap_or_else(|| "-".into());
    let labels = model.phrase_labels().collect();
    let trees =
        args.encoding.read(&path, |text, warnings| treebank::read_for(text, &labels, warnings))?;
    let bar = progress::bar(trees.len(), "parsing");
    let results: Vec<Result<Evaluation, QueryError>> = trees
        .par_iter()
        .map(|(_, tree)| Session::new(model.clone(), &options)?.evaluate(tree, args.unspaced))
        .inspect(|_| bar.inc(1))
        .collect();
    drop(bar);

    let mut total = Evaluation::default();
    for ((place, tree), result) in trees.iter().zip(results) {
        total += match result {
            Err(QueryError::Limit(limit)) => {
                diagnostics::warn(format!("{place}: the tree counts as unparsed: it is {limit}"));
                Evaluation { sentences: 1, words: tree.leaves().count(), ..Evaluation::default() }
            }
            other => other.into_diagnostic().wrap_err("cannot parse the treebank's sentences")?,
        };
    }
    let write = if args.json { write_json } else { write_text };
    output::print(|out| write(out, &total, args.unspaced))
}

fn write_text(out: &mut dyn Write, total: &Evaluation, unspaced: bool) -> io::Result<()> {
    field(out, "parsed", share_of_sentences(total.parsed, total.sentences))?;
    if total.pruned > 0 {
        field(out, "pruned", share_of_sentences(total.pruned, total.sentences))?;
    }
    for (rank, count) in EXACT_RANKS.into_iter().zip(total.exact) {
        field(out, &format!("Exact-{rank}"), share_of_sentences(count, total.sentences))?;
    }
    if total.parsed > 0 {
        let bits = total.cross_entropy();
        field(
            out,
            "entropy",
            format!("{bits:.3} bits a token (cross-entropy of the parsed sentences)"),
        )?;
    }
    if unspaced && total.parsed > 0 {
        let (all, parsed) = (100.0 * total.f1(), 100.0 * total.f1_of_parsed());
        field(out, "word F1", format!("{all:.2}%, and {parsed:.2}% on the parsed sentences"))?;
    }
    Ok(())
}

fn write_json(out: &mut dyn Write, total: &Evaluation, unspaced: bool) -> io::Result<()> {
    let mut object =
        json!({"sentences": total.sentences, "parsed": total.parsed, "pruned": total.pruned});
    for (rank, count) in EXACT_RANKS.into_iter().zip(total.exact) {
        object[format!("exact_{rank}")] = json!(count as f64 / total.sentences as f64);
    }
    object["cross_entropy"] = json!(total.cross_entropy());
    if unspaced {
        object["segmentation_f1"] = json!(total.f1());
        object["segmentation_f1_of_parsed"] = json!(total.f1_of_parsed());
    }
    output::json_line(out, &object)
}
