//! What sections 0 to 3 say, and how they follow from the occultation.

use super::clock;
use crate::bufr::{ErrorKind, Header, Scalar};

/// The master table that first had 3 10 026.
const FIRST_VERSION: u32 = 12;
/// The master table that producers declare with a sub-identifier or a nominal time.
const RECENT_VERSION: u32 = 39;
/// Code table 0 08 021.
const NOMINAL_TIME: f64 = 25.0;

/// Sections 0 to 3 of a message. What is `None` follows from the occultation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Envelope {
    /// The codes that [`Self::CODES`] names.
    pub codes: [Option<u32>; Self::CODES.len()],
    /// Year, month, day, hour, minute and second as section 1 has them.
    /// Edition 3 has the year of the century, and no second.
    pub time: Option<[u32; 6]>,
    /// The bytes that follow the standard part of section 1.
    pub section1_extra: Vec<u8>,
    /// The content of the optional section 2.
    pub section2: Option<Vec<u8>>,
    /// Set by the decoder.
    pub origin: Option<Origin>,
    /// Whether the message came in ECMWF's or NCEP's own form. It is written as 3 10 026, so the
    /// local numbers and bytes that described that form are left out.
    pub local_form: bool,
    /// Whether a time that section 1 takes from the occultation has its second rounded to the
    /// nearest, which may be 60, as ROPP writes it. Otherwise the fraction is dropped.
    pub round_second: bool,
}

/// How a decoded message was laid out, and what its section 4 said at the time.
///
/// With it the encoder writes the message back as it came, and can tell when
/// sections 1 and 3 have to follow a change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub(crate) time: Option<i64>,
    pub(crate) edition3: bool,
    pub(crate) prefixed: bool,
    pub(crate) has_sub_id: bool,
    pub(crate) nominal_time: bool,
    pub(crate) layout: Layout,
}

/// The choices that the format leaves to a writer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    pub not_observed: bool,
    pub even_section3: bool,
    pub even_section4: bool,
    /// Pad bytes in section 4 beyond the one that makes it even.
    pub spare_bytes: u32,
    /// The code of 0 02 006, where it comes before the sequence.
    pub platform: Option<u32>,
}

impl Origin {
    /// The bits of the second stored number that ask for a descriptor before the sequence.
    pub const PREFIX_BITS: i64 = 1 << 2 | 127 << 8;
    /// A bit of the second stored number that is free to hold [`Envelope::local_form`].
    pub const LOCAL_FORM_BIT: i64 = 1 << 15;

    /// Two numbers to store it in. The second is never 0.
    pub fn to_numbers(self) -> [i64; 2] {
        let Layout { not_observed, even_section3, even_section4, spare_bytes, platform } =
            self.layout;
        let numbers =
            i64::from(spare_bytes) << 8 | platform.map_or(0, |code| i64::from(code & 63) + 1);
        let flags = [
            true,
            self.edition3,
            self.prefixed,
            self.has_sub_id,
            self.nominal_time,
            not_observed,
            even_section3,
            even_section4,
        ];
        let form = flags.iter().rfold(numbers, |form, &flag| form << 1 | i64::from(flag));
        [self.time.unwrap_or(i64::MIN), form]
    }

    /// The reverse of [`Self::to_numbers`]. Zeros give `None`.
    pub fn from_numbers([time, form]: [i64; 2]) -> Option<Self> {
        let [
            set,
            edition3,
            prefixed,
            has_sub_id,
            nominal_time,
            not_observed,
            even_section3,
            even_section4,
        ] = std::array::from_fn(|bit| (form >> bit) & 1 == 1);
        let layout = Layout {
            not_observed,
            even_section3,
            even_section4,
            spare_bytes: (form >> 16) as u32,
            platform: ((form >> 8) as u32 & 127).checked_sub(1).map(|code| code & 63),
        };
        let time = (time != i64::MIN).then_some(time);
        set.then_some(Self { time, edition3, prefixed, has_sub_id, nominal_time, layout })
    }
}

pub(crate) fn has_nominal_time(header: &Header) -> bool {
    header[Scalar::TimeSignificance] == NOMINAL_TIME
}

