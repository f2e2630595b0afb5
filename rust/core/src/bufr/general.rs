//! Decodes the rare forms one field at a time: compressed data, and ECMWF's bitmaps.

use super::allowance::Allowance;
use super::decode::Cursor;
use super::template::expand::{Node, expand, refuse};
use super::template::plan::{Field, Plan, Role, Step};
use super::{Column, Descriptor, Element, ErrorKind, Header};

/// The values of one subset.
#[derive(Clone, Default)]
pub struct Subset {
    pub header: Header,
    pub clock: [f64; 6],
    pub platform: Option<u32>,
    pub signal_count: Vec<u8>,
    pub columns: [Vec<f64>; Column::COUNT],
}

/// A field that has been read, which a bitmap may refer to.
#[derive(Clone, Copy)]
struct Seen {
    field: Field,
    level: usize,
    signal: usize,
}

struct Walk<'c, 'a> {
    cursor: &'c mut Cursor<'a>,
    compressed: bool,
    subsets: Vec<Subset>,
    /// The last field's code in each subset.
    codes: Vec<u32>,
    seen: Vec<Seen>,
    allowance: &'c mut Allowance,
}

/// Reads the `compressed` subsets, or with `None` one that is not compressed.
pub fn read(
    plan: &Plan,
    cursor: &mut Cursor,
    compressed: Option<usize>,
    allowance: &mut Allowance,
) -> Result<Vec<Subset>, ErrorKind> {
    let count = compressed.unwrap_or(1);
    let mut walk = Walk {
        cursor,
        compressed: compressed.is_some(),
        subsets: vec![Subset::default(); count],
        codes: vec![0; count],
        seen: Vec::new(),
        allowance,
    };
    for step in &plan.steps {
        match step {
            Step::Field(field) => walk.field(*field, 0, 0, plan)?,
            Step::Block(block) => {
                let mut signal = 0;
                walk.field(Field { element: block.counter, role: Role::Constant(0) }, 0, 0, plan)?;
                for level in 0..walk.count()? {
                    block
                        .head
                        .fields
                        .iter()
                        .try_for_each(|field| walk.field(*field, level, 0, plan))?;
                    for _ in 0..if block.has_signals() { walk.count()? } else { 0 } {
                        block
                            .signal
                            .fields
                            .iter()
                            .try_for_each(|field| walk.field(*field, level, signal, plan))?;
                        signal += 1;
                    }
                    block
                        .tail
                        .fields
                        .iter()
                        .try_for_each(|field| walk.field(*field, level, 0, plan))?;
                }
            }
        }
    }
    // The local sequence has no errors and no confidences but those that follow it.
    for subset in &mut walk.subsets {
        let signals = subset.columns[Column::Angle as usize].len();
        subset.columns[Column::AngleError as usize].resize(signals, f64::NAN);
        subset.columns[Column::BendingConfidence as usize]
            .resize(subset.signal_count.len(), f64::NAN);
    }
    walk.quality(&plan.quality)?;
    Ok(walk.subsets)
}

fn element(descriptor: Descriptor) -> Result<Element, ErrorKind> {
    match expand(&[descriptor])?[..] {
        [Node::Element(element)] => Ok(element),
        _ => {
            refuse(descriptor, "stands among the quality information, where an element is expected")
        }
    }
}

impl Walk<'_, '_> {
    fn next(&mut self, element: &Element) -> Result<(), ErrorKind> {
        self.allowance.spend(self.codes.len())?;
        let least = self.cursor.read(element)?;
        self.codes.fill(least);
        let part = |width| Element::new(element.descriptor, 0, 0, width);
        let width = if self.compressed { self.cursor.read(&part(6))? } else { 0 };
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

    fn field(
        &mut self,
        field: Field,
        level: usize,
        signal: usize,
        plan: &Plan,
    ) -> Result<(), ErrorKind> {
        self.next(&field.element)?;
        if !plan.quality.is_empty() {
            self.seen.push(Seen { field, level, signal });
        }
        for (subset, &code) in self.subsets.iter_mut().zip(&self.codes) {
            let value = field.element.value(code);
            match field.role {
                Role::Scalar(scalar) => subset.header[scalar] = value,
                Role::Clock(index) => subset.clock[index] = value,
                Role::Platform => subset.platform = Some(code),
                Role::Column(column) => subset.columns[column as usize].push(value),
                Role::SignalCount => subset.signal_count.push(code as u8),
                Role::Constant(_) => {}
            }
        }
        Ok(())
    }

    /// Operators 2 22 and 2 24. A bitmap stands for the last fields read, and the
    /// values that follow are for those of them that it marks with 0.
    fn quality(&mut self, mut rest: &[Descriptor]) -> Result<(), ErrorKind> {
        let (mut bitmap, mut marked, mut used) = (Vec::new(), Vec::new(), 0);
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
            for _ in 0..repeats {
                match descriptor.digits() {
                    222_000 | 224_000 => used = 0,
                    236_000 | 237_000 => {}
                    31_031 => {
                        self.next(&element(descriptor)?)?;
                        bitmap.push(self.count()? == 0);
                    }
                    digits @ (33_007 | 224_255) => {
                        if !bitmap.is_empty() {
                            let Some(start) = self.seen.len().checked_sub(bitmap.len()) else {
                                return refuse(
                                    descriptor,
                                    "follows a bitmap that is longer than the data",
                                );
                            };
                            marked = self.seen[start..]
                                .iter()
                                .zip(bitmap.drain(..))
                                .filter(|(_, on)| *on)
                                .map(|(seen, _)| *seen)
                                .collect();
                        }
                        let Some(&Seen { field, level, signal }) = marked.get(used) else {
                            return refuse(descriptor, "has more values than its bitmap marks");
                        };
                        if field.role != Role::Column(Column::Angle) {
                            return refuse(
                                descriptor,
                                "is about something other than a bending angle",
                            );
                        }
                        used += 1;
                        let is_error = digits == 224_255;
                        let own = if is_error { field.element } else { element(descriptor)? };
                        self.next(&own)?;
                        for (subset, &code) in self.subsets.iter_mut().zip(&self.codes) {
                            if is_error {
                                subset.columns[Column::AngleError as usize][signal] =
                                    own.value(code);
                            } else {
                                // A level has one confidence: the least of its signals'.
                                let confidence =
                                    &mut subset.columns[Column::BendingConfidence as usize][level];
                                *confidence = confidence.min(own.value(code));
                            }
                        }
                    }
                    1_031 | 1_032 | 8_023 => self.next(&element(descriptor)?)?,
                    _ => return refuse(descriptor, "is not known among the quality information"),
                }
            }
        }
        Ok(())
    }
}
