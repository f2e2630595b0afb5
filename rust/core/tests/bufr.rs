//! Seeded tests on synthetic occultations. The comparisons with ecCodes are in the Python suite.

use fastrand::Rng;
use rocodec::bufr::{
    Axis, Column, Descriptor, Element, Error, ErrorKind, Kernel, Occultation, Place, Reader,
    Scalar, elements, whole_messages,
};

const KERNELS: [Kernel; 3] = [Kernel::Plain, Kernel::Portable, Kernel::Best];

/// A random value for a field: mostly in range, and otherwise one that a kernel might get wrong.
fn value(rng: &mut Rng, element: &Element, wild: bool) -> f64 {
    let (least, most) = element.limits();
    let step = 10_f64.powi(-element.scale);
    // A frequency between 0 and the first step is out of range.
    let first = if element.descriptor.digits() == 2_121 { step } else { least };
    let inside = first + rng.f64() * (most - first);
    match rng.u8(..if wild { 16 } else { 8 }) {
        0 => f64::NAN,
        1 => least,
        2 => most,
        3..8 => inside,
        8 => f64::from_bits(rng.u64(..)),
        9 => least - step * rng.f64(),
        10 => most + step * rng.f64(),
        11 => ((inside / step).floor() + 0.5) * step,
        12 => rng.f64() * 1440.0 - 720.0,
        13 => 1.45e9 + rng.f64() * 2e8,
        _ => rng
            .choice([f64::INFINITY, f64::NEG_INFINITY, -0.0, 180.0, 360.0, -360.0, 1.6e9, f64::MAX])
            .unwrap(),
    }
}

fn synthetic(rng: &mut Rng, most_levels: usize, wild: bool) -> Occultation {
    let table = elements();
    let element = |name| table.iter().find(|(n, _)| *n == name).unwrap().1;
    let mut occ = Occultation::default();
    occ.header.time = Some(rng.i64(0..4_000_000_000_000));
    occ.header.values = Scalar::ALL.map(|scalar| value(rng, &element(scalar.name()), wild));
    let counts = rng.choice([3..=3, 1..=1, 2..=2, 255..=255, 0..=4, 0..=0, 0..=255]).unwrap();
    let levels = rng.usize(..=most_levels) / usize::from(counts.end() / 16 + 1);
    occ.signal_count = (0..levels).map(|_| rng.u8(counts.clone())).collect();
    let (refractivity, meteo) = (rng.usize(..=most_levels), rng.usize(..=most_levels));
    occ.columns = Column::ALL.map(|column| {
        let length = match column.axis() {
            Axis::Bending => levels,
            Axis::Signal => occ.signal_count.iter().map(|&n| usize::from(n)).sum(),
            Axis::Refractivity => refractivity,
            Axis::Meteo => meteo,
        };
        let element = element(column.name());
        (0..length).map(|_| value(rng, &element, wild)).collect()
    });
    occ
}

fn bits(occ: &Occultation) -> Vec<u64> {
    occ.columns.iter().flatten().chain(&occ.header.values).map(|value| value.to_bits()).collect()
}

#[test]
fn all_kernels_give_the_same_bits_and_faults() {
    let rng = &mut Rng::with_seed(1);
    for case in 0..600 {
        let occ = synthetic(rng, if case % 3 == 0 { 3 } else { 600 }, case % 2 == 0);
        let [plain, portable, best] =
            KERNELS.map(|kernel| format!("{:?}", occ.encode_with(kernel).unwrap()));
        assert!(plain == portable && plain == best, "encoding case {case}");
        let (message, faults) = occ.encode().unwrap();
        assert!(case % 2 == 0 || faults.is_empty(), "case {case}: {faults:?}");
        let [plain, portable, best] =
            KERNELS.map(|kernel| bits(&Occultation::decode_all_with(&message, kernel).unwrap()[0]));
        assert!(plain == portable && plain == best, "decoding case {case}");
    }
}

#[test]
fn one_value_out_of_range_is_found_wherever_it_is() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..400 {
        let mut occ = synthetic(rng, 600, false);
        let column = rng.choice(Column::ALL).unwrap();
        let Some(value) = rng.choice(occ.columns[column as usize].iter_mut()) else { continue };
        *value = 1e11;
        for kernel in KERNELS {
            let faults = occ.encode_with(kernel).unwrap().1;
            let found: Vec<_> =
                faults.iter().map(|fault| (fault.field, fault.count, fault.first)).collect();
            assert_eq!(found, [(column.name(), 1, 1e11)]);
        }
    }
}

#[test]
fn a_second_round_trip_changes_no_byte() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..300 {
        let first = synthetic(rng, 50, true).encode().unwrap().0;
        assert_eq!(Occultation::decode_all(&first).unwrap()[0].encode().unwrap(), (first, vec![]));
    }
}

