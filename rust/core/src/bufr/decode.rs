//! Reads one message.

use std::sync::Arc;

use super::allowance::{Allowance, padding_values, subset_values};
use super::kernel::tiles::{Rows, total, widest};
use super::message::envelope::{Layout, has_nominal_time};
use super::message::sections::Sections;
use super::message::{clock, gts};
use super::template::plan::{Block, Plan, Role, SIGNAL_COUNT_BITS, Step};
use super::template::tables::SUB_IDENTIFIER;
use super::{
    Axis, Column, Descriptor, Element, Envelope, Error, ErrorKind, Header, Kernel, Message, Origin,
    Place, Scalar, Shape, general,
};
use crate::{bits, memory};

/// Writers pad to at most a machine word. No level is as short as this.
const PAD_BYTES: usize = 7;

/// An occultation whose header is read and whose counts are checked.
///
/// Nothing can fail after that, so the caller can size its memory from [`Self::shape`].
pub struct Decoder<'a> {
    /// Sections 0 to 3.
    pub envelope: Envelope,
    /// The values outside the blocks.
    pub header: Header,
    /// Whether only some of the six fields of the time are there. The time is then missing,
    /// unless only its second was, which is taken as 0.
    pub partial_time: bool,
    /// Where the message starts.
    pub place: Place,
    /// The heading of its bulletin, if it has one.
    pub heading: Option<&'a str>,
    plan: Arc<Plan>,
    /// The columns that are decoded already: all those of a compressed subset, or the errors and
    /// confidences of ECMWF's sequence.
    decoded: Option<Box<general::Columns>>,
    platform: Option<u32>,
    /// From the first field to the end of the message, which gives the kernels room to load.
    data: &'a [u8],
    shape: Shape,
    /// The bit at which the first level of each block starts. A compressed subset has none.
    starts: Option<Shape>,
    signal_count: Vec<u8>,
}

/// A position in section 4, in bits.
pub struct Cursor<'a> {
    data: &'a [u8],
    position: usize,
}

/// What a message holds.
pub enum Found<'a> {
    Other,
    Subsets { decoders: Vec<Decoder<'a>>, placeholders: usize },
}

impl<'a> Found<'a> {
    pub fn in_message(message: Message<'a>, allowance: &mut Allowance) -> Result<Self, Error> {
        let sections = Sections::split(message)?;
        if !sections.is_radio_occultation() {
            if sections.claims_radio_occultation() {
                let kind = ErrorKind::UnknownSequence(named(sections.descriptors()));
                return Err(message.place.error(sections.section3_offset, kind));
            }
            return Ok(Self::Other);
        }
        let (place, ncep) = (message.place, sections.is_ncep());
        let plan = match ncep {
            true => Plan::standard(false, false),
            false => Plan::cached(sections.descriptors())
                .map_err(|kind| place.error(sections.section3_offset, kind))?,
        };
        let blank = |envelope| Decoder {
            envelope,
            header: Header::default(),
            partial_time: false,
            place,
            heading: gts::heading_before(
                &message.before[message.before.len().saturating_sub(64)..],
            ),
            plan: plan.clone(),
            decoded: None,
            platform: None,
            data: &message.bytes[sections.data_offset..],
            shape: Shape::default(),
            starts: None,
            signal_count: Vec::new(),
        };
        let mut cursor = Cursor { data: sections.data, position: 0 };
        let mut decoders = subsets(&sections, &plan, &mut cursor, allowance, blank)
            .map_err(|kind| place.error(sections.data_offset + cursor.position / 8, kind))?;

        // Only a message that is written back in the same form keeps its padding.
        let same_form = decoders.len() == 1 && decoders[0].decoded.is_none() && !ncep;
        let spare = if same_form { cursor.spare().len() } else { 0 };
        let even_section3 = sections.section3_is_even();
        let even_section4 = sections.data.len() % 2 == 0 && (spare > 0 || even_section3);
        let spare_bytes = (spare - usize::from(even_section4) * (spare % 2)) as u32;
        let not_observed = !sections.is_observed();
        for Decoder { envelope, header, platform, .. } in &mut decoders {
            // Of several subsets, section 1 has the time of at most one.
            envelope.time = envelope.time.filter(|_| sections.subsets() == 1 && !ncep);
            envelope.origin = Some(Origin {
                time: header.time,
                edition3: sections.edition == 3,
                prefixed: plan.descriptors.contains(&SUB_IDENTIFIER),
                has_sub_id: !header[Scalar::SatelliteSubId].is_nan(),
                nominal_time: has_nominal_time(header),
                layout: Layout {
                    not_observed,
                    even_section3,
                    even_section4,
                    spare_bytes,
                    platform: *platform,
                },
            });
        }
        decoders.retain(|decoder| {
            !ncep || decoder.header.time.is_some() || decoder.shape != Shape::default()
        });
        Ok(Self::Subsets { placeholders: sections.subsets() - decoders.len(), decoders })
    }
}

