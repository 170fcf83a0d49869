/// A phrase-structure tree. Readers bound its depth, so code may recurse over it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tree {
    Phrase {
        label: String,
        children: Vec<Tree>,
    },
    /// A word under its preterminal.
    Leaf {
        tag: String,
        word: String,
    },
}
