//! The server's log, on standard error.

use std::io::{self, IsTerminal};

use clap::ValueEnum;
use miette::Report;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    /// One object a line
    Json,
}

#[derive(clap::Args, Clone, Copy)]
pub struct LogArgs {
    /// How log lines look
    #[arg(long, env = "LRLM_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: Format,

    /// error, warn, info or debug. Debug logs each call and its error, which may quote users' words
    #[arg(long, env = "LRLM_LOG_LEVEL", value_name = "LEVEL", default_value = "info")]
    log_level: LevelFilter,
}

impl LogArgs {
    pub fn install(&self) {
        let filter = Targets::new()
            .with_target("lrlm", self.log_level)
            .with_default(self.log_level.min(LevelFilter::WARN));
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(io::stderr)
            .with_target(false)
            // Its way of reporting a closed standard error is to panic.
            .log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text => lines.with_ansi(io::stderr().is_terminal()).boxed(),
            Format::Json => lines.json().flatten_event(true).boxed(),
        };
        tracing_subscriber::registry().with(lines).with(filter).init();

        std::panic::set_hook(Box::new(|panic| {
            let place = panic.location().map(ToString::to_string);
            tracing::error!(place, "panicked; please report this bug");
            tracing::debug!(cause = ?panic.payload_as_str(), "the panic's message");
        }));
    }

    /// A collector of JSON would lose the plain message that every command ends with.
    pub fn report_fatal(&self, error: &Report) {
        if self.log_format == Format::Json {
            tracing::error!(cause = format!("{error:#}"), "cannot start");
        }
    }
}
