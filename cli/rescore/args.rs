//! The flags of `lrlm rescore`.

use std::num::NonZero;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use lrlm_engine::lattice::{Grid, RescoreOptions, Scales};
use lrlm_engine::limits::MAX_SWEEP_VALUES;
use lrlm_formats::lattice::{LatticeOptions, WordTable};
use lrlm_formats::text::nfc;
use miette::{IntoDiagnostic, Result, bail, ensure};

use super::worker::Task;
use crate::input::EncodingArgs;
use crate::query::SessionArgs;

const SWEPT_SCALES: &str = "4:20:1";
const SWEPT_PENALTIES: &str = "-16:16:2";

#[derive(clap::Args)]
pub struct Args {
    /// The model file
    #[arg(short, long, value_name = "FILE")]
    pub model: PathBuf,

    /// SLF, Kaldi text lattices or N-best lists: files, folders, or - [default: standard input]
    #[arg(value_name = "LATTICE")]
    pub lattices: Vec<PathBuf>,

    /// A file that names more lattices, one path on each line
    #[arg(long, value_name = "FILE")]
    pub list: Option<PathBuf>,

    /// Kaldi's words.txt, to read and write lattices with word ids
    #[arg(long, value_name = "FILE")]
    pub word_table: Option<PathBuf>,

    /// The length of a frame in Kaldi lattices
    #[arg(long, value_name = "SECONDS", default_value_t = LatticeOptions::default().frame_shift)]
    frame_shift: f64,

    /// Another label that is no word, and so takes no LM score and no penalty
    #[arg(long, value_name = "LABEL")]
    filler: Vec<String>,

    #[command(flatten)]
    pub encoding: EncodingArgs,

    #[command(flatten)]
    pub session: SessionArgs,

    /// What LM scores are multiplied by [default: 1, or 4:20:1 in a sweep]
    #[arg(long, value_name = "X", allow_hyphen_values = true, help_heading = "Scores")]
    lm_scale: Option<Values>,

    /// What each word adds to the score [default: 0, or -16:16:2 in a sweep]
    #[arg(long, value_name = "Y", allow_hyphen_values = true, help_heading = "Scores")]
    word_penalty: Option<Values>,

    /// What acoustic scores are multiplied by
    #[arg(long, value_name = "A", default_value_t = 1.0, help_heading = "Scores")]
    acoustic_scale: f64,

    /// The share of the LM score, from 0 to 1, that comes from the lattice and not the model
    #[arg(long, value_name = "W", default_value_t = 0.0, help_heading = "Scores")]
    old_lm_weight: f64,

    /// Search a lattice exactly up to this many pairs of node and model state, then with a beam
    #[arg(long, value_name = "N", default_value_t = RescoreOptions::default().max_states, help_heading = "Scores")]
    max_states: usize,

    /// What to write [default: text, or json with --nbest]
    #[arg(long, value_enum, help_heading = "Output")]
    format: Option<Format>,

    /// The same as --format json
    #[arg(long, conflicts_with = "format", help_heading = "Output")]
    json: bool,

    /// How many different sentences to give for each lattice, in JSON
    #[arg(long, value_name = "N", help_heading = "Output")]
    nbest: Option<usize>,

    /// Rescored lattices and confidences take in paths this close to the best, in LM log units
    #[arg(long, value_name = "B", default_value_t = RescoreOptions::default().lattice_beam, help_heading = "Output")]
    lattice_beam: f64,

    /// A file to write, or a folder (ending in /) that gets a file for each lattice
    #[arg(short, long, value_name = "PATH", help_heading = "Output")]
    pub output: Option<PathBuf>,

    /// Report the word error rate against these transcripts: `id word...` or TRN
    #[arg(long = "ref", value_name = "FILE", help_heading = "Evaluation")]
    pub reference: Option<PathBuf>,

    /// Compare with another system's transcripts, by a paired bootstrap
    #[arg(long, value_name = "FILE", requires = "reference", help_heading = "Evaluation")]
    pub baseline: Option<PathBuf>,

    /// Print the word error rate for each scale and penalty, given as FROM:TO:STEP or as A,B,C
    #[arg(long, requires = "reference", help_heading = "Evaluation")]
    #[arg(conflicts_with_all = ["output", "format", "json", "nbest", "baseline"])]
    sweep: bool,

    /// Rescore only part I of N, counting from 0
    #[arg(long, value_name = "I/N", default_value = "0/1", help_heading = "Batches")]
    pub shard: Shard,

    /// Go on from where a killed run with the same arguments stopped, if there was one
    #[arg(long, requires = "output", help_heading = "Batches")]
    pub resume: bool,

