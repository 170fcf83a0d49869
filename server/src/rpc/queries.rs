//! `Score`, `Predict` and `Parse`: a batch of sentences, one after another.

use lrlm_engine::{Distribution, Session, TokenId, limits::LimitExceeded};
use lrlm_proto::v1;
use prost::Message;

use super::messages::{Keep, ResponseSize};
use crate::{
    error::Failure,
    limits::MAX_BATCH,
    sessions::Lease,
    workers::{self, Interrupt},
};

pub(super) fn score(
    lease: &mut Lease,
    interrupt: &Interrupt,
    request: &v1::ScoreRequest,
) -> Result<v1::ScoreResponse, Failure> {
    let scores = each(lease, interrupt, &request.sentences, |session, sentence| {
        let mut tokens = tokens(session, sentence);
        tokens.extend((!request.as_prefixes).then_some(TokenId::END));
        let score = session.score(&tokens)?;
        Ok(v1::SentenceScore {
            log_prob: score.log_prob,
            in_grammar: score.in_grammar,
            raw_log_prob: score.raw_log_prob,
            token_log_probs: score.token_log_probs,
            pruned: score.pruned,
        })
    })?;
    if !request.as_prefixes {
        scores.iter().for_each(|score| lease.version.count_sentence(score.in_grammar));
    }
    Ok(v1::ScoreResponse { scores, fingerprint: lease.version.fingerprint() })
}

pub(super) fn predict(
    lease: &mut Lease,
    interrupt: &Interrupt,
    request: &v1::PredictRequest,
) -> Result<v1::PredictResponse, Failure> {
    let keep = Keep::new(request.top_k, request.min_log_prob)?;
    let mut distribution = Distribution::default();
    let predictions = each(lease, interrupt, &request.prefixes, |session, prefix| {
        let score = session.score(&tokens(session, prefix))?;
        session.predict(score.state, &mut distribution)?;
        let text = |token| session.token_text(token).unwrap_or_default().to_owned();
        let (tokens, log_probs) = keep
            .ranked(&distribution)
            .into_iter()
            .map(|(token, log_prob)| (text(token), log_prob))
            .unzip();
        Ok(v1::Prediction {
            tokens,
            log_probs,
            prefix_log_prob: score.log_prob,
            in_grammar: score.in_grammar,
            pruned: score.pruned,
        })
    })?;
    Ok(v1::PredictResponse { predictions, fingerprint: lease.version.fingerprint() })
}

pub(super) fn parse(
    _lease: &mut Lease,
    _interrupt: &Interrupt,
    _request: &v1::ParseRequest,
) -> Result<v1::ParseResponse, Failure> {
    Err(tonic::Status::unimplemented("this build has no parser").into())
}

fn tokens(session: &Session, sentence: &v1::Sentence) -> Vec<TokenId> {
    sentence.words.iter().map(|word| session.token(word)).collect()
}

/// Answers every sentence, within the limits.
fn each<Answer: Message>(
    lease: &mut Lease,
    interrupt: &Interrupt,
    sentences: &[v1::Sentence],
    mut answer: impl FnMut(&mut Session, &v1::Sentence) -> Result<Answer, Failure>,
) -> Result<Vec<Answer>, Failure> {
    let limits = &lease.shared().limits;
    let longest = sentences.iter().map(|sentence| sentence.words.len()).max().unwrap_or(0);
    LimitExceeded::check(sentences.len(), MAX_BATCH, "sentences in a call")?;
    LimitExceeded::check(longest, limits.sentence_tokens, "tokens in a sentence")?;

    let mut size = ResponseSize::new(limits);
    let mut answers = Vec::with_capacity(sentences.len());
    for sentence in sentences {
        workers::check(interrupt)?;
        lease.make_room()?;
        let answer = answer(lease.session(), sentence)?;
        size.add(answer.encoded_len())?;
        answers.push(answer);
    }
    Ok(answers)
}