/// An envelope with nothing left open.
pub(crate) struct Settled<'a> {
    pub edition3: bool,
    pub codes: [u32; Envelope::CODES.len()],
    pub time: [u32; 6],
    pub section1_extra: &'a [u8],
    pub section2: Option<&'a [u8]>,
    pub prefixed: bool,
    pub layout: Layout,
}

impl Envelope {
    /// The names of [`Self::codes`].
    pub const CODES: [&str; 9] = [
        "edition",
        "centre",
        "sub_centre",
        "update_sequence",
        "data_category",
        "international_sub_category",
        "local_sub_category",
        "master_table_version",
        "local_table_version",
    ];

    /// Fills what is unset. `time` is the time that section 4 will hold.
    pub(crate) fn settle(
        &self,
        header: &Header,
        time: Option<i64>,
    ) -> Result<Settled<'_>, ErrorKind> {
        let [
            edition,
            centre,
            sub_centre,
            update,
            category,
            international,
            local,
            version,
            local_version,
        ] = self.codes;
        let edition = edition.unwrap_or(4);
        if !matches!(edition, 3 | 4) {
            return Err(ErrorKind::Edition(edition));
        }
        let edition3 = edition == 3;
        let was = |test: fn(Origin) -> bool| self.origin.is_some_and(test);

        let prefixed =
            !header[Scalar::SatelliteSubId].is_nan() || was(|o| o.prefixed && !o.has_sub_id);
        let now = [prefixed, has_nominal_time(header)];
        let before = [was(|o| o.prefixed), was(|o| o.nominal_time)];
        let mut version =
            version.unwrap_or(if now.contains(&true) { RECENT_VERSION } else { FIRST_VERSION });
        if now.iter().zip(before).any(|(&now, before)| now && !before) {
            version = version.max(RECENT_VERSION);
        } else if now == [false; 2] && before != now && version == RECENT_VERSION {
            version = FIRST_VERSION;
        }

        let most_centre = if edition3 { 255 } else { 65_535 };
        let processor =
            Some(header[Scalar::Centre]).filter(|c| (0.0..f64::from(most_centre)).contains(c));
        // Defaults are those of table 3 of the ROM SAF's specification.
        let codes = [
            edition,
            centre.or(processor.map(|centre| centre as u32)).unwrap_or(most_centre),
            sub_centre.unwrap_or(0),
            update.unwrap_or(0),
            category.unwrap_or(3),
            international.unwrap_or(50),
            local.filter(|_| !self.local_form).unwrap_or(14),
            version,
            local_version.filter(|_| !self.local_form).unwrap_or(0),
        ];

        let unchanged = self.origin.is_none_or(|o| o.time == time && o.edition3 == edition3);
        let kept = self.time.filter(|_| unchanged);
        // Only the second has a fraction, so only it is changed by adding a half.
        let half = if self.round_second { 0.5 } else { 0.0 };
        let derived = || time.map_or([0; 6], |time| clock::split(time).map(|f| (f + half) as u32));
        let mut stamp = kept.unwrap_or_else(derived);
        if edition3 && (kept.is_none() || stamp[0] > 255) {
            stamp[0] %= 100;
        }

        let wide = |field| if matches!(field, "centre" | "sub_centre") { most_centre } else { 255 };
        let limits =
            Self::CODES.into_iter().zip(codes).map(|(field, found)| (field, found, wide(field)));
        let time_limits = stamp
            .into_iter()
            .enumerate()
            .map(|(i, found)| ("time", found, if i == 0 { 65_535 } else { 255 }));
        if let Some((field, found, most)) =
            limits.chain(time_limits).find(|(_, found, most)| found > most)
        {
            return Err(ErrorKind::Envelope { field, found, most, edition });
        }

        let mut layout = self.origin.map(|origin| origin.layout).unwrap_or_default();
        layout.even_section3 |= edition3;
        layout.even_section4 |= edition3;
        Ok(Settled {
            edition3,
            codes,
            time: stamp,
            section1_extra: if self.local_form { &[] } else { &self.section1_extra },
            section2: self.section2.as_deref().filter(|_| !self.local_form),
            prefixed,
            layout,
        })
    }
}
