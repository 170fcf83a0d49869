//! Where results go: standard output, or a file that is written whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use flate2::Compression;
use flate2::write::GzEncoder;
use miette::{IntoDiagnostic, Result, WrapErr, ensure};
use serde::Serialize;

use crate::diagnostics::printable;
use crate::progress;

static READER_IS_GONE: AtomicBool = AtomicBool::new(false);

/// Standard output that notices a closed pipe and keeps clear of progress bars.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        notice_closed_pipe(progress::suspend(|| io::stdout().write_all(bytes)))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        notice_closed_pipe(io::stdout().flush())
    }
}

fn notice_closed_pipe(result: io::Result<()>) -> io::Result<()> {
    result.inspect_err(|error| {
        READER_IS_GONE.fetch_or(error.kind() == io::ErrorKind::BrokenPipe, Ordering::Relaxed);
    })
}

/// Whether a write to standard output failed because the pipe was closed.
pub fn reader_is_gone() -> bool {
    READER_IS_GONE.load(Ordering::Relaxed)
}

/// Runs `write` on buffered standard output, and flushes. Unlike `println!` it never panics.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(Stdout);
    let written = write(&mut out).and_then(|()| out.flush());
    written.into_diagnostic().wrap_err("cannot write to standard output")
}

/// Writes one line of JSON. Negative infinity, which is probability zero, becomes `null`.
pub fn json_line(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}

/// Writes one line of a summary, with its value in the second column.
pub fn field(out: &mut dyn Write, name: &str, value: impl Display) -> io::Result<()> {
    writeln!(out, "{name:<12} {}", printable(&value.to_string()))
}

pub fn share_of_sentences(part: usize, whole: usize) -> String {
    format!("{part} of {whole} sentences ({:.1}%)", 100.0 * part as f64 / whole as f64)
}

/// Catches, before any long work, a missing folder or a slip such as `-o grammar.cfg`.
pub fn check_destination<'a>(
    path: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let mut inputs = inputs.into_iter();
    ensure!(folder_of(path).is_dir(), "cannot write {}: its folder does not exist", path.display());
    ensure!(!path.is_dir(), "cannot write {}: it is a folder", path.display());
    if let Some(target) = path.canonicalize().ok().filter(|target| target.is_file()) {
        let is_input = inputs.any(|input| input.canonicalize().is_ok_and(|input| input == target));
        ensure!(!is_input, "{} is both an input and the output", path.display());
    }
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Replaces the file at `path` once `write` has succeeded, and leaves it untouched otherwise.
/// `-` is standard output.
pub fn write_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if path == Path::new("-") {
        return print(write);
    }
    replace(path, write)
        .into_diagnostic()
        .wrap_err_with(|| format!("cannot write {}", path.display()))
}

pub fn is_gzip_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "gz")
}

/// Runs `write` on `out`, through gzip if `path` ends in `.gz`.
pub fn packed_by_name(
    path: &Path,
    out: &mut dyn Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    if !is_gzip_name(path) {
        return write(out);
    }
    let mut packed = BufWriter::new(GzEncoder::new(out, Compression::default()));
    write(&mut packed)?;
    packed.into_inner()?.try_finish()
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        write(&mut out).and_then(|()| out.flush())
    };
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe is written to, never replaced.
        return fill(&File::create(path)?);
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    // `File::create_new` gives the usual permissions, where a temporary file's are private.
    let temporary = tempfile::Builder::new()
        .prefix(".lrlm-")
        .make_in(folder_of(&path), |path| File::create_new(path))?;
    if let Some(old) = old {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    fill(temporary.as_file())?;
    temporary.as_file().sync_all()?;
    temporary.persist(path)?;
    Ok(())
}
