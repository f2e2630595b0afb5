use rocodec_netcdf::guarded;

#[test]
fn a_panic_is_declined_and_later_work_goes_on() {
    let refusal = guarded::<()>(|| panic!("as a parser might on a damaged file")).unwrap_err();
    assert_eq!(refusal.cause, "its structure makes no sense");
    assert_eq!(guarded(|| Ok(7)).unwrap(), 7);
}
