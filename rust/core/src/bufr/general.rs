//! Decodes what the kernels do not: compressed subsets, and the bitmaps of ECMWF's sequence.

use std::iter::repeat_n;

use super::allowance::Allowance;
use super::decode::Cursor;
use super::kernel::tiles::total;
use super::template::expand::{Node, expand, refuse};
use super::template::plan::{Field, Plan, Role, Run, Step};
use super::{Column, Descriptor, Element, ErrorKind, Header};
use crate::memory;

/// The values of levels and signals, in the order of [`Column::ALL`].
pub type Columns = [Vec<f64>; Column::COUNT];

/// The values of one subset.
#[derive(Clone, Default)]
pub struct Subset {
    pub header: Header,
    pub clock: [f64; 6],
    pub platform: Option<u32>,
    pub signal_count: Vec<u8>,
    pub columns: Columns,
}

/// Reads section 4 one field at a time, for all the subsets that are stored together.
struct Walk<'c, 'a> {
    cursor: &'c mut Cursor<'a>,
    compressed: bool,
    subsets: Vec<Subset>,
    /// The last field's code in each subset.
    codes: Vec<u32>,
    allowance: &'c mut Allowance,
}

/// Reads the `count` subsets of a compressed message.
pub fn compressed(
    plan: &Plan,
    cursor: &mut Cursor,
    count: usize,
    allowance: &mut Allowance,
) -> Result<Vec<Subset>, ErrorKind> {
    let (subsets, codes) = (memory::collect(repeat_n(Subset::default(), count))?, vec![0; count]);
    let mut walk = Walk { cursor, compressed: true, subsets, codes, allowance };
    for step in &plan.steps {
        match step {
            Step::Field(field) => walk.field(field)?,
            Step::Block(block) => {
                walk.next(&block.counter)?;
                for _ in 0..walk.count()? {
                    walk.run(&block.head)?;
                    for _ in 0..if block.has_signals() { walk.count()? } else { 0 } {
                        walk.run(&block.signal)?;
                    }
                    walk.run(&block.tail)?;
                }
            }
        }
    }
    if plan.local {
        walk.quality(plan)?;
    }
    Ok(walk.subsets)
}

/// Reads the errors and confidences that follow an uncompressed subset of ECMWF's sequence.
/// All other columns are left empty.
pub fn quality(
    plan: &Plan,
    cursor: &mut Cursor,
    signal_count: &[u8],
    allowance: &mut Allowance,
) -> Result<Columns, ErrorKind> {
    let subsets = vec![Subset { signal_count: signal_count.to_vec(), ..Subset::default() }];
    let mut walk = Walk { cursor, compressed: false, subsets, codes: vec![0], allowance };
    walk.quality(plan)?;
    Ok(walk.subsets.remove(0).columns)
}

fn element(descriptor: Descriptor) -> Result<Element, ErrorKind> {
    match expand(&[descriptor])?[..] {
        [Node::Element(element)] => Ok(element),
        _ => {
            refuse(descriptor, "stands among the quality information, where an element is expected")
        }
    }
}

/// Where the bending angles lie among the fields of a subset, which is how a bitmap names them.
struct Angles {
    element: Element,
    /// For each signal, the number of fields before its angle, and its level.
    places: Vec<(usize, usize)>,
    /// The number of fields in the subset.
    fields: usize,
}

impl Angles {
    fn new(plan: &Plan, signal_count: &[u8]) -> Result<Self, ErrorKind> {
        let Some(Step::Block(block)) = plan.steps.last() else {
            unreachable!("ECMWF's sequence ends with its one block")
        };
        let signal = &block.signal.fields;
        let angle = signal.iter().position(|field| field.role == Role::Column(Column::Angle));
        let angle = angle.expect("each signal has a bending angle");
        // Each step is one field, since the block starts with its count of levels.
        let (mut fields, mut places) =
            (plan.steps.len(), memory::with_capacity(total(signal_count))?);
        for (level, &count) in signal_count.iter().enumerate() {
            fields += block.head.fields.len();
            for _ in 0..count {
                places.push((fields + angle, level));
                fields += signal.len();
            }
            fields += block.tail.fields.len();
        }
        Ok(Self { element: signal[angle].element, places, fields })
    }

