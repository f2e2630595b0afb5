//! The entries of WMO tables B and D that radio occultation needs.

use std::fmt;

/// A BUFR descriptor, F XX YYY, in the 16 bits that section 3 gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Descriptor(pub u16);

impl Descriptor {
    /// The descriptor with the decimal digits FXXYYY.
    pub const fn from_digits(digits: u32) -> Self {
        Self((((digits / 100_000) << 14) | ((digits / 1000 % 100) << 8) | (digits % 1000)) as u16)
    }

    /// F, XX and YYY.
    pub const fn parts(self) -> (u16, u16, u16) {
        (self.0 >> 14, (self.0 >> 8) & 63, self.0 & 255)
    }

    /// The decimal digits FXXYYY.
    pub const fn digits(self) -> u32 {
        let (f, x, y) = self.parts();
        f as u32 * 100_000 + x as u32 * 1000 + y as u32
    }
}

impl fmt::Display for Descriptor {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (f, x, y) = self.parts();
        write!(out, "{f} {x:02} {y:03}")
    }
}

pub const RADIO_OCCULTATION: Descriptor = Descriptor::from_digits(310_026);
pub const ECMWF_RADIO_OCCULTATION: Descriptor = Descriptor::from_digits(310_226);
pub const SUB_IDENTIFIER: Descriptor = Descriptor::from_digits(1_016);
pub const PLATFORM: Descriptor = Descriptor::from_digits(2_006);
pub const BENDING_ANGLE: Descriptor = Descriptor::from_digits(15_037);

/// Operators 2 01 and 2 02 change numbers, and leave code and flag tables alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Table,
}

/// Table B: kind, scale, reference and width.
pub fn element(descriptor: Descriptor) -> Option<(Kind, i32, i32, u32)> {
    use Kind::{Number, Table};
    Some(match descriptor.digits() {
        1_007 => (Table, 0, 0, 10),                              // satellite
        1_016 => (Number, 0, 0, 16),                             // satellite sub-identifier
        1_031 => (Table, 0, 0, 16),                              // centre
        1_032 => (Table, 0, 0, 8),                               // generating application
        1_033 => (Table, 0, 0, 8),                               // centre
        1_041..=1_043 => (Number, 5, -(1 << 30), 31),            // velocity
        1_050 => (Number, 0, 0, 17),                             // transmitter
        2_006 => (Table, 0, 0, 6),   // type of remote sensing instrument
        2_019 => (Table, 0, 0, 11),  // instrument
        2_020 => (Table, 0, 0, 9),   // satellite class
        2_121 => (Number, -8, 0, 7), // frequency
        2_172 => (Table, 0, 0, 8),   // product type
        4_001 => (Number, 0, 0, 12), // year
        4_002 => (Number, 0, 0, 4),  // month
        4_003 => (Number, 0, 0, 6),  // day
        4_004 => (Number, 0, 0, 5),  // hour
        4_005 => (Number, 0, 0, 6),  // minute
        4_006 => (Number, 0, 0, 6),  // second
        4_016 => (Number, 0, -4096, 13), // time increment
        5_001 => (Number, 5, -9_000_000, 25), // latitude
        5_021 => (Number, 2, 0, 16), // azimuth
        6_001 => (Number, 5, -18_000_000, 26), // longitude
        7_007 => (Number, 0, -1000, 17), // height
        7_009 => (Number, 0, -1000, 17), // geopotential height
        7_040 => (Number, 1, 62_000_000, 22), // impact parameter
        8_003 => (Table, 0, 0, 6),   // vertical significance
        8_021 => (Table, 0, 0, 5),   // time significance
        8_023 => (Table, 0, 0, 6),   // first-order statistics
        10_004 => (Number, -1, 0, 14), // pressure
        10_031 | 27_031 | 28_031 => (Number, 2, -(1 << 30), 31), // position
        10_035 => (Number, 1, 62_000_000, 22), // radius of curvature
        10_036 => (Number, 2, -15_000, 15), // undulation
        12_001 => (Number, 1, 0, 12), // temperature
        13_001 => (Number, 5, 0, 14), // specific humidity
        15_036 => (Number, 3, 0, 19), // refractivity
        15_037 => (Number, 8, -100_000, 23), // bending angle
        25_060 => (Number, 0, 0, 14), // software
        31_001 => (Number, 0, 0, 8), // replication count
        31_002 => (Number, 0, 0, 16), // extended replication count
        31_031 => (Table, 0, 0, 1),  // a bit of a bitmap
        33_007 => (Number, 0, 0, 7), // confidence
        33_039 => (Table, 0, 0, 16), // quality flags
        _ => return None,
    })
}