/// The first few descriptors, as an error names them.
fn named(mut descriptors: impl Iterator<Item = Descriptor>) -> String {
    let mut names: Vec<_> = descriptors.by_ref().take(8).map(|d| d.to_string()).collect();
    names.extend(descriptors.next().map(|_| "and more".into()));
    if names.is_empty() { "of no descriptors".into() } else { names.join(", ") }
}

/// Makes a decoder for each subset. After an error the cursor is at the fault.
fn subsets<'a>(
    sections: &Sections,
    plan: &Plan,
    cursor: &mut Cursor,
    allowance: &mut Allowance,
    blank: impl Fn(Envelope) -> Decoder<'a>,
) -> Result<Vec<Decoder<'a>>, ErrorKind> {
    allowance.spend(sections.subsets() * subset_values(sections.section3_offset))?;
    let mut decoders = Vec::with_capacity(1);
    while decoders.len() < sections.subsets() {
        if sections.is_compressed() {
            for subset in general::compressed(plan, cursor, sections.subsets(), allowance)? {
                memory::push(&mut decoders, blank(sections.envelope()?).adopt(subset)?)?;
            }
            continue;
        }
        let mut decoder = blank(sections.envelope()?);
        if sections.is_ncep() {
            decoder.survey_ncep(plan, cursor, decoders.len() + 1)?;
        } else {
            decoder.survey(plan, cursor)?;
        }
        if plan.local {
            let columns = general::quality(plan, cursor, &decoder.signal_count, allowance)?;
            decoder.decoded = Some(Box::new(columns));
        }
        memory::push(&mut decoders, decoder)?;
    }
    for decoder in &decoders {
        allowance.spend(padding_values(&decoder.signal_count))?;
    }
    match cursor.spare() {
        spare if spare.len() > PAD_BYTES && !spare.iter().all(|byte| matches!(byte, 0 | b' ')) => {
            Err(ErrorKind::Leftover(spare.len()))
        }
        _ => Ok(decoders),
    }
}

