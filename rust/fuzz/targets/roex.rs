#![no_main]

use rocodec_fuzz::text;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some(file) = text::read(data) {
        text::write(data, &file);
    }
});
