//! Seeded tests on synthetic text. The comparisons with other readers are in the Python suite.

use fastrand::Rng;
use rocodec::roex::{OnError, read, read_in_pieces, read_plainly};

/// Two satellites, which now and then miss an epoch or a value.
fn synthetic(rng: &mut Rng) -> Vec<u8> {
    let codes = &["L1C", "L2W", "S1C", "S2W", "C1C"][..rng.usize(1..=5)];
    let mut text = format!("{:60}ROEX VERSION / TYPE\n", "     1.00           I");
    text +=
        &format!("{:60}SYS / # / OBS TYPES\n", format!("G{:5} {}", codes.len(), codes.join(" ")));
    text += &format!("{:60}END OF HEADER\n", "");
    for epoch in 0..rng.u32(..400) {
        let satellites = &["G01", "G02"][..1 + usize::from(rng.u8(..50) > 0)];
        let second = f64::from(epoch) / 10.0;
        text += &format!("> 2024  5 31  5 49{second:11.7}  0{:3}\n", satellites.len());
        for satellite in satellites {
            let fields = codes.iter().map(|_| match rng.u8(..200) {
                0 => " ".repeat(16),
                1 => format!("{:14.3}17", 1.0),
                2 => format!("{:14.3}  ", 0.0),
                _ => format!("{:14.3}  ", (rng.f64() - 0.5) * 1e9),
            });
            text += &format!("{satellite}{}\n", fields.collect::<String>());
        }
    }
    text.into_bytes()
}

#[test]
fn whole_rows_single_fields_and_pieces_give_the_same_file_however_it_is_damaged() {
    let (rng, mut lost) = (&mut Rng::with_seed(1), 0);
    for case in 0..500 {
        let mut text = synthetic(rng);
        for _ in 0..case % 5 {
            let at = rng.usize(..text.len());
            text[at] = *rng.choice(b" \n>-.19eG").unwrap();
        }
        let [fast, plain] = [read, read_plainly].map(|read| read(&text, OnError::Skip));
        assert!(format!("{fast:?}") == format!("{plain:?}"), "case {case}");
        let pieces = read_in_pieces(&text[..], text.len(), 1 + case, OnError::Skip).unwrap();
        assert!(format!("{fast:?}") == format!("{pieces:?}"), "case {case}");
        assert!(case % 5 > 0 || fast.as_ref().is_ok_and(|file| file.lost == 0), "case {case}");
        lost += fast.map_or(0, |file| file.lost);
    }
    assert!(lost > 300);
}
