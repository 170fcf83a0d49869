//! Reading and gunzip, with the size checked as the bytes arrive.

use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;
use lrlm_engine::limits::LimitExceeded;

use crate::{Error, Result};

const GZIP: &[u8] = b"\x1f\x8b";
/// Past this fraction of the limit a gzip file is measured before it is kept, so that a bomb
/// costs little memory.
const UNMEASURED_PARTS: usize = 16;
const NOT_TEXT: [(&[u8], &str); 9] = [
    (b"PK\x03\x04", "a zip archive or an Office document"),
    (b"\xd0\xcf\x11\xe0", "an Office document"),
    (b"\xfd7zXZ\0", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"{\\rtf", "rich text"),
    (b"Trie Language Model", "a binary Sphinx model"),
    (b"\x11\0\0\0Darpa Trigram LM", "a binary Sphinx model"),
    (b"mmap lm http:", "a binary KenLM model"),
];

pub(super) fn unreadable(name: &str, error: &io::Error) -> Error {
    Error::new(name, None, format!("cannot be read: {error}"))
}

pub(super) fn read_bounded(name: &str, reader: impl Read, max_bytes: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    one_past(reader, max_bytes)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(name, &error))?;
    check_size(name, bytes.len(), max_bytes, "bytes in a file")?;
    Ok(bytes)
}

/// Gunzips the bytes if they are gzip, whatever the file's name.
pub(super) fn inflate(name: &str, bytes: Vec<u8>, max_bytes: usize) -> Result<Vec<u8>> {
    let bytes = if bytes.starts_with(GZIP) { gunzip(name, &bytes, max_bytes)? } else { bytes };
    match NOT_TEXT.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, kind)) => Err(Error::new(name, None, format!("this file is {kind}"))
            .with_help("save it as plain text, which may be gzipped")),
        None => Ok(bytes),
    }
}

fn gunzip(name: &str, packed: &[u8], max_bytes: usize) -> Result<Vec<u8>> {
    let damaged =
        |error| Error::new(name, None, format!("damaged or truncated gzip data: {error}"));
    let mut decoder = one_past(MultiGzDecoder::new(packed), max_bytes);
    let mut bytes = Vec::new();
    let kept = decoder
        .by_ref()
        .take((max_bytes / UNMEASURED_PARTS) as u64)
        .read_to_end(&mut bytes)
        .map_err(damaged)?;
    let rest = io::copy(&mut decoder, &mut io::sink()).map_err(damaged)? as usize;
    check_size(name, kept + rest, max_bytes, "bytes in a file after gunzip")?;
    if rest > 0 {
        bytes.clear();
        bytes.reserve_exact(kept + rest);
        MultiGzDecoder::new(packed).read_to_end(&mut bytes).map_err(damaged)?;
    }
    Ok(bytes)
}

fn one_past<R: Read>(reader: R, max_bytes: usize) -> io::Take<R> {
    reader.take((max_bytes as u64).saturating_add(1))
}

fn check_size(name: &str, size: usize, max_bytes: usize, what: &'static str) -> Result<()> {
    LimitExceeded::check(size, max_bytes, what)
        .map_err(|limit| Error::over_limit(name, None, limit))
}
