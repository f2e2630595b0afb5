//! The bytes of sections 0 to 5.

use super::envelope::Settled;
use crate::bufr::template::tables::{BENDING_ANGLE, ECMWF_RADIO_OCCULTATION, RADIO_OCCULTATION};
use crate::bufr::{Descriptor, Envelope, Error, ErrorKind, Message};
use crate::memory;

pub const START: &[u8] = b"BUFR";
pub const END: &[u8] = b"7777";
pub const MAX_LENGTH: usize = (1 << 24) - 1;

const SECTION0: usize = 8;
/// The length and a reserved byte, with which sections 2 to 4 start.
const SECTION_HEAD: usize = 4;
const SECTION3_HEAD: usize = 7;
const HAS_SECTION2: u8 = 0x80;
const OBSERVED: u8 = 0x80;
const COMPRESSED: u8 = 0x40;

/// Where section 1 keeps each thing, as offset and size. A size of 0 means nowhere.
struct Identification {
    length: usize,
    flags: usize,
    /// [`Envelope::CODES`] after the edition.
    codes: [(usize, usize); 8],
    time: [(usize, usize); 6],
}

const EDITION3: Identification = Identification {
    length: 17,
    flags: 7,
    codes: [(5, 1), (4, 1), (6, 1), (8, 1), (0, 0), (9, 1), (10, 1), (11, 1)],
    time: [(12, 1), (13, 1), (14, 1), (15, 1), (16, 1), (0, 0)],
};

const EDITION4: Identification = Identification {
    length: 22,
    flags: 9,
    codes: [(4, 2), (6, 2), (8, 1), (10, 1), (11, 1), (12, 1), (13, 1), (14, 1)],
    time: [(15, 2), (17, 1), (18, 1), (19, 1), (20, 1), (21, 1)],
};

fn identification(edition3: bool) -> &'static Identification {
    if edition3 { &EDITION3 } else { &EDITION4 }
}

pub fn number(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
}

fn set_number(bytes: &mut [u8], number: u32) {
    bytes.copy_from_slice(&number.to_be_bytes()[4 - bytes.len()..]);
}

/// A message cut into its sections.
pub struct Sections<'a> {
    pub edition: u8,
    section1: &'a [u8],
    section2: Option<&'a [u8]>,
    section3: &'a [u8],
    /// Section 4 after its length.
    pub data: &'a [u8],
    pub section3_offset: usize,
    pub data_offset: usize,
}

impl<'a> Sections<'a> {
    pub fn split(Message { bytes, place, .. }: Message<'a>) -> Result<Self, Error> {
        let edition = bytes[7];
        // Edition 2 is laid out as edition 3, so it can at least be told from radio occultation.
        if !(2..=4).contains(&edition) {
            return Err(place.error(7, ErrorKind::Edition(edition.into())));
        }
        let layout = identification(edition < 4);
        let end = bytes.len() - END.len();
        let mut offset = SECTION0;
        let mut next = |section, least| {
            let start = offset;
            let (found, room) = (number(&bytes[start..start + 3]) as usize, end - start);
            if !(least..=room).contains(&found) {
                return Err(
                    place.error(start, ErrorKind::SectionLength { section, found, least, room })
                );
            }
            offset += found;
            Ok((start, &bytes[start..offset]))
        };
        let (_, section1) = next(1, layout.length)?;
        let section2 = match section1[layout.flags] & HAS_SECTION2 {
            0 => None,
            _ => Some(&next(2, SECTION_HEAD)?.1[SECTION_HEAD..]),
        };
        let (section3_offset, section3) = next(3, SECTION3_HEAD)?;
        let (section4_offset, section4) = next(4, SECTION_HEAD)?;
        let sections = Self {
            edition,
            section1,
            section2,
            section3,
            data: &section4[SECTION_HEAD..],
            section3_offset,
            data_offset: section4_offset + SECTION_HEAD,
        };
        if sections.is_radio_occultation() {
            sections.check(end - offset).map_err(|(offset, kind)| place.error(offset, kind))?;
        }
        Ok(sections)
    }

