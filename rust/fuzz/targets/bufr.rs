#![no_main]

use rocodec_fuzz::bufr;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    bufr::scan(data);
    bufr::decode(data);
    if let Some(message) = bufr::mended(data).filter(|message| message != data) {
        bufr::decode(&message);
    }
});
