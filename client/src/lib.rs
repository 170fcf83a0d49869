//! A client for the lrlm language-model server.
