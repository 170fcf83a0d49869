//! The readers and writers of every format but lattices.

mod arpa;
mod corpus;
mod mutation;
mod support;
mod tables;
mod text;
mod treebank;
