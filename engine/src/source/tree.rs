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
        /// Whether it was written with no tag, so that `tag` only repeats the word.
        is_bare: bool,
    },
}

impl Tree {
    /// A word with no tag is its own preterminal, like a quoted word in a grammar.
    pub fn bare(word: &str) -> Self {
        Self::Leaf { tag: word.to_owned(), word: word.to_owned(), is_bare: true }
    }

    /// The tree and all its subtrees, in the order in which their brackets open.
    pub fn nodes(&self) -> impl Iterator<Item = &Tree> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let tree = pending.pop()?;
            if let Tree::Phrase { children, .. } = tree {
                pending.extend(children.iter().rev());
            }
            Some(tree)
        })
    }

    /// Each tag with its word, from left to right.
    pub fn leaves(&self) -> impl Iterator<Item = (&String, &String)> {
        self.nodes().filter_map(|tree| match tree {
            Tree::Leaf { tag, word, .. } => Some((tag, word)),
            Tree::Phrase { .. } => None,
        })
    }

    /// A phrase's label, or a leaf's tag.
    pub fn label(&self) -> &str {
        let (Tree::Phrase { label, .. } | Tree::Leaf { tag: label, .. }) = self;
        label
    }
}
