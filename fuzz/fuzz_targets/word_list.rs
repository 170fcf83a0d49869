#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| lrlm_fuzz::any(bytes, |text| {
    lrlm_formats::word_list::read(text, "slot", &mut Vec::new())
}));
