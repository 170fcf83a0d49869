//! Reads the user's text files, and prints what their readers warn of.

use std::path::{Path, PathBuf};

use lrlm_engine::source::Sentence;
use lrlm_formats::corpus::{self, CorpusOptions, Line};
use lrlm_formats::grammar::{self, GrammarFile, GrammarOptions};
use lrlm_formats::{Encoding, Text, TextOptions, Warning};
use miette::{IntoDiagnostic, MietteDiagnostic, Report, Result, WrapErr};

use crate::{diagnostics, output};

#[derive(clap::Args, Clone, Default)]
pub struct EncodingArgs {
    /// The encoding of files that are not Unicode, such as windows-1252, shift_jis or euc-jp
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
}

impl EncodingArgs {
    pub fn options(&self) -> TextOptions {
        TextOptions { encoding: self.encoding, ..TextOptions::default() }
    }

    /// Decodes a file, or standard input for `-`, and gives it to one format's reader.
    pub fn read<T>(
        &self,
        path: &Path,
        reader: impl FnOnce(&Text, &mut Vec<Warning>) -> lrlm_formats::Result<T>,
    ) -> Result<T> {
        with_warnings(|warnings| reader(&Text::read(path, &self.options(), warnings)?, warnings))
    }
}

pub fn with_warnings<T>(
    read: impl FnOnce(&mut Vec<Warning>) -> lrlm_formats::Result<T>,
) -> Result<T> {
    let mut warnings = Vec::new();
    let result = read(&mut warnings);
    warnings.iter().for_each(diagnostics::warn);
    result.map_err(file_error)
}

pub fn file_error(mut error: lrlm_formats::Error) -> Report {
    let help = error.help.take();
    let message = diagnostics::printable(&error.to_string()).into_owned();
    MietteDiagnostic { help, ..MietteDiagnostic::new(message) }.into()
}

#[derive(clap::Args)]
pub struct GrammarArgs {
    /// The rule that sentences start from, in place of the grammar's own choice
    #[arg(long, value_name = "RULE", requires = "grammar")]
    start: Option<String>,

    /// Another folder in which to look for imported grammars
    #[arg(long, value_name = "FOLDER", requires = "grammar")]
    import_path: Vec<PathBuf>,

    /// Lines of `word TAB preterminal [TAB weight]`
    #[arg(long, value_name = "FILE")]
    pub lexicon: Option<PathBuf>,
}

impl GrammarArgs {
    /// Fails if the grammar draws on `output`.
    pub fn read(&self, path: &Path, encoding: &EncodingArgs, output: &Path) -> Result<GrammarFile> {
        let options = GrammarOptions {
            start: self.start.clone(),
            import_paths: self.import_path.clone(),
            text: encoding.options(),
        };
        let file = encoding.read(path, |text, warnings| grammar::read(text, &options, warnings))?;
        output::check_destination(output, &file.companions)?;
        Ok(file)
    }
}

#[derive(clap::Args)]
pub struct CorpusArgs {
    /// Each line of transcripts starts with an utterance id, as in Kaldi's `text`
    #[arg(long)]
    kaldi_ids: bool,
}

impl CorpusArgs {
    pub fn options(&self) -> CorpusOptions {
        CorpusOptions { ids: self.kaldi_ids }
    }

    pub fn read(&self, path: &Path, encoding: &EncodingArgs) -> Result<Vec<Sentence>> {
        encoding.read(path, |text, warnings| corpus::read(text, &self.options(), warnings))
    }

    /// Hands `take` each line of a terminal as it is typed, with a name for the terminal.
    pub fn each_typed_line(&self, mut take: impl FnMut(&str, &Line) -> Result<()>) -> Result<()> {
        diagnostics::note("Type a sentence a line. Ctrl-D ends.");
        for typed in std::io::stdin().lines() {
            let text =
                Text::new("<stdin>", typed.into_diagnostic().wrap_err("cannot read the terminal")?);
            let lines =
                with_warnings(|warnings| corpus::read_lines(&text, &self.options(), warnings))?;
            lines.iter().try_for_each(|line| take(text.name(), line))?;
        }
        Ok(())
    }

    /// The file's name and all its lines, blank ones included. With no path, standard input.
    pub fn read_lines(
        &self,
        path: Option<&Path>,
        encoding: &EncodingArgs,
    ) -> Result<(String, Vec<Line>)> {
        encoding.read(path.unwrap_or(Path::new("-")), |text, warnings| {
            Ok((text.name().to_owned(), corpus::read_lines(text, &self.options(), warnings)?))
        })
    }
}
