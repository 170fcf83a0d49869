//! Reads model files, and reads them again when they change.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    error::Error,
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use lrlm_engine::Model;
use tracing::{error, info, warn};

use super::Version;
use crate::{ServeError, sessions::Pool, shared::Shared};

type BoxError = Box<dyn Error + Send + Sync>;

/// Where models come from.
pub enum ModelSource {
    /// A model file, or a folder whose `.lrlm` files are models. Both are watched for changes.
    Path(PathBuf),
    /// A model that is built at the start.
    Built { name: String, build: Box<dyn FnOnce() -> Result<Model, BoxError> + Send> },
}

/// Tells whether a file has changed, without reading it.
#[derive(PartialEq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// The inode and its change time, which differ even if a copy keeps the modification time.
    identity: (u64, i64, i64),
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let file = fs::metadata(path).ok()?;
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            (file.ino(), file.ctime(), file.ctime_nsec())
        };
        #[cfg(not(unix))]
        let identity = (0, 0, 0);
        Some(Self { length: file.len(), modified: file.modified().ok(), identity })
    }
}

struct Seen {
    /// As of the last reading, whether or not that worked.
    stamp: Option<Stamp>,
    was_missing: bool,
}

pub(crate) struct Loader {
    shared: Arc<Shared>,
    files: Vec<PathBuf>,
    folders: Vec<PathBuf>,
    seen: BTreeMap<String, Seen>,
    /// So that a lasting fault is logged once.
    listing_failed: bool,
}

impl Loader {
    /// Loads every model. At the start any fault is fatal, which halts a bad rollout.
    pub(crate) fn load(shared: Arc<Shared>, sources: Vec<ModelSource>) -> Result<Self, ServeError> {
        let (files, folders, seen) = Default::default();
        let mut loader = Self { shared, files, folders, seen, listing_failed: false };
        for source in sources {
            match source {
                ModelSource::Path(path) if path.is_dir() => loader.folders.push(path),
                ModelSource::Path(path) => loader.files.push(path),
                ModelSource::Built { name, build } => {
                    let model = build()
                        .map_err(|source| ServeError::Model { name: name.clone(), source })?;
                    loader.publish(&name, model);
                }
            }
        }
        for (name, path) in loader.list()? {
            loader.read(&name, &path)?;
        }
        match loader.folders.first() {
            Some(folder) if loader.seen.is_empty() => Err(ServeError::EmptyFolder(folder.clone())),
            _ => Ok(loader),
        }
    }

    /// Follows the files. Whatever cannot be read leaves what is being served as it is.
    pub(crate) fn reload(&mut self) {
        let listed = self.list();
        if let (Err(fault), false) = (&listed, self.listing_failed) {
            error!(cause = ?causes(fault), "cannot list the models; all stay as they are");
        }
        self.listing_failed = listed.is_err();
        let Ok(listed) = listed else { return };

        for (name, path) in &listed {
            if self.seen.get(name).is_some_and(|seen| seen.stamp == Stamp::of(path)) {
                continue;
            }
            match self.read(name, path) {
                Ok(is_new) => self.shared.metrics.reloads.increment(is_new.into()),
                Err(fault) => {
                    self.shared.metrics.failed_reloads.increment(1);
                    error!(model = name, cause = ?causes(&fault), "cannot reload; any old version stays");
                }
            }
        }
        // A file must be missing twice running, since some tools replace one by removing it first.
        self.seen.retain(|name, seen| {
            let is_missing = !listed.contains_key(name);
            let is_gone = is_missing && seen.was_missing;
            seen.was_missing = is_missing;
            if is_gone {
                self.shared.models.update(|versions| drop(versions.remove(name)));
                warn!(model = name, "unloaded, since its file is gone");
            }
            !is_gone
        });
    }

    /// Each model's name and file.
    fn list(&self) -> Result<BTreeMap<String, PathBuf>, ServeError> {
        let mut paths = self.files.clone();
        for folder in &self.folders {
            paths.extend(model_files(folder).map_err(|cause| cannot_load(folder, cause))?);
        }
        let mut listed = BTreeMap::new();
        for path in paths {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            match listed.entry(name) {
                Entry::Vacant(entry) => entry.insert(path),
                Entry::Occupied(entry) => {
                    return Err(ServeError::DuplicateName(entry.remove_entry().0));
                }
            };
        }
        Ok(listed)
    }

    /// True if the content is new. One replacement can change the stamp twice.
    fn read(&mut self, name: &str, path: &Path) -> Result<bool, ServeError> {
        // Stamped first, so that a change during the reading is seen next time.
        self.seen.insert(name.to_owned(), Seen { stamp: Stamp::of(path), was_missing: false });
        let loaded = std::panic::catch_unwind(|| Model::load(path))
            .map_err(|_| cannot_load(path, "the loader met a bug"))?;
        Ok(self.publish(name, loaded.map_err(|cause| cannot_load(path, cause))?))
    }

    fn publish(&self, name: &str, model: Model) -> bool {
        let fingerprint = model.fingerprint().to_owned();
        // The same content keeps its warm sessions.
        if self.shared.models.all().get(name).is_some_and(|old| old.fingerprint() == fingerprint) {
            return false;
        }
        let version = Arc::new(Version {
            name: name.to_owned(),
            model: Arc::new(model),
            pool: Pool::default(),
            sentences: self.shared.metrics.sentences_of(name),
        });
        self.shared.models.update(|versions| drop(versions.insert(name.to_owned(), version)));
        info!(model = name, fingerprint, "loaded");
        true
    }
}

/// Hidden files are left out: they are how tools write a file before renaming it.
fn model_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if !is_hidden && entry.path().extension().is_some_and(|extension| extension == "lrlm") {
            paths.push(entry.path());
        }
    }
    Ok(paths)
}

fn cannot_load(path: &Path, cause: impl Into<BoxError>) -> ServeError {
    ServeError::Model { name: path.display().to_string(), source: cause.into() }
}

fn causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
