//! `lrlm score`: the probability of each sentence.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use lrlm_client::v1::SentenceScore;
use lrlm_formats::corpus::Line;
use miette::Result;
use serde::Serialize;

use crate::backend::{Backend, Kind, score_lines};
use crate::diagnostics::printable;
use crate::input::CorpusArgs;
use crate::query::QueryArgs;
use crate::{output, progress};

#[derive(clap::Args)]
pub struct Args {
    /// A sentence a line [default: standard input]
    file: Option<PathBuf>,

    /// The text has no spaces between its words: sum over every way to split it
    #[arg(long)]
    unspaced: bool,

    /// Print a JSON object for each sentence
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    corpus: CorpusArgs,
    #[command(flatten)]
    query: QueryArgs,
}

#[derive(Serialize)]
struct Scored<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a str>,
    text: String,
    log_prob: f64,
    raw_log_prob: f64,
    token_log_probs: &'a [f64],
    in_grammar: bool,
    pruned: bool,
}

pub fn run(args: Args) -> Result<()> {
    let mut backend = args.query.open()?;
    if args.file.is_none() && io::stdin().is_terminal() {
        return score_as_typed(&args, &mut *backend);
    }
    let (name, lines) = args.corpus.read_lines(args.file.as_deref(), &args.query.encoding)?;
    let kind = backend.kind();
    let bar = progress::bar(lines.len(), "scoring");
    score_lines(&mut *backend, &name, &lines, args.unspaced, |lines, scores| {
        bar.inc(lines.len() as u64);
        print(&args, kind, lines, &scores)
    })
}

fn score_as_typed(args: &Args, backend: &mut dyn Backend) -> Result<()> {
    let kind = backend.kind();
    args.corpus.each_typed_line(|name, line| {
        score_lines(backend, name, std::slice::from_ref(line), args.unspaced, |lines, scores| {
            print(args, kind, lines, &scores)
        })
    })
}

fn print(args: &Args, kind: Kind, lines: &[Line], scores: &[SentenceScore]) -> Result<()> {
    output::print(|out| {
        lines.iter().zip(scores).try_for_each(|(line, score)| match args.json {
            true => write_json(out, line, score),
            false => write_row(out, kind, line, score),
        })
    })
}

fn write_json(out: &mut dyn Write, line: &Line, score: &SentenceScore) -> io::Result<()> {
    let &SentenceScore { log_prob, raw_log_prob, ref token_log_probs, in_grammar, pruned } = score;
    let (id, text) = (line.id.as_deref(), line.words.join(" "));
    output::json_line(
        out,
        &Scored { id, text, log_prob, raw_log_prob, token_log_probs, in_grammar, pruned },
    )
}

fn write_row(
    out: &mut dyn Write,
    kind: Kind,
    line: &Line,
    score: &SentenceScore,
) -> io::Result<()> {
    let text = line.id.iter().chain(&line.words).map(String::as_str).collect::<Vec<_>>().join(" ");
    let verdict = kind.verdict(score.in_grammar, score.pruned);
    writeln!(out, "{:>10.4}  {verdict:<14}  {}", score.log_prob, printable(&text))
}
