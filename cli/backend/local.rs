use std::sync::Arc;

use lrlm_client::v1::{ParseTree, Prediction, SentenceParses, SentenceScore};
use lrlm_engine::generate::{Predictor, Sample, Sampler};
use lrlm_engine::source::Sentence;
use lrlm_engine::{
    Distribution, Level, Model, ParseOptions, Score, Session, SessionOptions, TokenId,
};
use lrlm_formats::parse_tree::brackets;
use miette::{IntoDiagnostic, Result};

use super::{Backend, Kind};

pub struct Local {
    session: Session,
    /// `None` if word lists are in use: the baselines lack their words, so would not compare.
    baseline_level: Option<Level>,
}

impl Local {
    pub fn new(model: Arc<Model>, options: &SessionOptions) -> Result<Self> {
        let baseline_level = options.word_lists.is_empty().then_some(options.level);
        Ok(Self { session: Session::new(model, options).into_diagnostic()?, baseline_level })
    }
}

impl Backend for Local {
    fn score(&mut self, sentences: &[Sentence], unspaced: bool) -> Result<Vec<SentenceScore>> {
        let score = |words: &Sentence| {
            self.session.begin();
            let Score { log_prob, raw_log_prob, token_log_probs, in_grammar, pruned, .. } =
                self.session.score_sentence(words, unspaced).into_diagnostic()?;
            Ok(SentenceScore { log_prob, raw_log_prob, token_log_probs, in_grammar, pruned })
        };
        sentences.iter().map(score).collect()
    }

    fn parse(&mut self, words: &[String], nbest: u32, unspaced: bool) -> Result<SentenceParses> {
        self.session.begin();
        let options = ParseOptions { nbest: nbest as usize, unspaced, sum: false };
        let parses = self.session.parse(words, &options).into_diagnostic()?;
        let trees =
            parses.trees.iter().map(|t| ParseTree { log_prob: t.log_prob, tree: brackets(t) });
        Ok(SentenceParses {
            count: parses.count.to_string(),
            trees: trees.collect(),
            pruned: parses.pruned,
        })
    }

    fn predict(&mut self, prefix: &[String], top_k: u32) -> Result<Prediction> {
        let tokens = self.tokens(prefix)?;
        self.session.begin();
        let score = self.session.score(&tokens).into_diagnostic()?;
        let mut next = Distribution::default();
        self.session.predict(score.state, &mut next).into_diagnostic()?;
        let mut ranked: Vec<(TokenId, f64)> = next.tokens.into_iter().zip(next.log_probs).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.0.cmp(&b.0.0)));
        if top_k > 0 {
            ranked.truncate(top_k as usize);
        }
        let spell = |(token, log_prob)| Some((self.token_text(token)?.to_owned(), log_prob));
        let (tokens, log_probs) = ranked.into_iter().filter_map(spell).unzip();
        let Score { log_prob: prefix_log_prob, in_grammar, pruned, .. } = score;
        Ok(Prediction { tokens, log_probs, prefix_log_prob, in_grammar, pruned })
    }

    fn tokens(&mut self, words: &[String]) -> Result<Vec<TokenId>> {
        Ok(words.iter().map(|word| self.session.token(word)).collect())
    }

    fn token_text(&self, token: TokenId) -> Option<&str> {
        self.session.token_text(token)
    }

    fn sample(&mut self, sampler: &mut Sampler) -> Result<Sample> {
        sampler.sample(&mut self.session).into_diagnostic()
    }

    fn kind(&self) -> Kind {
        let model = self.session.model();
        Kind::new(model.has_grammar(), model.is_open())
    }

    fn baselines(&self) -> Result<Vec<(usize, Local)>> {
        let models =
            self.baseline_level.iter().flat_map(|&level| self.session.model().baselines(level));
        models
            .map(|(order, model)| Ok((order, Self::new(model, &SessionOptions::default())?)))
            .collect()
    }
}
