//! A beam search over `Decode`.
//!
//! Each argument after the address is one position of an utterance: the words that an acoustic
//! model heard there, likeliest first. The language model picks the sentence that makes sense.
//!
//! ```text
//! cargo run -p lrlm-client --example beam_search -- 127.0.0.1:50051 \
//!     sat,set a time,timer four,for tin,ten minutes
//! ```

use std::collections::HashSet;

use lrlm_client::{Client, Decoder, Error, State, Token, v1::DecodeStart};

const BEAM_WIDTH: usize = 8;
/// Stands in for acoustic scores: each candidate is this much worse than the one before.
const RANK_PENALTY: f64 = 0.7;

struct Hypothesis<'a> {
    state: State,
    words: Vec<&'a str>,
    score: f64,
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (address, positions) =
        arguments.split_first().ok_or("usage: beam_search ADDRESS WORD,WORD... WORD,WORD...")?;
    let client = Client::connect(address).await?;
    let mut decoder = client.decode(DecodeStart::default()).await?;

    let mut beam = vec![Hypothesis { state: decoder.start(), words: Vec::new(), score: 0.0 }];
    for position in positions.iter().map(String::as_str).chain(["</s>"]) {
        let words: Vec<&str> = position.split(',').collect();
        // The old beam's states are released as it is dropped.
        beam = advance(&mut decoder, &beam, &words).await?;
    }
    let best = beam.first().ok_or("the model allows none of these sentences")?;
    println!("{:.3}\t{}", best.score, best.words.join(" "));
    Ok(())
}

/// Tries every word after every hypothesis in one frame, and keeps the best.
async fn advance<'a>(
    decoder: &mut Decoder,
    beam: &[Hypothesis<'a>],
    words: &[&'a str],
) -> Result<Vec<Hypothesis<'a>>, Error> {
    let tokens = decoder.look_up(words).await?;
    let candidates = || beam.iter().flat_map(|from| (0..words.len()).map(move |rank| (from, rank)));
    let pairs: Vec<(State, Token)> =
        candidates().map(|(from, rank)| (from.state.clone(), tokens[rank])).collect();

    let mut next = Vec::new();
    for ((from, rank), step) in candidates().zip(decoder.extend(&pairs).await?) {
        let step = step?;
        let score = from.score + step.log_prob - RANK_PENALTY * rank as f64;
        if score.is_finite() {
            let words = [from.words.as_slice(), &[words[rank]]].concat();
            next.push(Hypothesis { state: step.state, words, score });
        }
    }
    next.sort_by(|a, b| b.score.total_cmp(&a.score));
    // Of hypotheses in the same state, only the best can win.
    let mut seen = HashSet::new();
    next.retain(|hypothesis| seen.insert(hypothesis.state.clone()));
    next.truncate(BEAM_WIDTH);
    Ok(next)
}
