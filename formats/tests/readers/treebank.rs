use lrlm_engine::source::Tree;
use lrlm_engine::{ParseTree, Piece};
use lrlm_formats::{Result, parse_tree, treebank};

use crate::support::{assert_refused, assert_says, data, load, text};

fn write(tree: &Tree) -> String {
    let inside = match tree {
        Tree::Leaf { word, .. } => word.clone(),
        Tree::Phrase { children, .. } => children.iter().map(write).collect::<Vec<_>>().join(" "),
    };
    format!("({} {inside})", tree.label())
}

fn read(content: &str) -> Result<String> {
    Ok(treebank::read(&text(content), &mut Vec::new())?.iter().map(write).collect())
}

#[test]
fn annotation_is_removed() {
    let cases = [
        (
            "( (S (NP-SBJ-1 (PRP$ my)\n (NN co-op))(VP=2 (VB go) (NP (-NONE- *T*-1))) (SBAR (-NONE- 0))) )",
            "(ROOT (S (NP (PRP$ my) (NN co-op)) (VP (VB go))))",
        ),
        (
            "( (IP-MAT (NP-SBJ *pro*) (PP;* (N 猫) (P が)) (NP-OB1 *を*) (CONJ *) (-LRB- 「)) (ID 1_cat;JP))",
            "(ROOT (IP (PP (N 猫) (P が)) (-LRB- 「)))",
        ),
        (
            "*x* a notice *x*\n# id = 1\n(ROOT (INTJ (UH oh)) (S (SYM *)))",
            "(ROOT (INTJ (UH oh)) (S (SYM *)))",
        ),
        (
            "( (CODE (SYM SpeakerA1) (. .)) ) ( (INTJ (UH Okay) (-DFL- E_S)) ) (TOP END_OF_TEXT_UNIT)",
            "(ROOT (INTJ (UH Okay)))",
        ),
        (
            "( (CP (WNP-1 0) (C 0) (IP (NUM 0) (PU *LRB*))) (ID X,2.3))",
            "(ROOT (CP (IP (NUM 0) (PU *LRB*))))",
        ),
        ("(S (C 0) (C 1))", "(S (C 0) (C 1))"),
        (
            "(phone-number dial (ID badge) (名詞-一般 猫))",
            "(phone-number (dial dial) (ID badge) (名詞-一般 猫))",
        ),
    ];
    for (published, clean) in cases {
        assert_eq!(read(published).unwrap(), clean);
        assert_eq!(read(clean).unwrap(), clean);
    }
}

#[test]
fn a_tree_with_no_word_is_reported() {
    let mut warnings = Vec::new();
    assert_eq!(
        treebank::read(&text("(S (N a))\n( (CODE <P_1>) (ID x,1))"), &mut warnings).unwrap().len(),
        1
    );
    assert_says(&warnings[0], 2, "no word");
}

#[test]
fn unbalanced_brackets_are_refused() {
    assert_refused(read("(S (N a))\n(S (N b)\n(S (N c))"), 2, "never closed");
    assert_refused(read("( (S (N a))\n( (S (N b)))"), 2, "line 1 may lack");
    assert_refused(read("(S (N a)))"), 1, "closes nothing");
    assert_refused(read("(S (N a))\nplain text"), 2, "outside any tree");
    assert_refused(read(&"(S ".repeat(200_000)), 1, "limit of 200 nested brackets");
    assert_refused(read(""), None, "no tree");
}

#[test]
fn the_writer_keeps_text_from_becoming_structure() {
    let pieces = vec![Piece::Open("f(x) y".into()), Piece::Word(":-)\n(".into()), Piece::Close];
    let written = parse_tree::brackets(&ParseTree { log_prob: 0.0, pieces });
    assert_eq!(written, "(f-LRB-x-RRB-_y :--RRB-_-LRB-)");
}

#[test]
#[ignore = "needs LRLM_DATA"]
fn real_data_treebanks() {
    for (name, count) in [
        ("childes-train", 15_418),
        ("childes-test", 857),
        ("keyaki-train", 3_847),
        ("keyaki-test", 214),
    ] {
        let source = load(&data(&format!("treebanks/{name}.mrg")));
        let trees = treebank::read(&source, &mut Vec::new()).unwrap();
        assert_eq!(trees.len(), count);
        for (tree, line) in trees.iter().zip(source.as_str().lines()) {
            assert_eq!(write(tree), line);
        }
    }
    for (name, once_a_tree) in
        [("gum-as-published.ptb", "(ROOT"), ("keyaki-as-published.psd", "(ID ")]
    {
        let source = load(&data(&format!("treebanks/{name}")));
        let clean = read(source.as_str()).unwrap();
        assert_eq!(clean.matches("(ROOT ").count(), source.as_str().matches(once_a_tree).count());
        assert_eq!(
            ["*", "-SBJ", "IP-", "(ID "].into_iter().find(|left| clean.contains(left)),
            None
        );
    }
}
