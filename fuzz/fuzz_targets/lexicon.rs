#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| lrlm_fuzz::any(bytes, lrlm_formats::lexicon::read));
