use std::time::Duration;

use tokio::time::Instant;

use crate::Error;

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// Paces the tries of one call: at once, then ever more slowly, then not at all.
pub(crate) struct Retry {
    patience: Duration,
    first_failure: Option<Instant>,
    pause: Duration,
}

impl Retry {
    pub(crate) fn new(patience: Duration) -> Self {
        Self { patience, first_failure: None, pause: Duration::ZERO }
    }

    /// Waits for the next try, or gives `error` back if there should be none.
    pub(crate) async fn after(&mut self, error: Error) -> Result<(), Error> {
        let first_failure = *self.first_failure.get_or_insert_with(Instant::now);
        if !matches!(error, Error::Unreachable { .. }) || first_failure.elapsed() >= self.patience {
            return Err(error);
        }
        tokio::time::sleep(self.pause).await;
        self.pause = (self.pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
        Ok(())
    }
}
