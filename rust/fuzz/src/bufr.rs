//! BUFR streams and bulletins.

use rocodec::bufr::{Kernel, Occultation, Place, Reader, gts, whole_messages};

fn bits(occ: &Occultation) -> Vec<u64> {
    occ.columns.iter().flatten().chain(&occ.header.values).map(|value| value.to_bits()).collect()
}

/// Where each occultation starts, or the error that stands in its place.
fn outline(reader: Reader) -> Vec<Result<Place, String>> {
    reader.map(|found| found.map(|one| one.place).map_err(|error| error.to_string())).collect()
}

/// Checks that the kernels agree, and that what is decoded can be encoded to the same values.
pub fn decode(data: &[u8]) {
    let Ok(plain) = Occultation::decode_all_with(data, Kernel::Plain) else { return };
    for kernel in [Kernel::Portable, Kernel::Best] {
        let fast = Occultation::decode_all_with(data, kernel).expect("the plain kernel read it");
        assert!(plain.iter().map(bits).eq(fast.iter().map(bits)));
    }
    for occ in plain.iter().take(3) {
        let encoded = occ.encode_with(Kernel::Plain);
        for kernel in [Kernel::Portable, Kernel::Best] {
            assert_eq!(occ.encode_with(kernel), encoded);
        }
        // Operators can change ranges and steps, so values are settled by one encoding.
        let Ok((message, _)) = encoded else { continue };
        let again = &Occultation::decode_all(&message).expect("our own message")[0];
        assert_eq!(again.signal_count, occ.signal_count);
        assert_eq!(again.encode().expect("our own message").1, []);
    }
}

/// Checks that reading in pieces, and on threads, finds what reading the whole does.
pub fn scan(data: &[u8]) {
    let whole = outline(Reader::new(data));
    let parts: Vec<_> = Reader::split(data, 3).into_iter().flat_map(outline).collect();
    if parts.iter().all(Result::is_ok) {
        assert_eq!(parts, whole);
    }
    let cut = whole_messages(&data[..data.len() / 2]);
    let mut pieces = outline(Reader::new(&data[..cut.byte]));
    pieces.extend(outline(Reader::continuing(&data[cut.byte..], cut)));
    // A run of the word leaves no place to cut, and is reported as a truncated message.
    if whole.iter().all(Result::is_ok) && !data.windows(8).any(|text| text == b"BUFRBUFR") {
        assert_eq!(pieces, whole);
    }
}

/// A message of edition 4 with its lengths put right, so that changes reach section 4.
pub fn mended(data: &[u8]) -> Option<Vec<u8>> {
    let three_bytes = |length: usize| (length as u32).to_be_bytes().into_iter().skip(1);
    let section4 = 30 + usize::from(*data.get(32)?);
    let rest = data.len().checked_sub(section4 + 4).filter(|rest| *rest >= 4)?;
    let mut message = data.to_vec();
    message.splice(section4..section4 + 3, three_bytes(rest));
    message.splice(4..7, three_bytes(data.len()));
    message.splice(data.len() - 4.., *b"7777");
    Some(message)
}

/// Checks that a heading that is found is printable, and that one that is written is found again.
pub fn bulletin(data: &[u8]) {
    for decoder in Reader::new(data).flatten() {
        assert!(decoder.heading.is_none_or(|heading| gts::is_heading(heading.as_bytes())));
    }
    let Some(([a, b, length], rest)) = data.split_first_chunk() else { return };
    let (heading, message) = rest.split_at(usize::from(*length).min(rest.len()));
    let heading = String::from_utf8_lossy(heading);
    let sequence = u16::from_be_bytes([*a & 127, *b]);
    let Ok(bulletin) = gts::bulletin(message, &heading, sequence, *a > 127) else { return };
    assert!(!heading.contains(char::is_control));
    if let Some(Ok(Place { byte: 0, .. })) = outline(Reader::new(message)).first() {
        let found = Reader::new(&bulletin).find_map(Result::ok).expect("it is read without them");
        assert_eq!(found.heading, Some(&*heading));
    }
}
