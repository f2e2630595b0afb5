//! Writes one message.

use std::sync::Arc;

use super::allowance::{MOST_VALUES, padding_values, subset_values};
use super::kernel::tiles::{Rows, total, widest};
use super::message::clock;
use super::message::envelope::Settled;
use super::message::sections::{Lengths, MAX_LENGTH};
use super::template::plan::{Field, Plan, Role, Step};
use super::{Axis, Column, Element, Envelope, Error, ErrorKind, Header, Kernel, Levels, Shape};
use crate::bits::Writer;

/// The years that the 12 bits of 0 04 001 hold.
const YEARS: (f64, f64) = (0.0, 4094.0);

/// Values of one field that were out of range, and were written as missing.
#[derive(Clone, Debug, PartialEq)]
pub struct RangeFault {
    /// The name of the field.
    pub field: &'static str,
    /// How many values.
    pub count: usize,
    /// The first of them. For the time, it and the limits are years.
    pub first: f64,
    /// Its level, from 0, if the field has levels.
    pub level: Option<usize>,
    /// Its place among the signals of its level, from 0, if the field has signals.
    pub signal: Option<usize>,
    /// The least and the greatest value that the field holds.
    pub limits: (f64, f64),
}

/// A message that has been checked and measured, and is ready to be written.
pub struct Encoder<'a> {
    plan: Arc<Plan>,
    envelope: Settled<'a>,
    lengths: Lengths,
    header: &'a Header,
    clock: [f64; 6],
    time_fault: Option<RangeFault>,
    levels: Levels<'a>,
    shape: Shape,
}

impl<'a> Encoder<'a> {
    /// Prepares a message, so that its length is known.
    ///
    /// Fails if the columns' lengths disagree, the format cannot hold the message, or decoding
    /// would refuse it.
    pub fn new(
        envelope: &'a Envelope,
        header: &'a Header,
        levels: Levels<'a>,
    ) -> Result<Self, Error> {
        let shape = shape_of(&levels)?;
        let clock = header.time.map_or([f64::NAN; 6], clock::split);
        let time_fault = (clock[0] < YEARS.0 || clock[0] > YEARS.1).then(|| RangeFault {
            field: "time (year)",
            count: 1,
            first: clock[0],
            level: None,
            signal: None,
            limits: YEARS,
        });
        let (time, clock) =
            if time_fault.is_some() { (None, [f64::NAN; 6]) } else { (header.time, clock) };
        let envelope = envelope.settle(header, time)?;
        let plan = Plan::standard(envelope.prefixed, envelope.layout.platform.is_some());
        let lengths = Lengths::new(&envelope, plan.descriptors.len(), data_bits(&plan, shape)?);
        if lengths.total() > MAX_LENGTH {
            return Err(ErrorKind::TooLong(lengths.total()).into());
        }
        let counts = levels.signal_count;
        if subset_values(lengths.section3_offset()) + padding_values(counts) > MOST_VALUES {
            return Err(ErrorKind::Lopsided { levels: counts.len(), widest: widest(counts) }.into());
        }
        Ok(Self { plan, envelope, lengths, header, clock, time_fault, levels, shape })
    }

    /// The length of the message in bytes.
    pub fn length(&self) -> usize {
        self.lengths.total()
    }

    /// Writes the message, and returns the values that were out of range.
    ///
    /// # Panics
    /// If `out` is not [`Self::length`] long.
    pub fn write(&self, out: &mut [u8], kernel: Kernel) -> Vec<RangeFault> {
        assert_eq!(out.len(), self.length());
        let start = self.lengths.write(&self.envelope, &self.plan.descriptors, out);
        let mut writer = Writer::new(out, start);
        let mut in_range = self.time_fault.is_none();
        for step in &self.plan.steps {
            match step {
                Step::Field(Field { element, role }) => {
                    let code = match *role {
                        Role::Scalar(scalar) => element.code(self.header[scalar]),
                        Role::Clock(index) => element.code(self.clock[index]),
                        Role::Constant(code) => Some(code),
                        Role::Platform => self.envelope.layout.platform,
                        Role::Column(_) | Role::SignalCount => {
                            unreachable!("only blocks hold these")
                        }
                    };
                    in_range &= code.is_some();
                    writer.put(code.unwrap_or(element.missing()).into(), element.width);
                }
                Step::Block(block) => {
                    let rows = Rows::new(block, self.shape[block.axis], self.levels.signal_count);
                    writer.put(rows.count as u64, block.counter.width);
                    in_range &= kernel.pack(rows, &self.levels, &mut writer);
                }
            }
        }
        if in_range { Vec::new() } else { self.faults() }
    }

    /// Finds the values that are out of range. The kernels only say that there are some.
    #[cold]
    fn faults(&self) -> Vec<RangeFault> {
        let found = self.plan.fields().filter_map(|Field { element, role }| match *role {
            Role::Scalar(scalar) => {
                self.fault(scalar.name(), element, &[self.header[scalar]], None)
            }
            Role::Column(column) => self.fault(
                column.name(),
                element,
                self.levels.columns[column as usize],
                Some(column.axis()),
            ),
            _ => None,
        });
        self.time_fault.clone().into_iter().chain(found).collect()
    }

    fn fault(
        &self,
        field: &'static str,
        element: &Element,
        values: &[f64],
        axis: Option<Axis>,
    ) -> Option<RangeFault> {
        let mut outside =
            values.iter().enumerate().filter(|&(_, &value)| element.code(value).is_none());
        let (index, &first) = outside.next()?;
        let (level, signal) = if axis == Some(Axis::Signal) {
            let counts = self.levels.signal_count.iter().enumerate();
            counts
                .flat_map(|(level, &n)| (0..n.into()).map(move |signal| (level, signal)))
                .nth(index)
                .unzip()
        } else {
            (axis.map(|_| index), None)
        };
        Some(RangeFault {
            field,
            count: 1 + outside.count(),
            first,
            level,
            signal,
            limits: element.limits(),
        })
    }
}

fn shape_of(levels: &Levels) -> Result<Shape, ErrorKind> {
    let mut shape = Shape::default();
    shape[Axis::Bending] = levels.signal_count.len();
    shape[Axis::Signal] = total(levels.signal_count);
    shape[Axis::Refractivity] = levels.columns[Column::Height as usize].len();
    shape[Axis::Meteo] = levels.columns[Column::GeopotentialHeight as usize].len();
    for (column, values) in Column::ALL.into_iter().zip(levels.columns) {
        let (axis, found) = (column.axis(), values.len());
        if found != shape[axis] {
            return Err(ErrorKind::Length {
                field: column.name(),
                axis,
                found,
                expected: shape[axis],
            });
        }
    }
    Ok(shape)
}

fn data_bits(plan: &Plan, shape: Shape) -> Result<usize, ErrorKind> {
    let bits = |step: &Step| match step {
        Step::Field(field) => Ok(field.element.width as usize),
        Step::Block(block) => {
            // A count is never missing, so all bits set is a count too.
            let (axis, count, most) =
                (block.axis, shape[block.axis], block.counter.missing() as usize);
            if count > most {
                return Err(ErrorKind::TooMany { axis, count, most });
            }
            Ok(block.counter.width as usize + block.bits(count, shape[Axis::Signal]))
        }
    };
    plan.steps.iter().map(bits).sum()
}
