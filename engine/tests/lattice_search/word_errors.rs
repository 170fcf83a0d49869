use lrlm_engine::lattice::{WordErrors, bootstrap_interval};

fn count(reference: &str, hypothesis: &str) -> [u64; 4] {
    let [reference, hypothesis] =
        [reference, hypothesis].map(|text| text.split_whitespace().collect::<Vec<_>>());
    let errors = WordErrors::count(&reference, &hypothesis);
    [errors.substitutions, errors.deletions, errors.insertions, errors.words]
}

#[test]
fn edits_are_counted_by_kind() {
    assert_eq!(count("a b c d e f", "a x c e f g"), [1, 1, 1, 6]);
    assert_eq!(count("a b", ""), [0, 2, 0, 2]);
    assert_eq!(count("", "a b"), [0, 0, 2, 0]);
    assert_eq!(count("a b c", "a b c"), [0, 0, 0, 3]);
}

#[test]
fn the_interval_agrees_with_the_normal_approximation() {
    let utterances: Vec<(f64, f64)> = (0..1000).map(|at| (f64::from(at % 5 == 0), 1.0)).collect();
    let (low, high) = bootstrap_interval(&utterances);
    let margin = 1.96 * (0.2 * 0.8 / 1000.0f64).sqrt();
    assert!((low - (0.2 - margin)).abs() < 0.002 && (high - (0.2 + margin)).abs() < 0.002);
    assert_eq!(bootstrap_interval(&utterances), (low, high));
}
