//! The decoder's own ranking of a lattice's paths, for when the model allows none.

use super::vocabulary::LatticeVocabulary;
use super::{Lattice, Link, Scales};

/// Link weights, and what to divide them by to get log probabilities.
pub(super) fn first_pass_weights(
    lattice: &Lattice,
    vocabulary: &LatticeVocabulary,
    scales: &Scales,
) -> (Vec<f64>, f64) {
    if let Some(weights) = posterior_weights(lattice) {
        return (weights, 1.0);
    }
    let parts = lattice.parts();
    let (acoustic, lm) = parts.lm_scale.map_or((scales.acoustic, scales.lm), |lm| (1.0, lm));
    let penalty = parts.word_penalty.unwrap_or(scales.word_penalty);
    (vocabulary.weights(lattice, acoustic, lm, penalty), if lm > 0.0 { lm } else { 1.0 })
}

/// pocketsphinx writes no LM scores, but its posteriors include them: a path's probability is the
/// product of each link's share of what leaves its node.
fn posterior_weights(lattice: &Lattice) -> Option<Vec<f64>> {
    let links = lattice.links();
    let posteriors_differ = links.iter().any(|link| link.posterior != links[0].posterior);
    if !posteriors_differ || links.iter().any(|link| link.lm != 0.0 || link.posterior.is_none()) {
        return None;
    }
    let posterior = |link: &Link| f64::from(link.posterior.unwrap_or(0.0)).max(1e-300);
    let mut weights = Vec::with_capacity(links.len());
    for leaving in links.chunk_by(|a, b| a.from == b.from) {
        let total: f64 = leaving.iter().map(posterior).sum();
        weights.extend(leaving.iter().map(|link| (posterior(link) / total).ln()));
    }
    Some(weights)
}
