use super::{kaldi_archive, rescore, workspace};

#[test]
fn the_error_rate_has_an_interval_and_a_paired_comparison() {
    let workspace = workspace();
    workspace
        .write("all.ark", kaldi_archive(3))
        .write("ref", "u0 red light\nu1 red light\nu7 red\n")
        .write("old", "light (u0)\nred light on (u1)\n");
    let outcome = rescore(&workspace, "all.ark --ref ref --baseline old");
    assert_eq!(outcome.success().lines().count(), 3);
    for part in [
        "WER 50.00% (95% interval 50.00 to 50.00): 2 errors in 4 words of 2 utterances; 2 substituted",
        "baseline WER 50.00%; change +0.00 points (paired 95% interval +0.00 to +0.00)",
        "want of a reference: 1, such as u2",
        "want of a lattice: 1, such as u7",
    ] {
        assert!(outcome.stderr.contains(part), "no {part:?} in: {}", outcome.stderr);
    }
    let better = rescore(&workspace, "all.ark --ref ref --baseline old --lm-scale 10");
    assert!(better.stderr.contains("change -50.00 points (paired 95% interval -50.00 to -50.00)"));
}

#[test]
fn a_reference_loses_what_a_path_would() {
    let workspace = workspace();
    workspace.write("all.ark", kaldi_archive(1)).write("ref", "u0 [noise] green(2) um light\n");
    let outcome = rescore(&workspace, "all.ark --ref ref --filler um");
    assert!(outcome.stderr.contains("0 errors in 2 words"), "{}", outcome.stderr);
}

#[test]
fn references_for_other_ids_give_no_error_rate() {
    let workspace = workspace();
    workspace.write("all.ark", kaldi_archive(1)).write("ref", "other red light\n");
    rescore(&workspace, "all.ark --ref ref").fails_with(&["no lattice's id, such as u0"]);
}

#[test]
fn a_sweep_reads_its_input_once_and_names_the_best_setting() {
    let workspace = workspace();
    workspace.write("ref", "u0 red light\nu1 red light\n");
    let args = super::arguments("--sweep --ref ref --lm-scale 2:3:0.5 --word-penalty -1,0");
    let outcome = workspace.run_with_input(&args, kaldi_archive(2));
    let table = "lm_scale word_penalty errors words wer\n2 -1 2 4 50.00\n2 0 2 4 50.00\n\
                 2.5 -1 0 4 0.00\n2.5 0 0 4 0.00\n3 -1 0 4 0.00\n3 0 0 4 0.00\n";
    assert_eq!(outcome.success().replace('\t', " "), table);
    assert!(outcome.stderr.contains("best: --lm-scale 2.5 --word-penalty -1 (WER 0.00%)"));
}
