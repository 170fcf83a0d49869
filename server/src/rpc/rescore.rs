//! `Rescore`. Each lattice is read and searched as one job, so a stream holds one at a time.

use std::{io::Cursor, sync::Arc, time::Instant};

use lrlm_engine::lattice::{self, Hypothesis, Lattice, RescoreOptions, Scales};
use lrlm_formats::Warning;
use lrlm_formats::lattice::{LatticeOptions, Record, Records, WordTable};
use lrlm_proto::v1::{self, rescore_response::Outcome};
use prost::Message;
use tonic::Streaming;

use super::{
    messages::{self, ResponseSize},
    stream::Peer,
};
use crate::{
    calls::Rpc, error::Failure, models::Version, sessions::Lease, shared::Shared,
    workers::Interrupt,
};

pub(super) async fn serve(
    shared: Arc<Shared>,
    mut peer: Peer<Streaming<v1::RescoreRequest>, v1::RescoreResponse>,
) -> Result<(), Failure> {
    let Some(mut request) = peer.receive().await? else { return Ok(()) };
    let start = request.start.take();
    let mut only_starts = start.is_some() && request.lattice.is_empty() && request.name.is_empty();
    let start = start.unwrap_or_default();
    let (version, for_worker) = (shared.model(&start.model).await?, Arc::clone(&shared));
    let mut rescorer =
        shared.workers.run(move |_| Rescorer::new(&for_worker, &version, start)).await?;

    for request_index in 0.. {
        let mut file = File::new(request, request_index, std::mem::take(&mut only_starts));
        while !file.is_finished() {
            let response;
            let next = move |interrupt: &_| {
                let response = rescorer.next(&mut file, interrupt);
                Ok((rescorer, file, response))
            };
            (rescorer, file, response) = shared.workers.run(next).await?;
            if let Some(response) = response {
                peer.send(response).await?;
            }
        }
        request = match peer.receive().await? {
            Some(next) if next.start.is_some() => return Err(messages::late_start()),
            Some(next) => next,
            None => break,
        };
    }
    Ok(())
}

/// One request, and how far it has been read.
struct File {
    name: String,
    request_index: u64,
    progress: Progress,
}

enum Progress {
    Unopened(Vec<u8>),
    Open(Records<'static>),
    Finished,
}

impl File {
    fn new(request: v1::RescoreRequest, request_index: u64, only_starts: bool) -> Self {
        let progress =
            if only_starts { Progress::Finished } else { Progress::Unopened(request.lattice) };
        Self { name: request.name, request_index, progress }
    }

    fn is_finished(&self) -> bool {
        matches!(self.progress, Progress::Finished)
    }

    fn read(&mut self, options: &LatticeOptions) -> Result<Option<Record>, lrlm_formats::Error> {
        let name = if self.name.is_empty() { "lattice" } else { &self.name };
        let mut records = match std::mem::replace(&mut self.progress, Progress::Finished) {
            Progress::Unopened(bytes) => {
                Records::open(name, Cursor::new(bytes), options)?.with_limit_on_total()
            }
            Progress::Open(records) => records,
            Progress::Finished => return Ok(None),
        };
        let Some(record) = records.next().transpose()? else { return Ok(None) };
        self.progress = Progress::Open(records);
        Ok(Some(record))
    }
}

struct Rescorer {
    lease: Lease,
    reading: LatticeOptions,
    search: RescoreOptions,
}

impl Rescorer {
    fn new(
        shared: &Arc<Shared>,
        version: &Arc<Version>,
        start: v1::RescoreStart,
    ) -> Result<Self, Failure> {
        let defaults = Scales::default();
        let search = RescoreOptions {
            scales: Scales {
                acoustic: start.acoustic_scale.unwrap_or(defaults.acoustic),
                lm: start.lm_scale.unwrap_or(defaults.lm),
                word_penalty: start.word_penalty,
                old_lm: start.old_lm_weight,
            },
            nbest: start.nbest.max(1) as usize,
            confidences: start.confidences,
            ..Default::default()
        };
        search.check()?;
        let words = match start.word_table.as_slice() {
            [] => None,
            table => Some(Arc::new(WordTable::read(table, "word_table")?)),
        };
        let reading =
            LatticeOptions { words, max_bytes: shared.limits.lattice_bytes, ..Default::default() };
        Ok(Self {
            lease: Lease::new(shared, version, messages::query(start.options)?)?,
            reading,
            search,
        })
    }

    /// The response for the file's next lattice, if it has one.
    fn next(&mut self, file: &mut File, interrupt: &Interrupt) -> Option<v1::RescoreResponse> {
        let (began, mut warnings) = (Instant::now(), Vec::new());
        let (id, result) = match file.read(&self.reading).transpose()? {
            Ok(record) => match record.parse(&self.reading, &mut warnings) {
                Ok(lattice) => {
                    (lattice.id().to_owned(), self.rescore(&lattice, &warnings, interrupt))
                }
                Err(error) => (record.id(&self.reading), Err(error.into())),
            },
            Err(error) => (file.name.clone(), Err(error.into())),
        };
        let metrics = &self.lease.shared().metrics;
        metrics.latency(Rpc::Rescore, began.elapsed());
        metrics.item_errors.increment(result.is_err().into());
        Some(v1::RescoreResponse {
            request_index: file.request_index,
            id,
            outcome: Some(result.map_or_else(|why| Outcome::Error(why.into()), Outcome::Result)),
            fingerprint: self.lease.version.fingerprint(),
        })
    }

    fn rescore(
        &mut self,
        lattice: &Lattice,
        warnings: &[Warning],
        interrupt: &Interrupt,
    ) -> Result<v1::RescoreResult, Failure> {
        self.lease.make_room()?;
        self.lease.start_request(interrupt);
        let rescored = lattice::rescore(lattice, self.lease.session(), &self.search);
        self.lease.account();
        let rescored = rescored?;
        self.lease.version.count_sentence(rescored.best().in_grammar);
        let result = v1::RescoreResult {
            paths: rescored.hypotheses.into_iter().map(path).collect(),
            pruned: rescored.pruned,
            fallback: rescored.fallback,
            warnings: warnings.iter().map(ToString::to_string).collect(),
        };
        ResponseSize::new(&self.lease.shared().limits).add(result.encoded_len())?;
        Ok(result)
    }
}

fn path(hypothesis: Hypothesis) -> v1::RescoredPath {
    let words = hypothesis.words;
    let spans: Option<(Vec<f64>, Vec<f64>)> = words.iter().map(|word| word.span).collect();
    let (starts, ends) = spans.unwrap_or_default();
    let confidences: Option<Vec<f64>> = words.iter().map(|word| word.confidence).collect();
    v1::RescoredPath {
        words: words.into_iter().map(|word| word.text).collect(),
        score: hypothesis.score,
        acoustic: hypothesis.acoustic,
        log_prob: hypothesis.log_prob,
        in_grammar: hypothesis.in_grammar,
        starts,
        ends,
        confidences: confidences.unwrap_or_default(),
    }
}
