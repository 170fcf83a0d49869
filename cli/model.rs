//! Loads the model that `-m` names.

use std::path::Path;
use std::sync::Arc;

use lrlm_engine::Model;
use miette::{Result, miette};

use crate::{builtin, progress};

/// With no path, the built-in model.
pub fn load(path: Option<&Path>) -> Result<Arc<Model>> {
    let _spinner = progress::spinner("loading the model");
    match path {
        Some(path) => Model::load(path).map_err(|error| miette!("{}: {error}", path.display())),
        None => builtin::model(),
    }
    .map(Arc::new)
}