impl Decoder<'_> {
    /// The length of each axis.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The number of signals at each bending level.
    pub fn signal_count(&self) -> &[u8] {
        &self.signal_count
    }

    /// The greatest of those numbers, or 0 if there are no levels.
    pub fn most_signals(&self) -> usize {
        widest(&self.signal_count)
    }

    /// Fills the columns, given in the order of [`Column::ALL`].
    ///
    /// # Panics
    /// If a column is shorter than its axis.
    pub fn read(&self, mut columns: [&mut [f64]; Column::COUNT], kernel: Kernel) {
        if let Some(decoded) = &self.decoded {
            for (out, values) in columns.iter_mut().zip(&**decoded) {
                out[..values.len()].copy_from_slice(values);
            }
        }
        let Some(starts) = self.starts else { return };
        for step in &self.plan.steps {
            if let Step::Block(block) = step {
                let rows = Rows::new(block, self.shape[block.axis], &self.signal_count);
                kernel.unpack(rows, self.data, starts[block.axis], &mut columns);
            }
        }
    }

    fn adopt(mut self, subset: general::Subset) -> Result<Self, ErrorKind> {
        for (column, values) in Column::ALL.into_iter().zip(&subset.columns) {
            self.shape[column.axis()] = values.len();
        }
        (self.header, self.platform, self.signal_count) =
            (subset.header, subset.platform, subset.signal_count);
        self.decoded = Some(Box::new(subset.columns));
        self.set_time(subset.clock)?;
        Ok(self)
    }

    fn set_time(&mut self, time: [f64; 6]) -> Result<(), ErrorKind> {
        self.header.time = clock::join(time)?;
        self.partial_time = matches!(time.iter().filter(|field| field.is_nan()).count(), 1..6);
        Ok(())
    }

    /// Surveys a subset in NCEP's form. It has a byte count that includes itself, the standard
    /// body, a count of pad bits, and those bits.
    fn survey_ncep(
        &mut self,
        plan: &Plan,
        cursor: &mut Cursor,
        subset: usize,
    ) -> Result<(), ErrorKind> {
        let count = |digits, width| Element::new(Descriptor::from_digits(digits), 0, 0, width);
        let start = cursor.position;
        let declared = cursor.read(&count(63_000, 16))? as usize;
        self.survey(plan, cursor)?;
        let padding = cursor.read(&count(31_001, 8))? as usize;
        let found = cursor.position + padding - start;
        if found != declared * 8 || padding > cursor.remaining() {
            cursor.position = start;
            return Err(ErrorKind::NcepLength { subset, declared, found });
        }
        cursor.position += padding;
        Ok(())
    }

    /// Reads the header and steps over the blocks.
    fn survey(&mut self, plan: &Plan, cursor: &mut Cursor) -> Result<(), ErrorKind> {
        let mut time = [f64::NAN; 6];
        let mut time_position = 0;
        for step in &plan.steps {
            match step {
                Step::Field(field) => {
                    if field.role == Role::Clock(0) {
                        time_position = cursor.position;
                    }
                    let code = cursor.read(&field.element)?;
                    let value = field.element.value(code);
                    match field.role {
                        Role::Scalar(scalar) => self.header[scalar] = value,
                        Role::Clock(index) => time[index] = value,
                        Role::Platform => self.platform = Some(code),
                        _ => {}
                    }
                }
                Step::Block(block) => self.survey_block(block, cursor)?,
            }
        }
        self.set_time(time).inspect_err(|_| cursor.position = time_position)
    }

    fn survey_block(&mut self, block: &Block, cursor: &mut Cursor) -> Result<(), ErrorKind> {
        let count = cursor.read(&block.counter)? as usize;
        cursor.need(block.axis, count, block.bits(count, 0))?;
        self.shape[block.axis] = count;
        self.starts.get_or_insert_default()[block.axis] = cursor.position;
        if block.has_signals() {
            self.signal_count = cursor.signal_counts(block, count)?;
            self.shape[Axis::Signal] = total(&self.signal_count);
        } else {
            cursor.position += block.bits(count, 0);
        }
        Ok(())
    }
}

impl Cursor<'_> {
    /// The whole bytes that are left.
    fn spare(&self) -> &[u8] {
        &self.data[self.position.div_ceil(8)..]
    }

    fn remaining(&self) -> usize {
        self.data.len() * 8 - self.position
    }

    fn need(&self, axis: Axis, count: usize, needed: usize) -> Result<(), ErrorKind> {
        let found = self.remaining();
        if needed > found { Err(ErrorKind::Count { axis, count, needed, found }) } else { Ok(()) }
    }

    #[inline]
    pub fn read(&mut self, element: &Element) -> Result<u32, ErrorKind> {
        if element.width as usize > self.remaining() {
            return Err(ErrorKind::DataEnd(element.descriptor));
        }
        let code = bits::read(self.data, self.position, element.width);
        self.position += element.width as usize;
        Ok(code)
    }

    /// Steps over `levels` levels, and returns the count of signals on each.
    fn signal_counts(&mut self, block: &Block, levels: usize) -> Result<Vec<u8>, ErrorKind> {
        let (data, offset) = (self.data, block.head.bits - SIGNAL_COUNT_BITS as usize);
        let count_at = |position| bits::read(data, position + offset, SIGNAL_COUNT_BITS) as u8;
        let mut counts = Vec::with_capacity(levels);
        while counts.len() < levels {
            let count = count_at(self.position);
            let stride = block.bits(1, count.into());
            self.need(Axis::Signal, count.into(), stride)?;
            // Levels mostly share a count. Testing for that lets the loads overlap.
            let most = (levels - counts.len()).min(self.remaining() / stride);
            let alike =
                (1..most).find(|i| count_at(self.position + i * stride) != count).unwrap_or(most);
            counts.resize(counts.len() + alike, count);
            self.position += alike * stride;
        }
        Ok(counts)
    }
}
