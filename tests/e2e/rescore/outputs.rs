use super::{arguments, kaldi_archive, rescore, slf, workspace};
use crate::support::assert_probability;

#[test]
fn scales_decide_the_best_path() {
    let workspace = workspace();
    workspace.write("u.slf", slf("u"));
    let best = |args: &str| rescore(&workspace, &format!("u.slf {args}")).success();
    assert_eq!(best("--lm-scale 2.2 --word-penalty -4"), "u green light\n");
    assert_eq!(best("--lm-scale 2.4 --word-penalty -4"), "u red light\n");
    assert_eq!(best("--lm-scale 1 --acoustic-scale 0.1"), "u red light\n");
    assert_eq!(best("--lm-scale 10 --old-lm-weight 0.5"), "u green light\n");
    assert_eq!(best("--lm-scale 10 --format trn"), "red light (u)\n");
}

#[test]
fn ctm_has_times_and_posteriors() {
    let workspace = workspace();
    workspace.write("u.slf", slf("u")).write("u.lat", kaldi_archive(1));
    // 0.9 exp(-15 / 5) against 0.1 exp(-10 / 5).
    let ctm = rescore(&workspace, "u.slf --lm-scale 5 --format ctm").success();
    assert_eq!(ctm, "u 1 0.00 0.40 red 0.768\nu 1 0.40 0.50 light 1.000\n");
    rescore(&workspace, "u.lat --format ctm").partly_fails_with(&["u.lat:1", "no times"]);
}

#[test]
fn n_best_json_has_the_parts_of_each_score_and_reads_back() {
    let workspace = workspace();
    let outcome =
        workspace.run_with_input(&arguments("--nbest 5 --lm-scale 10 --word-penalty -4"), slf("u"));
    let nbest = outcome.json()["nbest"].as_array().unwrap().clone();
    assert_eq!(
        nbest.iter().map(|entry| &entry["text"]).collect::<Vec<_>>(),
        ["red light", "green light"]
    );
    assert_probability(&nbest[1]["log_prob"], 0.1);
    assert_eq!((&nbest[1]["acoustic"], &nbest[1]["in_grammar"]), (&(-15.0).into(), &true.into()));
    assert!(
        (nbest[1]["score"].as_f64().unwrap() - (-15.0 + 10.0 * 0.1f64.ln() - 8.0)).abs() < 1e-5
    );
    assert_eq!(
        workspace.run_with_input(&arguments("-"), &outcome.stdout).success(),
        "u green light\n"
    );
}

#[test]
fn a_rescored_lattice_carries_the_new_scores() {
    let workspace = workspace();
    workspace.write("u.slf", slf("u")).write("words.txt", "<eps> 0\nred 1\ngreen 2\nlight 3\n");
    for format in ["slf", "kaldi", "kaldi --word-table words.txt"] {
        rescore(&workspace, &format!("u.slf --lm-scale 10 -o new --format {format}")).success();
        let again = |scale| {
            rescore(
                &workspace,
                &format!("new --word-table words.txt --old-lm-weight 1 --lm-scale {scale}"),
            )
        };
        assert_eq!(again(2.2).success(), "u green light\n");
        assert_eq!(again(2.4).success(), "u red light\n");
    }
}

#[test]
fn an_id_cannot_lead_out_of_the_output_folder() {
    let workspace = workspace();
    workspace.write("u.slf", slf("../up") + &slf("../up") + &slf(&"x".repeat(300)) + &slf("v"));
    rescore(&workspace, "u.slf --format slf -o out/").partly_fails_with(&[
        "an earlier lattice has this id",
        "too long",
        "2 of 4",
    ]);
    assert_eq!(rescore(&workspace, "out").success(), "../up green light\nv green light\n");
    assert_eq!(workspace.files(), ["g.pcfg", "m.lrlm", "out", "u.slf"]);
}

#[test]
fn an_input_is_never_overwritten() {
    let workspace = workspace();
    workspace.write("in/u.slf", slf("u"));
    for output in ["in/u.slf", "in/", "m.lrlm"] {
        rescore(&workspace, &format!("in --format slf -o {output}"))
            .fails_with(&["overwrite the input"]);
    }
    assert_eq!(workspace.read("in/u.slf"), slf("u"));
}

#[test]
fn a_bad_option_is_named() {
    let workspace = workspace();
    let cases = [
        ("--lm-scale -1", "LM scale must be from 0"),
        ("--lm-scale 9,5", "needs --sweep"),
        ("--old-lm-weight 2", "from 0 to 1"),
        ("--nbest 3 --format ctm", "--nbest needs --format json"),
        ("--shard 4/4", "from 0 to N - 1"),
        ("--sweep --ref r --lm-scale 0:1:1e-9", "over the limit of 200 values"),
    ];
    for (args, cause) in cases {
        rescore(&workspace, args).fails_with(&[cause]);
    }
}