    /// The signal and the level of the angle that has `field` fields before it. Bitmaps usually
    /// mark every angle, so the signal that is `likely` is tried before a search.
    #[inline]
    fn find(&self, field: usize, likely: usize) -> Option<(usize, usize)> {
        let signal = match self.places.get(likely) {
            Some(&(place, _)) if place == field => likely,
            _ => self.places.binary_search_by_key(&field, |&(place, _)| place).ok()?,
        };
        Some((signal, self.places[signal].1))
    }
}

/// The number of bits in a bitmap, and the places of those that are 0.
#[derive(Default)]
struct Bitmap {
    length: usize,
    marks: Vec<usize>,
}

impl Walk<'_, '_> {
    #[inline(always)]
    fn next(&mut self, element: &Element) -> Result<(), ErrorKind> {
        self.allowance.spend(self.codes.len())?;
        let code = self.cursor.read(element)?;
        if self.compressed {
            return self.increments(element, code);
        }
        self.codes[0] = code;
        Ok(())
    }

    /// Reads each subset's code for a compressed field. Such a field is its `least` code, a width,
    /// and each subset's increment of that width.
    fn increments(&mut self, element: &Element, least: u32) -> Result<(), ErrorKind> {
        self.codes.fill(least);
        let part = |width| Element::new(element.descriptor, 0, 0, width);
        let width = self.cursor.read(&part(6))?;
        if width > Element::MAX_WIDTH {
            return refuse(element.descriptor, "has compressed values of more than 32 bits");
        }
        if width > 0 {
            let (part, missing) = (part(width), element.missing());
            for code in &mut self.codes {
                let increment = self.cursor.read(&part)?;
                *code = match least.checked_add(increment).filter(|&sum| sum <= missing) {
                    _ if increment == part.missing() => missing,
                    Some(sum) => sum,
                    None => {
                        return refuse(
                            element.descriptor,
                            "has a compressed value that exceeds its width",
                        );
                    }
                };
            }
        }
        Ok(())
    }

    /// The last field, which steers the walk and so must be the same in every subset.
    fn count(&self) -> Result<usize, ErrorKind> {
        if self.codes.iter().any(|code| *code != self.codes[0]) {
            return Err(ErrorKind::UnevenSubsets);
        }
        Ok(self.codes[0] as usize)
    }

    fn run(&mut self, run: &Run) -> Result<(), ErrorKind> {
        run.fields.iter().try_for_each(|field| self.field(field))
    }

    fn field(&mut self, field: &Field) -> Result<(), ErrorKind> {
        self.next(&field.element)?;
        for (subset, &code) in self.subsets.iter_mut().zip(&self.codes) {
            let value = field.element.value(code);
            match field.role {
                Role::Scalar(scalar) => subset.header[scalar] = value,
                Role::Clock(index) => subset.clock[index] = value,
                Role::Platform => subset.platform = Some(code),
                Role::Column(column) => memory::push(&mut subset.columns[column as usize], value)?,
                Role::SignalCount => memory::push(&mut subset.signal_count, code as u8)?,
                Role::Constant(_) => {}
            }
        }
        Ok(())
    }

