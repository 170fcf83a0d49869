use std::io::{Read, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use lrlm_formats::lattice::{LatticeOptions, Records, read_lattices};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::kaldi::COMPACT;
use crate::slf::{ON_LINKS, PATHS};
use crate::{assert_refused, paths, read, read_all};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn files_as_people_save_them_give_the_same_lattice() {
    for text in [ON_LINKS, COMPACT] {
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let forms = [
            gzip(text.as_bytes()),
            gzip(&utf16),
            [b"\xff\xfe", &utf16[..]].concat(),
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.replace('\n', "\n\n").into_bytes(),
        ];
        for form in forms {
            assert_eq!(paths(&read(form)), PATHS);
        }
    }
}

#[test]
fn joined_files_are_told_apart() {
    let damaged = ON_LINKS.replace("a=-5", "a=?");
    let results =
        read_all([ON_LINKS, &damaged, ON_LINKS].map(|text| gzip(text.as_bytes())).concat());
    let summary = results.iter().map(|result| result.as_ref().map(|l| l.id()).map_err(|e| e.line));
    assert_eq!(summary.collect::<Vec<_>>(), [Ok("utt"), Err(Some(16)), Ok("utt-3")]);
}

#[test]
fn what_is_no_lattice_is_refused() {
    assert_refused("", "there is no lattice");
    assert_refused("\nonce upon a time\n", ":2: `once upon a time` starts no SLF");
    let packed = gzip(ON_LINKS.as_bytes());
    assert_refused(&packed[..packed.len() - 4], "damaged or truncated gzip data");
}

#[test]
fn a_gzip_bomb_stops_at_the_limit() {
    let options = LatticeOptions { max_bytes: 10_000, ..LatticeOptions::default() };
    for start in ["", "VERSION=1.0\n"] {
        for filling in ["\0", "\n", "x", "# note\n"] {
            let bomb = gzip((start.to_owned() + &filling.repeat(50_000)).as_bytes());
            let error = read_lattices(&bomb, "bomb", &options).pop().unwrap().unwrap_err();
            assert_eq!(error.limit.unwrap().limit, 10_000);
        }
    }
}

#[test]
fn the_limit_is_on_each_lattice_of_a_stream_but_on_all_of_a_message() {
    let options = LatticeOptions { max_bytes: 1000, ..LatticeOptions::default() };
    let archive = ON_LINKS.repeat(50);
    let records = Records::open("many", archive.as_bytes(), &options).unwrap();
    assert_eq!(records.map(Result::unwrap).count(), 50);
    let last = read_lattices(archive.as_bytes(), "many", &options).pop().unwrap();
    assert!(last.unwrap_err().limit.is_some());
}

#[test]
fn a_stream_is_not_read_to_its_end_first() {
    let archive = COMPACT.repeat(2);
    let endless = archive.as_bytes().chain(std::io::repeat(b'\n'));
    let mut records = Records::open("pipe", endless, &LatticeOptions::default()).unwrap();
    assert_eq!(records.next().unwrap().unwrap().origin(), "pipe:1");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_edit_gives_a_lattice_or_an_error_in_the_file(
        text in prop::sample::select(vec![ON_LINKS, COMPACT, "u -1 -2 a b\nu -2 -1 é\n"]),
        edits in prop::collection::vec((any::<usize>(), prop::sample::select(&b"\\\"'=,_ \n#0-e\xc3\0"[..])), 1..5),
    ) {
        let mut bytes = text.as_bytes().to_vec();
        for (at, byte) in edits {
            bytes[at % text.len()] = byte;
        }
        let results = read_all(&bytes);
        prop_assert!(!results.is_empty());
        for error in results.into_iter().filter_map(Result::err) {
            prop_assert!(error.line.unwrap_or(1) <= bytes.split(|&byte| byte == b'\n').count());
        }
    }
}
