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

pub fn lrlm(subcommand: &str) -> Result<Command> {
    let mut command = Command::new(crate::data::variable("LRLM_BIN")?);
    command.arg(subcommand).stdout(Stdio::null()).stderr(Stdio::null());
    Ok(command)
}

/// The quickest of several runs.
pub fn measure(command: &mut Command, runs: usize) -> Result<Cost> {
    // A child's peak starts at its parent's, which this resets to what is in use now.
    std::fs::write("/proc/self/clear_refs", "5")?;
    let mut best = Cost { seconds: f64::MAX, peak_bytes: 0.0 };
    for _ in 0..runs {
        let started = Instant::now();
        let used = command.spawn()?.wait4()?;
        ensure!(used.status.success(), "{command:?} failed");
        best = Cost {
            seconds: best.seconds.min(started.elapsed().as_secs_f64()),
            peak_bytes: best.peak_bytes.max(used.rusage.maxrss as f64),
        };
    }
    Ok(best)
}
