//! Back-off n-grams in the ARPA format, whose figures are logs to base 10.

mod read;
mod write;

pub use read::read;
pub use write::write;

/// What ARPA files write for the log of zero.
const LOG_ZERO: f64 = -99.0;
