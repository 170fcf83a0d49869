use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant};

use super::{arguments, kaldi_archive, rescore, slf, workspace};
use crate::support::Workspace;

fn expected(ids: impl Iterator<Item = usize>) -> String {
    ids.map(|at| format!("u{at} green light\n")).collect()
}

#[test]
fn one_damaged_lattice_and_one_fallback_leave_the_rest_rescored() {
    let workspace = workspace();
    workspace
        .write("lat/1.slf", slf("a"))
        .write("lat/2.slf", slf("b").replace("a=-15", "a=loud"))
        .write("lat/3.slf", slf("c").replace("W=light", "W=fight"))
        .write("lat/deeper/4.slf", slf("d"))
        .write("lat/notes.txt", "not a lattice");
    let outcome = rescore(&workspace, "lat --lm-scale 10");
    assert_eq!(outcome.stdout, "a red light\nc green night\nd red light\n");
    outcome.partly_fails_with(&[
        "2.slf:7: the acoustic score is `loud`",
        "c: the search found no grammatical path",
        "1 of 4 lattices could not",
        "notes.txt",
    ]);

    let flags = rescore(&workspace, "lat/1.slf lat/3.slf --json").json_lines();
    assert_eq!(flags.iter().map(|line| &line["fallback"]).collect::<Vec<_>>(), [false, true]);
}

#[test]
fn a_list_names_files_and_a_missing_one_fails_alone() {
    let workspace = workspace();
    workspace
        .write("a b.slf", slf("u0"))
        .write("c.slf", slf("u1"))
        .write("list", "a b.slf\r\n\r\ngone.slf\r\nc.slf\r\n");
    let outcome = rescore(&workspace, "--list list");
    outcome.partly_fails_with(&["gone.slf: cannot be read"]);
    assert_eq!(outcome.stdout, expected(0..2));
}

#[test]
fn the_order_is_the_inputs_on_any_number_of_threads() {
    let workspace = workspace();
    workspace.write("all.ark", kaldi_archive(500));
    for threads in [1, 7] {
        assert_eq!(
            rescore(&workspace, &format!("all.ark --threads {threads}")).success(),
            expected(0..500)
        );
    }
}

#[test]
fn shards_divide_files_and_archives_alike() {
    let workspace = workspace();
    workspace
        .write("all.ark", kaldi_archive(8))
        .write("8.slf", slf("u8"))
        .write("9.slf", slf("u9"));
    for shard in 0..3 {
        let outcome = rescore(&workspace, &format!("all.ark 8.slf 9.slf --shard {shard}/3"));
        assert_eq!(outcome.success(), expected((shard..10).step_by(3)));
    }
    assert_eq!(rescore(&workspace, "8.slf --shard 1/2").success(), "");
}

/// Starts a run on 40 lattices whose input never ends, and kills it once 20 are in the journal.
fn kill_midway(workspace: &Workspace, args: &str, journal: &str) {
    let mut command = workspace.command(&arguments(args));
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(kaldi_archive(40).as_bytes()).unwrap();
    let deadline = Instant::now() + Duration::from_secs(60);
    let lines =
        || std::fs::read_to_string(workspace.path(journal)).map_or(0, |text| text.lines().count());
    while lines() <= 20 && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(lines() > 20);
}

#[test]
fn a_killed_run_resumes_where_it_stopped() {
    let workspace = workspace();
    workspace.write("ref", expected(0..50).replace("u3 green", "u3 red"));
    let args = "-o out.txt --resume --ref ref";
    kill_midway(&workspace, args, "out.txt.progress");
    workspace.write("out.txt", workspace.read("out.txt") + "u99 half a li");
    workspace.write("out.txt.progress", workspace.read("out.txt.progress") + "[99999,{\"ori");

    let archive = kaldi_archive(50);
    let run = |args: &str, input: &str| workspace.run_with_input(&arguments(args), input);
    run(&format!("{args} --lm-scale 9"), &archive).fails_with(&["other options"]);
    run(args, &format!("\n{archive}").replacen("2\n\n", "2\n\n\n", 1))
        .fails_with(&["inputs have changed"]);
    run(args, &archive.replacen("9,15", "9,14", 1)).fails_with(&["inputs have changed"]);
    let outcome = run(args, &archive);
    outcome.success();
    assert!(outcome.stderr.contains("resuming after"));
    assert!(
        outcome.stderr.contains("1 errors in 100 words of 50 utterances"),
        "{}",
        outcome.stderr
    );
    assert_eq!(workspace.read("out.txt"), expected(0..50));
    assert!(!workspace.path("out.txt.progress").exists());
}