    pub fn descriptors(&self) -> impl Iterator<Item = Descriptor> + Clone + 'a {
        self.section3[SECTION3_HEAD..].chunks_exact(2).map(|pair| Descriptor(number(pair) as u16))
    }

    /// Whether the descriptors are those of radio occultation.
    ///
    /// Its data category differs between platforms and producers, so none is required.
    pub fn is_radio_occultation(&self) -> bool {
        self.descriptors()
            .any(|d| matches!(d, RADIO_OCCULTATION | ECMWF_RADIO_OCCULTATION | BENDING_ANGLE))
            || self.is_ncep()
    }

    /// Whether section 1 has category 3 and the international sub-category 50, which edition 3 lacks.
    pub fn claims_radio_occultation(&self) -> bool {
        self.edition == 4 && [3, 4].map(|code| self.section1[EDITION4.codes[code].0]) == [3, 50]
    }

    /// Whether the message is in NCEP's form, of its type NC003010. That name is the category and
    /// the sub-category, whatever number the file's table has given to its sequence.
    pub fn is_ncep(&self) -> bool {
        let layout = identification(self.edition < 4);
        let digits =
            self.descriptors().map(Descriptor::digits).map(|d| if d >= 348_000 { 0 } else { d });
        digits.eq([63_000, 0, 102_000, 31_001, 206_001, 63_255])
            && [3, 5].map(|code| self.section1[layout.codes[code].0]) == [3, 10]
    }

    pub fn subsets(&self) -> usize {
        number(&self.section3[4..6]) as usize
    }

    pub fn is_compressed(&self) -> bool {
        self.section3[6] & COMPRESSED != 0
    }

    /// Refuses radio occultation in a form that the decoder does not read.
    fn check(&self, gap: usize) -> Result<(), (usize, ErrorKind)> {
        Err(if self.edition < 3 {
            (7, ErrorKind::Edition(self.edition.into()))
        } else if self.section1[3] != 0 {
            (SECTION0 + 3, ErrorKind::MasterTable(self.section1[3]))
        } else if gap > 0 {
            (self.data_offset + self.data.len(), ErrorKind::Gap(gap))
        } else {
            return Ok(());
        })
    }

    pub fn is_observed(&self) -> bool {
        self.section3[6] & OBSERVED != 0
    }

    pub fn section3_is_even(&self) -> bool {
        self.section3.len().is_multiple_of(2)
    }

    /// Everything but the origin, which needs section 4.
    pub fn envelope(&self) -> Result<Envelope, ErrorKind> {
        let layout = identification(self.edition == 3);
        let read =
            |(at, size): (usize, usize)| (size > 0).then(|| number(&self.section1[at..at + size]));
        let mut codes = [Some(self.edition.into()); Envelope::CODES.len()];
        codes[1..].copy_from_slice(&layout.codes.map(read));
        let copy = |bytes: &[u8]| memory::collect(bytes.iter().copied());
        let section1_extra = match &self.section1[layout.length..] {
            [0] if self.edition == 3 => Vec::new(), // only the pad byte
            extra => copy(extra)?,
        };
        Ok(Envelope {
            codes,
            time: Some(layout.time.map(|place| read(place).unwrap_or(0))),
            section1_extra,
            section2: self.section2.map(copy).transpose()?,
            local_form: self.descriptors().next() == Some(ECMWF_RADIO_OCCULTATION)
                || self.is_ncep(),
            ..Envelope::default()
        })
    }
}

/// The lengths of sections 1 to 4, with their padding.
pub struct Lengths([usize; 4]);

impl Lengths {
    pub fn new(envelope: &Settled, descriptors: usize, data_bits: usize) -> Self {
        let pad = |length: usize, even: bool| length + usize::from(even) * (length % 2);
        let Settled { edition3, layout, .. } = *envelope;
        Self([
            pad(identification(edition3).length + envelope.section1_extra.len(), edition3),
            envelope.section2.map_or(0, |content| pad(SECTION_HEAD + content.len(), edition3)),
            pad(SECTION3_HEAD + 2 * descriptors, layout.even_section3),
            pad(
                SECTION_HEAD + data_bits.div_ceil(8) + layout.spare_bytes as usize,
                layout.even_section4,
            ),
        ])
    }

    pub fn total(&self) -> usize {
        SECTION0 + self.0.iter().sum::<usize>() + END.len()
    }

    pub fn section3_offset(&self) -> usize {
        SECTION0 + self.0[0] + self.0[1]
    }

    /// Writes all but the data into `out`, which is [`Self::total`] long,
    /// and returns the offset of the data.
    pub fn write(&self, envelope: &Settled, descriptors: &[Descriptor], out: &mut [u8]) -> usize {
        let start = self.total() - END.len() - self.0[3] + SECTION_HEAD;
        let padding = self.total() - END.len() - envelope.layout.spare_bytes as usize - 1;
        out[..start].fill(0);
        out[padding..].fill(0);
        let (section0, mut rest) = out.split_at_mut(SECTION0);
        section0[..4].copy_from_slice(START);
        set_number(&mut section0[4..7], self.total() as u32);
        section0[7] = envelope.codes[0] as u8;

        let [section1, section2, section3, _] = self.0.map(|length| {
            let section = rest.split_off_mut(..length).expect("the lengths sum to the total");
            if length > 0 {
                set_number(&mut section[..3], length as u32);
            }
            section
        });
        rest.copy_from_slice(END);

        let layout = identification(envelope.edition3);
        let values = envelope.codes[1..].iter().chain(&envelope.time);
        for (&(at, size), &value) in layout.codes.iter().chain(&layout.time).zip(values) {
            set_number(&mut section1[at..at + size], value);
        }
        section1[layout.length..][..envelope.section1_extra.len()]
            .copy_from_slice(envelope.section1_extra);

        if let Some(content) = envelope.section2 {
            section1[layout.flags] = HAS_SECTION2;
            section2[SECTION_HEAD..][..content.len()].copy_from_slice(content);
        }

        set_number(&mut section3[4..6], 1);
        section3[6] = if envelope.layout.not_observed { 0 } else { OBSERVED };
        for (pair, descriptor) in section3[SECTION3_HEAD..].chunks_exact_mut(2).zip(descriptors) {
            set_number(pair, descriptor.0.into());
        }
        start
    }
}