    /// Follows operators 2 22 and 2 24. A bitmap stands for the last fields of the subset, and the
    /// values that follow are for those of them that it marks with 0.
    fn quality(&mut self, plan: &Plan) -> Result<(), ErrorKind> {
        let angles = Angles::new(plan, &self.subsets[0].signal_count)?;
        // The sequence has no errors and no confidences but those that follow it.
        let missing = |count| memory::collect(repeat_n(f64::NAN, count));
        for Subset { columns, signal_count, .. } in &mut self.subsets {
            columns[Column::AngleError as usize] = missing(angles.places.len())?;
            columns[Column::BendingConfidence as usize] = missing(signal_count.len())?;
        }
        let (mut bitmap, mut marked, mut used) = (Bitmap::default(), Vec::new(), 0);
        let mut rest = &plan.quality[..];
        while let Some(&first) = rest.split_off_first() {
            let (descriptor, repeats) = match (first.parts(), rest) {
                ((1, 1, 0), &[counter, descriptor, ..]) => {
                    self.next(&element(counter)?)?;
                    rest = &rest[2..];
                    (descriptor, self.count()?)
                }
                _ => (first, 1),
            };
            // An operator can be repeated without taking a bit.
            self.allowance.spend(repeats)?;
            match descriptor.digits() {
                _ if repeats == 0 => {}
                222_000 | 224_000 => used = 0,
                236_000 | 237_000 => {}
                31_031 => self.bitmap(&element(descriptor)?, repeats, &mut bitmap)?,
                33_007 | 224_255 => {
                    if let Bitmap { length: length @ 1.., marks } = std::mem::take(&mut bitmap) {
                        let Some(start) = angles.fields.checked_sub(length) else {
                            return refuse(
                                descriptor,
                                "follows a bitmap that is longer than the data",
                            );
                        };
                        marked = marks;
                        marked.iter_mut().for_each(|mark| *mark += start);
                    }
                    self.values(descriptor, &angles, &marked, used..used + repeats)?;
                    used += repeats;
                }
                1_031 | 1_032 | 8_023 => {
                    let element = element(descriptor)?;
                    (0..repeats).try_for_each(|_| self.next(&element))?;
                }
                _ => return refuse(descriptor, "is not known among the quality information"),
            }
        }
        Ok(())
    }

    /// Adds `count` bits to a bitmap. Unless they are compressed, they are read 32 at a time.
    fn bitmap(
        &mut self,
        bit: &Element,
        count: usize,
        bitmap: &mut Bitmap,
    ) -> Result<(), ErrorKind> {
        let end = bitmap.length + count;
        while bitmap.length < end {
            let width = if self.compressed { 1 } else { (end - bitmap.length).min(32) };
            self.next(&Element { width: width as u32, ..*bit })?;
            let mut zeros = !(self.count()? as u32) << (32 - width);
            memory::reserve(&mut bitmap.marks, width)?;
            while zeros != 0 {
                let place = zeros.leading_zeros();
                bitmap.marks.push(bitmap.length + place as usize);
                zeros ^= 1 << (31 - place);
            }
            bitmap.length += width;
        }
        Ok(())
    }

    /// Reads an error or a confidence for each of some of the `marked` fields.
    fn values(
        &mut self,
        descriptor: Descriptor,
        angles: &Angles,
        marked: &[usize],
        marks: std::ops::Range<usize>,
    ) -> Result<(), ErrorKind> {
        let is_error = descriptor.digits() == 224_255;
        let value_element = if is_error { angles.element } else { element(descriptor)? };
        for mark in marks {
            let Some(&field) = marked.get(mark) else {
                return refuse(descriptor, "has more values than its bitmap marks");
            };
            let Some((signal, level)) = angles.find(field, mark) else {
                return refuse(descriptor, "is about something other than a bending angle");
            };
            self.next(&value_element)?;
            for (Subset { columns, .. }, &code) in self.subsets.iter_mut().zip(&self.codes) {
                if is_error {
                    columns[Column::AngleError as usize][signal] = value_element.value(code);
                } else {
                    // A level has one confidence: the least of its signals'.
                    let confidence = &mut columns[Column::BendingConfidence as usize][level];
                    *confidence = confidence.min(value_element.value(code));
                }
            }
        }
        Ok(())
    }
}
