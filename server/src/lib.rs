//! The gRPC server inside lrlm.
//!
//! [`Server`] owns the life of the process: listening, loading, reloading and draining. `rpc` turns
//! each call into queries on a `Lease`d engine session, and `workers` keeps the heavy ones off the
//! async runtime.
//!
//! This crate serves the `lrlm` binary and is no stable interface. Programs use `lrlm-client`.

mod auth;
#[cfg(unix)]
mod authority;
mod calls;
mod config;
mod error;
mod limits;
mod listener;
mod memory;
mod models;
mod routes;
mod rpc;
mod server;
mod sessions;
mod shared;
mod telemetry;
mod workers;

pub use config::{Address, Config, Tls};
pub use error::ServeError;
pub use limits::Limits;
pub use models::ModelSource;
pub use server::{Command, Server};
