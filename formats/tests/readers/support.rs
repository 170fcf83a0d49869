use std::fmt::Debug;
use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::{Compression, write::GzEncoder};
use lrlm_formats::{Error, Result, Text, TextOptions};

pub fn text(content: &str) -> Text {
    Text::new("input", content)
}

pub fn load(path: &Path) -> Text {
    Text::read(path, &TextOptions::default(), &mut Vec::new()).unwrap()
}

pub fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("LRLM_DATA").expect("LRLM_DATA names the data folder"))
        .join(path)
}

/// The files under a folder whose names end in one of `endings`.
pub fn files(folder: &Path, endings: &[&str]) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(files(&path, endings));
        } else if endings.iter().any(|ending| path.to_string_lossy().ends_with(ending)) {
            found.push(path);
        }
    }
    found
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[track_caller]
pub fn assert_says(message: &Error, line: impl Into<Option<usize>>, words: &str) {
    assert!(message.to_string().contains(words), "{words:?} is not in: {message}");
    assert_eq!(message.line, line.into(), "{message}");
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T>, line: impl Into<Option<usize>>, words: &str) {
    assert_says(&result.unwrap_err(), line, words);
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64) {
    assert!((actual - expected).abs() <= 1e-6 * expected.abs(), "{actual} is not {expected}");
}

pub fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}
