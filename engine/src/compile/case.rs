//! Case folding, on request. It applies to words, and leaves the names of rules, tags and slots alone.

use std::collections::BTreeSet;

use super::Sources;
use super::merged_ngrams::merge_equal_words;
use crate::grammar::slots::placeholder;
use crate::source::{Symbol, Tree};
use crate::vocabulary::normalise;

pub(super) fn fold(sources: &mut Sources) {
    let lexicon =
        sources.grammar.iter().flat_map(|grammar| &grammar.lexicon).chain(&sources.lexicon);
    let mut tags: BTreeSet<String> = lexicon.map(|entry| entry.preterminal.clone()).collect();
    sources.treebank.iter_mut().flatten().for_each(|tree| fold_tree(tree, &mut tags));
    if let Some(grammar) = &mut sources.grammar {
        for symbol in grammar.rules.iter_mut().flat_map(|rule| &mut rule.rhs) {
            if let Symbol::Word(word) = symbol {
                fold_word(word);
            }
        }
        grammar.lexicon.iter_mut().for_each(|entry| fold_word(&mut entry.word));
    }
    sources.lexicon.iter_mut().for_each(|entry| fold_word(&mut entry.word));
    sources.pronunciations.iter_mut().for_each(|entry| fold_word(&mut entry.word));
    let placeholders: Vec<String> = (sources.grammar.iter())
        .flat_map(|grammar| grammar.slots.iter().map(|slot| placeholder(grammar.label(slot))))
        .collect();
    let spoken = sources.corpus.iter_mut().chain(&mut sources.dev).flatten().flatten();
    let matrices = sources.matrix.iter_mut().chain(&mut sources.connections);
    let symbols = matrices.flat_map(|matrix| matrix.rows.iter_mut().chain(&mut matrix.columns));
    // An n-gram of upper-case words may have one that is spelled like a tag, such as `TO`.
    let listed = sources.arpa.iter().flat_map(|arpa| &arpa.vocabulary);
    let lists_tags = 2 * listed.filter(|symbol| tags.contains(*symbol)).count() >= tags.len();
    let listed = sources.arpa.iter_mut().flat_map(|arpa| &mut arpa.vocabulary);
    spoken
        .chain(symbols.filter(|symbol| !tags.contains(*symbol)))
        .chain(listed.filter(|symbol| !(lists_tags && tags.contains(*symbol))))
        .filter(|word| !placeholders.contains(word))
        .for_each(fold_word);
    sources.arpa.iter_mut().for_each(merge_equal_words);
}

fn fold_word(word: &mut String) {
    *word = normalise(word, true).into_owned();
}

fn fold_tree(tree: &mut Tree, tags: &mut BTreeSet<String>) {
    match tree {
        Tree::Phrase { children, .. } => {
            children.iter_mut().for_each(|child| fold_tree(child, tags))
        }
        Tree::Leaf { tag, word } => {
            tags.insert(tag.clone());
            fold_word(word);
        }
    }
}
