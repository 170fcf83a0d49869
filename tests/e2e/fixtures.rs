//! Model files as format 1 wrote them. Every release must open them with the same scores, so neither
//! they nor their expected scores may ever change.

use serde_json::Value;

use crate::support::{Workspace, repository_file};

#[test]
fn format_1_models_keep_their_scores() {
    let cases =
        std::fs::read_to_string(repository_file("tests/fixtures/format-1/scores.jsonl")).unwrap();
    assert!(cases.lines().count() >= 20);
    for case in cases.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let model = repository_file(&format!(
            "tests/fixtures/format-1/{}",
            case["model"].as_str().unwrap()
        ));
        let mut args = vec!["score", "-m", &model, "--json"];
        args.extend(case["flag"].as_str());
        let found = Workspace::new().run_with_input(&args, case["text"].as_str().unwrap()).json();
        assert_eq!(found["in_grammar"], case["in_grammar"], "{case}");
        for field in ["log_prob", "raw_log_prob"] {
            match (found[field].as_f64(), case[field].as_f64()) {
                (Some(found), Some(expected)) => {
                    assert!((found - expected).abs() < 1e-9, "{found}: {case}")
                }
                (found, expected) => assert_eq!(found, expected, "{case}"),
            }
        }
    }
}
