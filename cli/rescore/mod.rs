//! `lrlm rescore`: jobs flow from the inputs, through a pool of workers, to the output in order.

mod args;
mod destination;
mod inputs;
mod jobs;
mod journal;
mod pool;
mod report;
mod scoring;
mod worker;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::num::NonZero;

pub use args::Args;
use lrlm_engine::limits::{MAX_LATTICE_SESSION_BYTES, MAX_LATTICE_THREADS};
use lrlm_engine::{Session, SessionOptions};
use miette::{IntoDiagnostic, Result};
pub use report::SomeFailed;

use self::destination::Destination;
use self::jobs::Jobs;
use self::report::Report;
use self::worker::Task;
use crate::{model, progress};

pub fn run(args: Args) -> Result<()> {
    let task = args.task()?;
    let files = inputs::find(&args)?;
    let model = model::load(Some(&args.model))?;
    let mut session_options = args.session.options(&args.encoding)?;
    // `--max-states` bounds the work on a lattice, whatever a session has cached.
    session_options.limits.max_work = u64::MAX;
    session_options.limits.max_bytes = MAX_LATTICE_SESSION_BYTES;
    let threads = args.threads.or_else(|| std::thread::available_parallelism().ok());
    let sessions = (0..threads.map_or(1, NonZero::get).min(MAX_LATTICE_THREADS))
        .map(|_| Session::new(model.clone(), &session_options).into_diagnostic())
        .collect::<Result<Vec<_>>>()?;

    let mut report = Report::new(&args, &task, &sessions[0])?;
    let mut jobs = Jobs::new(&files, &task.reading, args.shard);
    let settings = settings(model.fingerprint(), &session_options, &task, &args);
    let mut destination = Destination::open(&args, settings, &mut jobs, &mut report)?;

    let bar = match files.len() {
        1 => progress::spinner("rescoring"),
        count => progress::bar(count, "rescoring"),
    };
    pool::map_in_order(
        jobs,
        sessions,
        |session, job| (job.file, task.run(job, session)),
        |(file, finished)| {
            destination.write(finished)?.iter().for_each(|outcome| report.add(outcome));
            bar.set_position(file as u64 + 1);
            bar.set_message(format!("rescoring: {} done", report.lattices()));
            Ok(())
        },
    )?;
    drop(bar);
    destination.finish()?;
    report.finish()
}

/// A digest of all that decides the output, so that a run resumes only as it began.
fn settings(fingerprint: &str, session: &SessionOptions, task: &Task, args: &Args) -> u64 {
    let mut hasher = DefaultHasher::new();
    let SessionOptions { level, beam, word_lists, .. } = session;
    format!("{:?}", (fingerprint, level, beam, word_lists)).hash(&mut hasher);
    format!("{:?}", (&task.options, task.format, &task.reading, args.shard)).hash(&mut hasher);
    hasher.finish()
}
