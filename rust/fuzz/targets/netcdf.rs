#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| rocodec_fuzz::netcdf::read(data));
