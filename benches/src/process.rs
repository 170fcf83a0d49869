//! Running the `lrlm` binary.

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use wait4::Wait4;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub peak_bytes: f64,
}

impl Cost {
    /// The shorter time, and the higher peak.
    pub fn or_quicker(self, other: Self) -> Self {
        let peak_bytes = self.peak_bytes.max(other.peak_bytes);
        Self { seconds: self.seconds.min(other.seconds), peak_bytes }
    }
}

pub fn lrlm(subcommand: &str) -> Result<Command> {
    let mut command = Command::new(crate::data::variable("LRLM_BIN")?);
    command.arg(subcommand).stdout(Stdio::null()).stderr(Stdio::null());
    Ok(command)
}

/// The quickest of several runs. A child's peak memory starts at its parent's, so call this before
/// loading anything.
pub fn measure(command: &mut Command, runs: usize) -> Result<Cost> {
    let mut best = Cost { seconds: f64::MAX, peak_bytes: 0.0 };
    for _ in 0..runs {
        let started = Instant::now();
        let used = command.spawn()?.wait4()?;
        ensure!(used.status.success(), "{command:?} failed");
        let (seconds, peak_bytes) = (started.elapsed().as_secs_f64(), used.rusage.maxrss as f64);
        best = best.or_quicker(Cost { seconds, peak_bytes });
    }
    Ok(best)
}
