#![no_main]

use rocodec_fuzz::text;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Without this line the fuzzer would drift to ROEX.
    let version = format!("{:20}{:20}{:20}RINEX VERSION / TYPE\n", "     3.04", "O", "M");
    text::read(&[version.as_bytes(), data].concat());
});
