//! Lends engine sessions to calls, keeps the warm ones between calls, and holds all to one budget.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use dashmap::DashMap;
use lrlm_engine::{
    Level, Session, SessionLimits, SessionOptions, SessionStats, State, limits::LimitExceeded,
    source::WordList,
};

use crate::{error::Failure, memory::Share, models::Version, shared::Shared, workers::Interrupt};

/// The warmest few idle sessions wait long for a caller. The rest only bridge a dip in the load.
const LASTING_SESSIONS: usize = 4;
const LONG_WAIT: Duration = Duration::from_secs(600);
const SHORT_WAIT: Duration = Duration::from_secs(5);
/// A cache this small is not worth shrinking.
const MIN_CACHE_BYTES: usize = 64 << 10;

/// What a caller asks of a session.
pub(crate) struct Query {
    pub(crate) level: Level,
    pub(crate) beam: Option<f64>,
    pub(crate) word_lists: Vec<WordList>,
}

/// Sessions of one level and beam can stand in for each other.
type Kind = (Level, Option<u64>);

impl Query {
    /// A session with word lists has none: nobody else may see them.
    fn kind(&self) -> Option<Kind> {
        self.word_lists.is_empty().then(|| (self.level, self.beam.map(f64::to_bits)))
    }
}

struct Idle {
    session: Box<Session>,
    bytes: Share,
    since: Instant,
}

/// The idle sessions of one version of a model, the warmest of each kind last.
#[derive(Default)]
pub(crate) struct Pool(DashMap<Kind, Vec<Idle>>);

impl Pool {
    fn take(&self, kind: Kind) -> Option<Idle> {
        self.0.get_mut(&kind)?.pop()
    }

    fn put(&self, kind: Kind, idle: Idle) {
        let mut waiting = self.0.entry(kind).or_default();
        let place = waiting.partition_point(|other| other.bytes.amount() <= idle.bytes.amount());
        waiting.insert(place, idle);
    }

    /// Drops the sessions that nobody has used for long, and then the coldest while `is_tight`.
    pub(crate) fn shrink(&self, is_tight: impl Fn() -> bool) {
        self.0.retain(|_, waiting| {
            let mut warmer = waiting.len();
            waiting.retain(|idle| {
                warmer -= 1;
                let wait = if warmer < LASTING_SESSIONS { LONG_WAIT } else { SHORT_WAIT };
                idle.since.elapsed() < wait && !is_tight()
            });
            !waiting.is_empty()
        });
    }
}

/// A session in use. Dropping the lease returns it to its pool.
pub(crate) struct Lease {
    shared: Arc<Shared>,
    pub(crate) version: Arc<Version>,
    kind: Option<Kind>,
    /// Only `drop` takes it.
    session: Option<Box<Session>>,
    bytes: Share,
    /// What the last compaction could not free.
    live_bytes: usize,
    reported: SessionStats,
}

impl Lease {
    /// A session from the pool, which costs next to nothing.
    pub(crate) fn warm(
        shared: &Arc<Shared>,
        version: &Arc<Version>,
        query: &Query,
    ) -> Option<Self> {
        let idle = version.pool.take(query.kind()?)?;
        Some(Self::of(shared, version, query.kind(), idle.session))
    }

    /// A session from the pool, or else a new one. Filling word lists is heavy work.
    pub(crate) fn new(
        shared: &Arc<Shared>,
        version: &Arc<Version>,
        query: Query,
    ) -> Result<Self, Failure> {
        if let Some(lease) = Self::warm(shared, version, &query) {
            return Ok(lease);
        }
        let (kind, limits) = (query.kind(), &shared.limits);
        let limits = SessionLimits {
            // Half of the budget, so that one busy session does not keep it exceeded.
            cache_bytes: limits.cache_bytes.min(limits.stream_bytes) / 2,
            max_bytes: limits.stream_bytes,
            max_work: limits.work,
        };
        let Query { level, beam, word_lists } = query;
        let options = SessionOptions { level, beam, word_lists, limits };
        let session = Session::new(Arc::clone(&version.model), &options)?;
        let mut lease = Self::of(shared, version, kind, Box::new(session));
        lease.check_memory()?;
        Ok(lease)
    }

    fn of(
        shared: &Arc<Shared>,
        version: &Arc<Version>,
        kind: Option<Kind>,
        session: Box<Session>,
    ) -> Self {
        let mut bytes = shared.session_bytes.share();
        bytes.set(session.memory_bytes());
        Self {
            shared: Arc::clone(shared),
            version: Arc::clone(version),
            kind,
            bytes,
            // A new session with word lists holds nothing but them.
            live_bytes: if kind.is_none() { session.memory_bytes() } else { 0 },
            reported: session.stats(),
            session: Some(session),
        }
    }

    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.shared
    }

    pub(crate) fn session(&mut self) -> &mut Session {
        self.session.as_mut().expect("a lease holds its session until it is dropped")
    }

    /// Starts the count of work afresh, for a job on a worker.
    pub(crate) fn start_request(&mut self, interrupt: &Interrupt) {
        self.session().start_request(Some(Arc::clone(interrupt)));
    }

    /// Brings the totals and the metrics up to date.
    pub(crate) fn account(&mut self) {
        let (bytes, stats) = (self.session().memory_bytes(), self.session().stats());
        self.bytes.set(bytes);
        self.shared.metrics.cache_use(&self.reported, &stats);
        self.reported = stats;
    }

    /// Fails if all sessions together are past their limit even without the idle ones.
    pub(crate) fn check_memory(&mut self) -> Result<(), LimitExceeded> {
        self.account();
        let (total, limit) = (&self.shared.session_bytes, self.shared.limits.memory_bytes);
        if total.get() > limit {
            self.shared.models.shrink_pools(|| total.get() > limit);
        }
        LimitExceeded::check(total.get(), limit, "bytes of memory for all calls and streams")
    }

    /// Whether this session is past its own budget, or past its share while all are past theirs.
    pub(crate) fn should_compact(&mut self) -> bool {
        let bytes = self.session().memory_bytes();
        let limits = &self.shared.limits;
        // Waiting for it to double keeps the cost of compaction in proportion to the work done.
        let halfway_to_limit = self.live_bytes.midpoint(limits.stream_bytes);
        if bytes <= (2 * self.live_bytes).min(halfway_to_limit).max(MIN_CACHE_BYTES) {
            return false;
        }
        let budget = limits.cache_bytes.min(limits.memory_bytes / 2);
        let takes_too_much = self.bytes.others() + bytes > budget
            && bytes > budget / self.shared.open_calls().max(1);
        takes_too_much || self.session().over_budget()
    }

    /// Frees all but `live`, and rewrites it.
    pub(crate) fn compact(&mut self, live: &mut [State]) {
        self.account();
        self.session().retain(live);
        self.account();
        self.live_bytes = self.bytes.amount();
        self.shared.metrics.compactions.increment(1);
    }

    /// For a caller that holds no state between the items of a batch.
    pub(crate) fn make_room(&mut self) -> Result<(), LimitExceeded> {
        if self.should_compact() {
            self.compact(&mut []);
        }
        self.check_memory()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // A panic may have left the session half changed.
        if std::thread::panicking() {
            return;
        }
        self.account();
        let fits = self.shared.session_bytes.get() <= self.shared.limits.cache_bytes;
        if let (Some(kind), Some(session)) = (self.kind, self.session.take())
            && fits
            && !session.over_budget()
        {
            let bytes = std::mem::replace(&mut self.bytes, self.shared.session_bytes.share());
            self.version.pool.put(kind, Idle { session, bytes, since: Instant::now() });
        }
    }
}
