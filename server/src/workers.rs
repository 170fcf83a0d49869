//! Runs heavy work off the async runtime, a bounded amount at a time.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use tokio::sync::Semaphore;

use crate::error::Failure;

/// Set once nobody waits for a job's result.
pub(crate) type Interrupt = Arc<AtomicBool>;

pub(crate) struct Workers {
    count: usize,
    free: Arc<Semaphore>,
}

impl Workers {
    pub(crate) fn new(count: usize) -> Self {
        Self { count, free: Arc::new(Semaphore::new(count)) }
    }

    pub(crate) fn busy(&self) -> usize {
        self.count - self.free.available_permits()
    }

    /// Waits for a worker and runs `job`. Dropping the future interrupts the job, and a panic in
    /// the job is this call's failure only.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Interrupt) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let permit = Arc::clone(&self.free).acquire_owned().await.map_err(|_| Failure::Stopping)?;
        let waiter = InterruptOnDrop(Interrupt::default());
        let interrupt = Arc::clone(&waiter.0);
        tokio::task::spawn_blocking(move || {
            let _permit = permit;
            job(&interrupt)
        })
        .await?
    }
}

/// For loops whose every turn may be a cache hit, at which the engine does not look at the flag.
pub(crate) fn check(interrupt: &Interrupt) -> Result<(), Failure> {
    if interrupt.load(Ordering::Relaxed) { Err(Failure::Cancelled) } else { Ok(()) }
}

struct InterruptOnDrop(Interrupt);

impl Drop for InterruptOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_fails_its_job_and_frees_its_worker() {
        let workers = Workers::new(1);
        let outcome = workers.run::<()>(|_| panic!("on purpose")).await;
        assert!(matches!(outcome, Err(Failure::Panicked)));
        assert_eq!(workers.run(|_| Ok(7)).await.unwrap(), 7);
    }

    #[tokio::test]
    async fn a_job_that_nobody_waits_for_is_interrupted() {
        let workers = Workers::new(1);
        let (started, has_started) = tokio::sync::oneshot::channel();
        let endless = workers.run::<()>(|interrupt| {
            started.send(()).unwrap();
            loop {
                check(interrupt)?;
                std::thread::yield_now();
            }
        });
        tokio::select! {
            _ = endless => panic!("the job ended by itself"),
            _ = has_started => {}
        }
        assert_eq!(workers.run(|_| Ok(7)).await.unwrap(), 7);
    }
}
