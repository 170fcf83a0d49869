//! Readers and writers for the file formats that lrlm takes.
