use std::error::Error as _;

use lrlm_proto::v1;
use tonic::{Code, Status};

/// Why a call, or one item of a frame, failed.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An address, certificate or token cannot be used.
    #[error("{0}")]
    Options(String),
    /// No replica could be reached in time.
    #[error("cannot reach the server at {address}: {cause}")]
    Unreachable { address: String, cause: String },
    /// The server answered with an error.
    #[error("{message}")]
    Refused { code: Code, message: String },
    /// A decoder lost its replica, and the next has another version of the model. Token ids and
    /// scores no longer hold, so decode the utterance again with a new decoder.
    #[error("the model changed from {old} to {new} in the middle of an utterance")]
    ModelChanged { old: String, new: String },
    /// A state was given to a decoder other than the one that made it.
    #[error("the state belongs to another decoder")]
    ForeignState,
    /// The server's answer does not fit the request.
    #[error("the server's answer is malformed: {0}")]
    Malformed(&'static str),
}

impl Error {
    /// The gRPC status code, if the server sent one.
    pub fn code(&self) -> Option<Code> {
        match self {
            Self::Refused { code, .. } => Some(*code),
            _ => None,
        }
    }

    /// Tells a lost replica, which is worth another try, from a refusal.
    pub(crate) fn from_status(status: &Status, address: &str) -> Self {
        // Only a status made on this side, from a broken connection, has a source.
        let cause = match status.source() {
            Some(source) => root_cause(source),
            None if status.code() == Code::Unavailable || is_from_balancer(status) => {
                status.message().to_owned()
            }
            None => {
                return Self::Refused { code: status.code(), message: status.message().to_owned() };
            }
        };
        Self::Unreachable { address: address.to_owned(), cause }
    }
}

/// Whether a balancer cut the response short because its replica died, or sent an error page
/// because it has none. The server's own errors never use `Unknown`, and tonic tells the other cases
/// only by their text.
fn is_from_balancer(status: &Status) -> bool {
    const CUT_SHORT: [&str; 3] =
        ["h2 protocol error", "Unexpected EOF", "Missing response message"];
    const ERROR_PAGE: &str = "while receiving response with status: 5";
    let message = status.message();
    status.code() == Code::Unknown
        || CUT_SHORT.iter().any(|sign| message.starts_with(sign))
        || status.code() == Code::Internal && message.contains(ERROR_PAGE)
}

pub(crate) fn root_cause(mut error: &(dyn std::error::Error + 'static)) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

impl From<v1::Error> for Error {
    fn from(error: v1::Error) -> Self {
        Self::Refused { code: Code::from_i32(error.code), message: error.message }
    }
}
