//! The `lrlm` command. Each subcommand has a file with its `Args` and its `run`.

mod diagnostics;
mod input;
mod ngram;
mod output;
mod progress;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A language-model server for speech recognition: a grammar and a few transcripts in one LR table
#[derive(Parser)]
#[command(name = "lrlm", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write an ARPA n-gram from a grammar, transcripts or both
    Ngram(ngram::Args),
}

impl Command {
    fn run(self) -> miette::Result<()> {
        match self {
            Self::Ngram(args) => ngram::run(args),
        }
    }
}

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        // As in `lrlm generate | head`: the reader has all that it wants.
        Err(_) if output::reader_is_gone() => ExitCode::SUCCESS,
        Err(error) => {
            diagnostics::error(&error);
            ExitCode::FAILURE
        }
    }
}
