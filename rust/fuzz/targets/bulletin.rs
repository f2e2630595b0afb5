#![no_main]

use rocodec_fuzz::bufr;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    bufr::bulletin(data);
    bufr::scan(data);
});