#[test]
fn an_output_named_gz_is_gzipped_and_can_be_resumed() {
    let workspace = workspace();
    kill_midway(&workspace, "-o out.gz", "out.gz.progress");
    workspace.run_with_input(&arguments("-o out.gz --resume"), kaldi_archive(50)).success();
    let first_member = || {
        let file = std::fs::File::open(workspace.path("out.gz")).unwrap();
        std::io::read_to_string(flate2::read::GzDecoder::new(file)).unwrap()
    };
    assert_eq!(first_member(), expected(0..50));
    workspace.run_with_input(&arguments("-o out.gz --shard 4/5"), kaldi_archive(2)).success();
    assert_eq!(first_member(), "");
}

#[test]
fn resuming_writes_again_what_the_output_has_lost() {
    let workspace = workspace();
    kill_midway(&workspace, "-o out.txt", "out.txt.progress");
    workspace.write("out.txt", &workspace.read("out.txt")[..50]);
    workspace.run_with_input(&arguments("-o out.txt --resume"), kaldi_archive(50)).success();
    assert_eq!(workspace.read("out.txt"), expected(0..50));

    kill_midway(&workspace, "-o out/", "out/.0-of-1.progress");
    std::fs::remove_file(workspace.path("out/u5.txt")).unwrap();
    workspace.run_with_input(&arguments("-o out/ --resume"), kaldi_archive(50)).success();
    assert_eq!(
        (0..50).map(|at| workspace.read(&format!("out/u{at}.txt"))).collect::<String>(),
        expected(0..50)
    );
}

#[test]
fn a_word_list_fills_a_slot_with_new_words() {
    let workspace = workspace();
    workspace
        .write("g.cfg", "S -> Colour 'light'\nColour -> 'red'\n")
        .write("colours", "green\nblue\n")
        .write("u.slf", slf("u"));
    workspace.run(&["compile", "g.cfg", "--slot", "Colour", "-o", "m.lrlm"]).success();
    assert_eq!(rescore(&workspace, "u.slf").success(), "u red light\n");
    assert_eq!(rescore(&workspace, "u.slf --words Colour=colours").success(), "u green light\n");
}

#[test]
fn a_pruned_search_is_flagged() {
    let workspace = workspace();
    workspace.write("corpus", "red light\ngreen night\n");
    workspace.run(&["compile", "--corpus", "corpus", "-o", "m.lrlm"]).success();
    let lattice = "u\n0 1 red\n0 1 green\n1 2 light\n1 2 night\n2\n";
    let outcome = workspace.run_with_input(&arguments("--json --max-states 1"), lattice);
    assert_eq!(outcome.json()["pruned"], true);
    assert!(outcome.stderr.contains("u: the search was pruned"));
    assert_eq!(workspace.run_with_input(&arguments("--json"), lattice).json()["pruned"], false);
}

#[test]
fn a_run_with_nothing_to_read_keeps_the_last_output() {
    let workspace = workspace();
    workspace.write("out", "u0 red light\n");
    rescore(&workspace, "gone.slf -o out").fails_with(&["gone.slf: cannot be read"]);
    assert_eq!(workspace.read("out"), "u0 red light\n");
}

#[test]
fn a_batch_that_ends_with_failures_has_its_own_status_and_names_what_is_suspect() {
    let workspace = workspace();
    workspace.write("a.slf", slf("u0")).write("b.slf", slf("u0").trim_end()).write("c.slf", "N=1");
    let outcome = rescore(&workspace, "a.slf b.slf c.slf");
    outcome.partly_fails_with(&[
        "u0: an earlier lattice has this id",
        "b.slf:10: the last line has no",
    ]);
}
