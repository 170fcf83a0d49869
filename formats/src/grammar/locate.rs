//! Where the local file for a JSGF import or an SRGS URI may be.

use std::path::{Path, PathBuf};

use crate::quoted;

/// The paths, relative to a search folder, that may hold a JSGF grammar such as `com.acme.polite`.
pub(super) fn jsgf_paths(grammar: &str) -> Result<Vec<PathBuf>, String> {
    if grammar.contains(['/', '\\', ':']) || grammar.split('.').any(str::is_empty) {
        return Err(format!("{} is not a grammar's name", quoted(grammar)));
    }
    let mut stems =
        vec![grammar.replace('.', "/"), grammar.to_owned(), simple_name(grammar).to_owned()];
    stems.dedup();
    let paths = stems
        .iter()
        .flat_map(|stem| ["gram", "jsgf"].map(|extension| format!("{stem}.{extension}").into()));
    Ok(paths.collect())
}

/// `polite` for `com.acme.polite`.
pub(super) fn simple_name(grammar: &str) -> &str {
    grammar.rsplit('.').next().unwrap_or(grammar)
}

/// The folder that `com/acme` is in, if a grammar of the package `com.acme` is filed that way.
pub(super) fn package_root(folder: &Path, grammar: &str) -> Option<PathBuf> {
    let package = PathBuf::from(grammar.rsplit_once('.')?.0.replace('.', "/"));
    let folder =
        folder.join(".").canonicalize().ok().filter(|folder| folder.ends_with(&package))?;
    folder.ancestors().nth(package.components().count()).map(Path::to_owned)
}

/// The path that a URI with no fragment stands for, relative to its grammar's folder or absolute.
pub(super) fn uri_path(uri: &str, base: Option<&str>) -> Result<PathBuf, String> {
    let path = local_path(uri)?;
    match base.filter(|_| path.is_relative()) {
        Some(base) if base.ends_with('/') => Ok(local_path(base)?.join(path)),
        Some(base) => Ok(local_path(base)?.with_file_name(path)),
        None => Ok(path),
    }
}

fn local_path(uri: &str) -> Result<PathBuf, String> {
    let is_scheme = |name: &str| {
        name.len() > 1 && name.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    };
    let path = match uri.split_once(':') {
        Some(("file", path)) => Some(
            path.strip_prefix("//localhost")
                .or(path.strip_prefix("//"))
                .filter(|path| path.starts_with('/'))
                .unwrap_or(path),
        ),
        Some((scheme, _)) if is_scheme(scheme) => None,
        _ => Some(uri),
    };
    // Two slashes start the name of another machine.
    let path = path.map(percent_decoded).filter(|path| !path.replace('\\', "/").starts_with("//"));
    path.map(PathBuf::from)
        .ok_or_else(|| format!("{} is not a local file, and nothing is ever fetched", quoted(uri)))
}

pub(super) fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let escape = piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escape.unwrap_or(b'%'));
        bytes.extend(&piece.as_bytes()[if escape.is_some() { 2 } else { 0 }..]);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