    /// How many lattices to search at once [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Batches")]
    pub threads: Option<NonZero<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// `id word word ...`
    Text,
    /// `word word ... (id)`
    Trn,
    /// A line for each word, with its time and confidence
    Ctm,
    /// A line for each lattice, with its N best sentences
    Json,
    /// The rescored lattice, in HTK's format
    Slf,
    /// The rescored lattice, in Kaldi's compact text format
    Kaldi,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Text => "txt",
            Self::Trn => "trn",
            Self::Ctm => "ctm",
            Self::Json => "json",
            Self::Slf => "slf",
            Self::Kaldi => "lat",
        }
    }
}

impl Args {
    pub fn format(&self) -> Format {
        let wants_json = self.json || self.nbest.is_some();
        self.format.unwrap_or(if wants_json { Format::Json } else { Format::Text })
    }

    pub fn task(&self) -> Result<Task> {
        let format = self.format();
        ensure!(self.nbest.is_none() || format == Format::Json, "--nbest needs --format json");
        ensure!(
            (1e-6..=1e3).contains(&self.frame_shift),
            "--frame-shift must be a time in seconds"
        );

        let defaults = Scales::default();
        let grid = Grid {
            lm_scales: self.values("--lm-scale", &self.lm_scale, defaults.lm, SWEPT_SCALES)?,
            word_penalties: self.values(
                "--word-penalty",
                &self.word_penalty,
                defaults.word_penalty,
                SWEPT_PENALTIES,
            )?,
        };
        let mut options = RescoreOptions {
            scales: Scales {
                acoustic: self.acoustic_scale,
                old_lm: self.old_lm_weight,
                ..defaults
            },
            nbest: self.nbest.unwrap_or(1),
            confidences: matches!(format, Format::Ctm | Format::Json),
            lattice: matches!(format, Format::Slf | Format::Kaldi),
            lattice_beam: self.lattice_beam,
            max_states: self.max_states,
            fillers: self.filler.iter().map(|filler| nfc(filler).into_owned()).collect(),
        };
        for point in grid.points() {
            (options.scales.lm, options.scales.word_penalty) = point;
            options.check().into_diagnostic()?;
        }

        let read_table =
            |path: &PathBuf| self.encoding.read(path, |text, _| WordTable::from_text(text));
        let reading = LatticeOptions {
            words: self.word_table.as_ref().map(read_table).transpose()?.map(Arc::new),
            frame_shift: self.frame_shift,
            encoding: self.encoding.options().encoding,
            ..LatticeOptions::default()
        };
        Ok(Task { reading, options, format, grid: self.sweep.then_some(grid) })
    }

    fn values(
        &self,
        flag: &str,
        given: &Option<Values>,
        one: f64,
        swept: &str,
    ) -> Result<Vec<f64>> {
        match given {
            Some(Values(values)) if values.len() > 1 && !self.sweep => {
                bail!("{flag} has several values, which needs --sweep; a decimal takes a point")
            }
            Some(Values(values)) => Ok(values.clone()),
            None if self.sweep => Ok(swept.parse::<Values>().expect("the default is valid").0),
            None => Ok(vec![one]),
        }
    }
}

/// One number, `A,B,C` or `FROM:TO:STEP`, in ascending order.
#[derive(Clone)]
struct Values(Vec<f64>);

impl FromStr for Values {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = |separator| {
            let parse = |part: &str| part.trim().parse().ok().filter(|x: &f64| x.is_finite());
            let numbers: Option<Vec<f64>> = text.split(separator).map(parse).collect();
            numbers.ok_or("expected a number, A,B,C or FROM:TO:STEP")
        };
        let mut values = if text.contains(':') {
            let (from, to, step) = match numbers(':')?[..] {
                [from, to, step] if from <= to && step > 0.0 => (from, to, step),
                _ => return Err("expected FROM:TO:STEP, ascending".to_owned()),
            };
            let rounded = |value: f64| (value * 1e9).round() / 1e9 + 0.0;
            let all = (0..=MAX_SWEEP_VALUES).map(|index| rounded(from + index as f64 * step));
            all.take_while(|&value| value <= rounded(to)).collect()
        } else {
            numbers(',')?
        };
        if values.len() > MAX_SWEEP_VALUES {
            return Err(format!("over the limit of {MAX_SWEEP_VALUES} values"));
        }
        values.sort_by(f64::total_cmp);
        values.dedup();
        Ok(Self(values))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) if index < count => Ok(Self { index, count }),
            _ => Err("expected I/N with I from 0 to N - 1, such as 0/4"),
        }
    }
}