#[test]
fn a_cut_message_is_an_error_and_a_changed_one_no_panic() {
    let rng = &mut Rng::with_seed(4);
    let mut refused = 0;
    for _ in 0..20 {
        let message = synthetic(rng, 4, false).encode().unwrap().0;
        for end in 4..message.len() {
            assert!(Occultation::decode_all(&message[..end]).is_err());
        }
        for at in 0..message.len() {
            for change in [1, 0x80, 0xFF, rng.u8(1..)] {
                let mut changed = message.clone();
                changed[at] ^= change;
                match Occultation::decode_all(&changed) {
                    Ok(all) => {
                        all.iter().for_each(|occ| assert!(occ.encode().unwrap().1.is_empty()))
                    }
                    Err(_) => refused += 1,
                }
            }
        }
    }
    assert!(refused > 1000);
}

/// An empty occultation whose section 3 holds the given descriptors.
fn with_descriptors(digits: &[u32]) -> Vec<u8> {
    let mut message = Occultation::default().encode().unwrap().0;
    message.splice(37..39, digits.iter().flat_map(|&d| Descriptor::from_digits(d).0.to_be_bytes()));
    let total = message.len() as u32;
    message[4..7].copy_from_slice(&total.to_be_bytes()[1..]);
    message[30..33].copy_from_slice(&(7 + 2 * digits.len() as u32).to_be_bytes()[1..]);
    message
}

#[test]
fn descriptors_that_are_not_the_template_are_refused_by_name() {
    for (digits, expected) in [
        (&[310_026, 12_101][..], "0 12 101 is no part"),
        (&[310_026, 310_026], "0 01 007 stands where"),
        (&[310_026, 105_000, 31_001], "1 05 000 replicates more"),
        (&[201_255, 310_026], "0 25 060 is changed to a width"),
        (&[101_000, 31_001, 310_026], "inside a signal"),
        (&[101_000, 31_002, 15_037], "counts a block"),
        (&[310_026; 20], "limit of 1024"),
    ] {
        let error = Occultation::decode_all(&with_descriptors(digits)).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn random_descriptors_cause_no_panic() {
    let rng = &mut Rng::with_seed(5);
    let pool = [
        310_026, 15_037, 1_016, 5_001, 7_007, 7_009, 31_001, 31_002, 8_023, 100_000, 101_000,
        102_000, 104_000, 201_000, 201_120, 201_140, 202_135, 202_000,
    ];
    let refused = (0..20_000)
        .map(|_| (0..rng.usize(..8)).map(|_| rng.choice(pool).unwrap()).collect::<Vec<_>>())
        .filter(|digits| Occultation::decode_all(&with_descriptors(digits)).is_err())
        .count();
    assert!(refused > 1000);
}

#[test]
fn columns_of_unequal_length_are_refused() {
    let mut occ = Occultation::default();
    occ.columns[Column::Temperature as usize] = vec![273.1];
    let expected =
        ErrorKind::Length { field: "meteo.temperature", axis: Axis::Meteo, found: 1, expected: 0 };
    assert_eq!(occ.encode().unwrap_err().kind, expected);
}

/// What a stream gives when only its first `known` bytes decide where it is cut in two.
fn in_two_pieces(data: &[u8], known: usize) -> Vec<Result<Place, Error>> {
    let cut = whole_messages(&data[..known]);
    let pieces = Reader::new(&data[..cut.byte]).chain(Reader::continuing(&data[cut.byte..], cut));
    pieces.map(|found| found.map(|decoder| decoder.place)).collect()
}

#[test]
fn a_cut_neither_makes_a_message_of_a_word_nor_hides_a_damaged_one() {
    let message = Occultation::default().encode().unwrap().0;
    let mut strange = message.clone();
    strange[7] = 9;
    let data = [&message, &b"BUFR\0\0\0\0"[..], &[b' '; 80], &strange, &message].concat();
    let whole = in_two_pieces(&data, 0);
    assert_eq!(whole.iter().map(Result::is_ok).collect::<Vec<_>>(), [true, false, true]);
    for known in 1..=data.len() {
        assert_eq!(in_two_pieces(&data, known), whole, "{known} bytes known");
    }
}

#[test]
fn the_parts_of_a_stream_give_what_the_whole_does() {
    let rng = &mut Rng::with_seed(6);
    let data =
        (0..40).flat_map(|_| synthetic(rng, 9, false).encode().unwrap().0).collect::<Vec<_>>();
    let places = |reader: Reader| reader.map(|found| found.unwrap().place).collect::<Vec<_>>();
    for parts in [1, 2, 3, 7] {
        let found: Vec<_> = Reader::split(&data, parts).into_iter().map(places).collect();
        assert_eq!((found.len(), found.concat()), (parts, places(Reader::new(&data))));
    }
}