/// ECMWF's 3 10 226: the header of 3 10 026, and bending angles without errors or confidences.
pub fn ecmwf_sequence() -> Vec<u32> {
    let header = sequence(RADIO_OCCULTATION)
        .unwrap_or_default()
        .split_inclusive(|&digits| digits == 10_036)
        .next();
    let levels = [107_000, 31_002, 301_021, 5_021, 103_000, 31_001, 2_121, 7_040, 15_037];
    [header.unwrap_or_default(), &levels].concat()
}

/// Table D, as decimal digits.
#[rustfmt::skip]
pub fn sequence(descriptor: Descriptor) -> Option<&'static [u32]> {
    Some(match descriptor.digits() {
        301_011 => &[4_001, 4_002, 4_003],
        301_012 => &[4_004, 4_005],
        301_021 => &[5_001, 6_001],
        304_030 => &[27_031, 28_031, 10_031],
        304_031 => &[1_041, 1_042, 1_043],
        310_022 => &[1_007, 2_019, 1_033, 2_172],
        310_026 => &[
            // Identity, time and quality
            310_022, 25_060, 8_021, 301_011, 301_012,
            201_138, 202_131, 4_006, 202_000, 201_000,
            33_039, 33_007,
            // Orbits
            304_030, 304_031, 2_020, 1_050, 202_127, 304_030, 202_000, 304_031,
            // The local Earth
            201_133, 202_131, 4_016, 202_000, 201_000,
            301_021, 304_030, 10_035, 5_021, 10_036,
            // Step 1b
            113_000, 31_002, 301_021, 5_021,
            108_000, 31_001, 2_121, 7_040, 15_037, 8_023, 201_125, 15_037, 201_000, 8_023,
            33_007,
            // Step 2a
            108_000, 31_002, 7_007, 15_036, 8_023, 201_123, 15_036, 201_000, 8_023, 33_007,
            // Step 2b
            116_000, 31_002, 7_009, 10_004, 12_001, 13_001, 8_023,
            201_120, 10_004, 201_000, 201_122, 12_001, 201_000, 201_123, 13_001, 201_000,
            8_023, 33_007,
            // Step 2c
            8_003, 7_009, 10_004, 8_023, 201_120, 10_004, 201_000, 8_023, 33_007,
        ],
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashMap;

    /// The rows of a table that the WMO publishes, or `None` where the tables are absent.
    fn wmo(name: &str) -> Option<Vec<HashMap<String, String>>> {
        let path = format!("{}/../../../shared/wmo/{name}", env!("CARGO_MANIFEST_DIR"));
        let Ok(mut reader) = csv::Reader::from_path(&path) else {
            assert!(std::env::var_os("CI").is_none(), "{path} is needed when CI is set");
            eprintln!("skipped: {path} is absent");
            return None;
        };
        Some(reader.deserialize().map(Result::unwrap).collect())
    }

    fn all() -> impl Iterator<Item = Descriptor> {
        (0..=u16::MAX).map(Descriptor)
    }

    #[test]
    fn table_b_is_the_wmo_s() {
        let Some(rows) = wmo("table_b.csv") else { return };
        let ours: Vec<_> = all().filter_map(|d| Some((d, element(d)?))).collect();
        assert_eq!(ours.len(), 46);
        for (descriptor, entry) in ours {
            let digits = format!("{:06}", descriptor.digits());
            let row = rows.iter().find(|row| row["FXY"] == digits).unwrap();
            let theirs = (
                if row["BUFR_Unit"].to_lowercase().contains("table") {
                    Kind::Table
                } else {
                    Kind::Number
                },
                row["BUFR_Scale"].parse().unwrap(),
                row["BUFR_ReferenceValue"].parse().unwrap(),
                row["BUFR_DataWidth_Bits"].parse().unwrap(),
            );
            assert_eq!(entry, theirs, "{descriptor}");
        }
    }

    #[test]
    fn table_d_is_the_wmo_s() {
        let Some(rows) = wmo("table_d.csv") else { return };
        let ours: Vec<_> = all().filter_map(|d| Some((d, sequence(d)?))).collect();
        assert_eq!(ours.len(), 7);
        for (descriptor, members) in ours {
            let theirs: Vec<u32> = rows
                .iter()
                .filter(|row| row["FXY1"] == descriptor.digits().to_string())
                .map(|row| row["FXY2"].parse().unwrap())
                .collect();
            assert_eq!(members, theirs, "{descriptor}");
        }
    }
}
