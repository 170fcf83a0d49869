//! `Score`, `Predict` and `Parse`: a batch of sentences, one after another.

use lrlm_engine::{
    Distribution, ParseOptions, QueryError, Session, TokenId,
    limits::LimitExceeded,
    source::{SENTENCE_END, SENTENCE_START},
};
use lrlm_formats::parse_tree::brackets;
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
    if request.unspaced && request.as_prefixes {
        return Err(QueryError::BadOption("a prefix cannot be scored without spaces".into()).into());
    }
    check_characters(lease, &request.sentences, request.unspaced)?;
    let scores = each(lease, interrupt, &request.sentences, |session, sentence| {
        let score = match request.as_prefixes {
            true => session.score(&tokens(session, sentence))?,
            false => session.score_sentence(unmarked(sentence), request.unspaced)?,
        };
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
    lease: &mut Lease,
    interrupt: &Interrupt,
    request: &v1::ParseRequest,
) -> Result<v1::ParseResponse, Failure> {
    let (nbest, unspaced) = (request.nbest.unwrap_or(1) as usize, request.unspaced);
    check_characters(lease, &request.sentences, unspaced)?;
    let parses = each(lease, interrupt, &request.sentences, |session, sentence| {
        let found =
            session.parse(unmarked(sentence), &ParseOptions { nbest, unspaced, sum: false })?;
        let trees =
            found.trees.iter().map(|t| v1::ParseTree { log_prob: t.log_prob, tree: brackets(t) });
        Ok(v1::SentenceParses {
            count: found.count.to_string(),
            trees: trees.collect(),
            pruned: found.pruned,
        })
    })?;
    Ok(v1::ParseResponse { parses, fingerprint: lease.version.fingerprint() })
}

/// Without spaces, any character can be a token.
fn check_characters(
    lease: &Lease,
    sentences: &[v1::Sentence],
    unspaced: bool,
) -> Result<(), LimitExceeded> {
    let length = |sentence: &v1::Sentence| sentence.words.iter().map(|w| w.chars().count()).sum();
    let longest = sentences.iter().filter(|_| unspaced).map(length).max().unwrap_or(0);
    let limit = lease.shared().limits.sentence_tokens;
    LimitExceeded::check(longest, limit, "characters in a sentence without spaces")
}

fn tokens(session: &Session, sentence: &v1::Sentence) -> Vec<TokenId> {
    after_start(sentence).iter().map(|word| session.token(word)).collect()
}

fn after_start(sentence: &v1::Sentence) -> &[String] {
    match &sentence.words[..] {
        [first, rest @ ..] if first == SENTENCE_START => rest,
        words => words,
    }
}

fn unmarked(sentence: &v1::Sentence) -> &[String] {
    match after_start(sentence) {
        [rest @ .., last] if last == SENTENCE_END => rest,
        words => words,
    }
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
