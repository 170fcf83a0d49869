use std::sync::Arc;

use subtle::ConstantTimeEq;
use tonic::{Request, Status, service::Interceptor};

use crate::{error::Failure, telemetry::Metrics};

/// Refuses a call without the bearer token, before its message is read.
#[derive(Clone)]
pub(crate) struct RequireToken {
    token: Option<Arc<str>>,
    refused: metrics::Counter,
}

impl RequireToken {
    pub(crate) fn new(token: Option<&str>, metrics: &Metrics) -> Self {
        Self { token: token.map(Arc::from), refused: metrics.unauthenticated.clone() }
    }
}

impl Interceptor for RequireToken {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        let Some(token) = &self.token else { return Ok(request) };
        let header = request.metadata().get("authorization").and_then(|value| value.to_str().ok());
        let (scheme, given) = header.and_then(|text| text.split_once(' ')).unwrap_or_default();
        if scheme.eq_ignore_ascii_case("bearer") && given.as_bytes().ct_eq(token.as_bytes()).into()
        {
            return Ok(request);
        }
        self.refused.increment(1);
        Err(Failure::Unauthenticated.into())
    }
}
