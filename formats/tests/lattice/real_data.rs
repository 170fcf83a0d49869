//! Files that real decoders wrote.

use std::fs;
use std::path::PathBuf;

use lrlm_engine::lattice::Lattice;
use lrlm_formats::lattice::{LatticeOptions, read_lattices, write_slf};

use crate::{paths, span_of, with_table};

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("LRLM_DATA").expect("LRLM_DATA is set"))
        .join("lattices")
        .join(name)
}

fn read(name: &str, table: Option<&str>) -> Lattice {
    let table = table.map(|table| with_table(&fs::read_to_string(path(table)).unwrap()));
    let options: LatticeOptions = table.unwrap_or_default();
    let [lattice] =
        read_lattices(&fs::read(path(name)).unwrap(), name, &options).try_into().unwrap();
    lattice.unwrap()
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn theanolm_has_the_same_paths_in_both_formats() {
    let slf = read("theanolm/lattice.slf", None);
    let kaldi = read("theanolm/lattice.lat", Some("theanolm/words.txt"));
    assert_eq!((slf.id(), paths(&slf).len()), ("utterance 123", 32));
    assert_eq!((slf.id(), paths(&slf)), (kaldi.id(), paths(&kaldi)));
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn htk_and_sphinx_lattices_keep_their_links_and_times() {
    let mut count = 0;
    for folder in ["ami-rnnlm", "cards/lat"] {
        for entry in fs::read_dir(path(folder)).unwrap() {
            let lattice = read(entry.unwrap().path().to_str().unwrap(), None);
            assert!(
                lattice.links().iter().all(|link| lattice.time(link.from) <= lattice.time(link.to))
            );
            assert!(lattice.parts().labels.iter().all(|label| !label.contains('\\')));
            assert_eq!(crate::read(write_slf(&lattice)).links().len(), lattice.links().len());
            count += 1;
        }
    }
    assert_eq!(count, 9);
    assert_eq!(read("ami-rnnlm/AMI-3E0501_u3005_134168_134318.lat.gz", None).links().len(), 1560);
    assert_eq!(span_of(&read("cards/lat/cards-001.slf.gz", None), "ten").unwrap().0, 0.15);
    let sphinx4 = read("sphinx4/correct.slf", None);
    assert_eq!((sphinx4.id(), sphinx4.links().len()), ("test", 96));
    assert_eq!(span_of(&sphinx4, "middle"), Some((1.27, 1.53)));
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn kaldi_lattices_have_all_their_paths() {
    let (kws, bin) = ("kaldi-lattice-utils/kwsbin2/egs", "kaldi-lattice-utils/latbin/egs");
    let chars = format!("{kws}/chars.txt");
    let cases = [
        (format!("{kws}/lattice.ark.txt"), &format!("{kws}/words.txt"), 2),
        (format!("{kws}/lattice.char.ark.txt"), &chars, 2),
        (
            format!("{bin}/lattice-remove-ctc-blank/input.txt"),
            &format!("{bin}/lattice-remove-ctc-blank/symbs.txt"),
            27,
        ),
        (format!("{bin}/lattice-expand-subpaths/lattice.char.txt"), &chars, 3),
        (format!("{bin}/lattice-expand-subpaths/lattice2.char.txt"), &chars, 4 + 64),
    ];
    for (name, table, count) in cases {
        assert_eq!(paths(&read(&name, Some(table))).len(), count, "{name}");
    }
}
