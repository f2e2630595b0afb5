//! Reads one message.

use std::sync::Arc;

use super::envelope::{Layout, has_nominal_time};
use super::plan::{Block, Plan, Role, SIGNAL_COUNT_BITS, Step};
use super::sections::Sections;
use super::tables::SUB_IDENTIFIER;
use super::tiles::{Rows, total};
use super::{
    Axis, Column, Element, Envelope, Error, ErrorKind, Header, Kernel, Message, Origin, Place,
    Scalar, Shape, clock,
};
use crate::bits;

/// Writers pad to at most a machine word. No level is as short as this.
const PAD_BYTES: usize = 7;

/// A radio occultation message whose header is read and whose counts are checked.
///
/// Nothing can fail after that, so the caller can size its memory from [`Self::shape`].
pub struct Decoder<'a> {
    /// Sections 0 to 3.
    pub envelope: Envelope,
    /// The values outside the blocks.
    pub header: Header,
    /// Whether the time is missing because only some of its six fields are there.
    pub partial_time: bool,
    /// Where the message starts.
    pub place: Place,
    plan: Arc<Plan>,
    /// From the first field to the end of the message, which gives the kernels room to load.
    data: &'a [u8],
    shape: Shape,
    /// The bit at which the first level of each block starts.
    starts: Shape,
    signal_count: Vec<u8>,
}

/// A position in section 4, in bits.
struct Cursor<'a> {
    data: &'a [u8],
    position: usize,
}

impl<'a> Decoder<'a> {
    /// Returns `None` for BUFR that is not radio occultation.
    pub fn new(message: Message<'a>) -> Result<Option<Self>, Error> {
        let sections = Sections::split(message)?;
        if !sections.is_radio_occultation() {
            return Ok(None);
        }
        let place = message.place;
        let plan = Plan::cached(sections.descriptors())
            .map_err(|kind| place.error(sections.section3_offset, kind))?;
        let mut decoder = Self {
            envelope: sections.envelope(),
            header: Header::default(),
            partial_time: false,
            place,
            plan: plan.clone(),
            data: &message.bytes[sections.data_offset..],
            shape: Shape::default(),
            starts: Shape::default(),
            signal_count: Vec::new(),
        };
        let mut cursor = Cursor { data: sections.data, position: 0 };
        let spare = decoder
            .survey(&plan, &mut cursor)
            .map_err(|kind| place.error(sections.data_offset + cursor.position / 8, kind))?;

        let even_section3 = sections.section3_is_even();
        let even_section4 = sections.data.len() % 2 == 0 && (spare > 0 || even_section3);
        let to_even = usize::from(even_section4) * (spare % 2);
        decoder.envelope.origin = Some(Origin {
            time: decoder.header.time,
            edition3: sections.edition == 3,
            prefixed: plan.descriptors.contains(&SUB_IDENTIFIER),
            has_sub_id: !decoder.header[Scalar::SatelliteSubId].is_nan(),
            nominal_time: has_nominal_time(&decoder.header),
            layout: Layout {
                not_observed: !sections.is_observed(),
                even_section3,
                even_section4,
                spare_bytes: (spare - to_even) as u32,
            },
        });
        Ok(Some(decoder))
    }

    /// The length of each axis.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The number of signals at each bending level.
    pub fn signal_count(&self) -> &[u8] {
        &self.signal_count
    }

    /// Fills the columns, given in the order of [`Column::ALL`].
    ///
    /// # Panics
    /// If a column is shorter than its axis.
    pub fn read(&self, mut columns: [&mut [f64]; Column::COUNT], kernel: Kernel) {
        for step in &self.plan.steps {
            if let Step::Block(block) = step {
                let rows = Rows::new(block, self.shape[block.axis], &self.signal_count);
                kernel.unpack(rows, self.data, self.starts[block.axis], &mut columns);
            }
        }
    }

    /// Reads the header and steps over the blocks. Returns the number of pad bytes.
    /// After an error the cursor is at the fault.
    fn survey(&mut self, plan: &Plan, cursor: &mut Cursor) -> Result<usize, ErrorKind> {
        let mut time = [f64::NAN; 6];
        let mut time_position = 0;
        for step in &plan.steps {
            match step {
                Step::Field(field) => {
                    if field.role == Role::Clock(0) {
                        time_position = cursor.position;
                    }
                    let value = field.element.value(cursor.read(&field.element)?);
                    match field.role {
                        Role::Scalar(scalar) => self.header[scalar] = value,
                        Role::Clock(index) => time[index] = value,
                        _ => {}
                    }
                }
                Step::Block(block) => self.survey_block(block, cursor)?,
            }
        }
        let spare = &cursor.data[cursor.position.div_ceil(8)..];
        if spare.len() > PAD_BYTES && !spare.iter().all(|byte| matches!(byte, 0 | b' ')) {
            return Err(ErrorKind::Leftover(spare.len()));
        }
        cursor.position = time_position;
        self.header.time = clock::join(time)?;
        self.partial_time = self.header.time.is_none() && time.iter().any(|field| !field.is_nan());
        Ok(spare.len())
    }

    fn survey_block(&mut self, block: &Block, cursor: &mut Cursor) -> Result<(), ErrorKind> {
        let count = cursor.read(&block.counter)? as usize;
        cursor.need(block.axis, count, block.bits(count, 0))?;
        self.shape[block.axis] = count;
        self.starts[block.axis] = cursor.position;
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
    fn remaining(&self) -> usize {
        self.data.len() * 8 - self.position
    }

    fn need(&self, axis: Axis, count: usize, needed: usize) -> Result<(), ErrorKind> {
        let found = self.remaining();
        if needed > found { Err(ErrorKind::Count { axis, count, needed, found }) } else { Ok(()) }
    }

    #[inline]
    fn read(&mut self, element: &Element) -> Result<u32, ErrorKind> {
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
