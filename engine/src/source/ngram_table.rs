/// A back-off n-gram as an ARPA file lists it, but in natural logs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NgramTable {
    /// Every word once, sentence marks and `<unk>` included where the model has them.
    pub vocabulary: Vec<String>,
    /// `orders[0]` holds the unigrams.
    pub orders: Vec<NgramOrder>,
}

/// The n-grams of one order, in any sequence. An n-gram's context may be absent from the order
/// below, as in some pruned models.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NgramOrder {
    /// Indices into the vocabulary, n for each n-gram, oldest word first.
    pub words: Vec<u32>,
    /// Negative infinity stands for probability zero.
    pub log_probs: Vec<f64>,
    /// One for each n-gram; 0 where it has none.
    pub log_backoffs: Vec<f64>,
}

impl NgramOrder {
    pub fn len(&self) -> usize {
        self.log_probs.len()
    }

    pub fn is_empty(&self) -> bool {
        self.log_probs.is_empty()
    }

    pub fn push(&mut self, words: &[u32], log_prob: f64, log_backoff: f64) {
        self.words.extend_from_slice(words);
        self.log_probs.push(log_prob);
        self.log_backoffs.push(log_backoff);
    }

    /// Each n-gram's words, log probability and log back-off weight.
    pub fn iter(&self) -> impl Iterator<Item = (&[u32], f64, f64)> {
        let order = self.words.len().checked_div(self.len()).unwrap_or(1).max(1);
        let weights = self.log_probs.iter().zip(&self.log_backoffs);
        self.words.chunks_exact(order).zip(weights).map(|(words, (&p, &b))| (words, p, b))
    }
}
