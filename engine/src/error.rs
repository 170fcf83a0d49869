use crate::limits::LimitExceeded;

/// Why a query failed. The session stays usable after any of these.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum QueryError {
    #[error("no token has the id {0}")]
    UnknownToken(u32),
    #[error("the model has no slot {slot:?}; {choices}")]
    UnknownSlot { slot: String, choices: String },
    #[error("{0}")]
    BadWordList(String),
    #[error("{0}")]
    BadOption(String),
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    #[error("the request was cancelled")]
    Interrupted,
}
