//! Expands the descriptors of section 3: sequences, operators and delayed replication.

use super::tables::{self, Kind};
use crate::bufr::{Descriptor, Element, ErrorKind};

/// Levels hold signals, and signals hold nothing that repeats.
const MAX_NESTING: usize = 2;
/// Far above the 96 that the standard sequence takes.
const MAX_DESCRIPTORS: usize = 1024;
const TOO_MANY: &str = "takes section 3 past the limit of 1024 descriptors";

pub enum Node {
    Element(Element),
    Replication { counter: Element, body: Vec<Node> },
}

pub fn expand(descriptors: &[Descriptor]) -> Result<Vec<Node>, ErrorKind> {
    let mut nodes = Vec::new();
    Expander::default().expand(descriptors, 0, &mut nodes)?;
    Ok(nodes)
}

/// The descriptors of section 3, before they are expanded.
pub fn list(
    mut descriptors: impl Iterator<Item = Descriptor>,
) -> Result<Vec<Descriptor>, ErrorKind> {
    let list = descriptors.by_ref().take(MAX_DESCRIPTORS).collect();
    descriptors.next().map_or(Ok(list), |extra| refuse(extra, TOO_MANY))
}

pub fn refuse<T>(descriptor: Descriptor, problem: &'static str) -> Result<T, ErrorKind> {
    Err(ErrorKind::Descriptor { descriptor, problem })
}

#[derive(Default)]
struct Expander {
    width_change: i32,
    scale_change: i32,
    seen: usize,
}

impl Expander {
    fn expand(
        &mut self,
        mut rest: &[Descriptor],
        depth: usize,
        nodes: &mut Vec<Node>,
    ) -> Result<(), ErrorKind> {
        while let Some(&descriptor) = rest.split_off_first() {
            self.seen += 1;
            if self.seen > MAX_DESCRIPTORS {
                return refuse(descriptor, TOO_MANY);
            }
            let change = |y: u16| if y == 0 { 0 } else { i32::from(y) - 128 };
            match descriptor.parts() {
                (0, ..) => nodes.push(Node::Element(self.element(descriptor)?)),
                (1, count, 0) => {
                    let Some([counter, body @ ..]) = rest.split_off(..=usize::from(count)) else {
                        return refuse(descriptor, "replicates more descriptors than follow it");
                    };
                    nodes.push(self.replication(*counter, body, depth)?);
                }
                (2, 1, y) => self.width_change = change(y),
                (2, 2, y) => self.scale_change = change(y),
                _ => {
                    let members = match tables::sequence(descriptor) {
                        Some(members) => members.to_vec(),
                        None if descriptor == tables::ECMWF_RADIO_OCCULTATION => {
                            tables::ecmwf_sequence()
                        }
                        None => return refuse(descriptor, "is no part of sequence 3 10 026"),
                    };
                    let members: Vec<_> =
                        members.iter().map(|&m| Descriptor::from_digits(m)).collect();
                    self.expand(&members, depth, nodes)?;
                }
            }
        }
        Ok(())
    }

    fn replication(
        &mut self,
        counter: Descriptor,
        members: &[Descriptor],
        depth: usize,
    ) -> Result<Node, ErrorKind> {
        if !matches!(counter.digits(), 31_001 | 31_002) {
            return refuse(counter, "stands where a replication count is expected");
        }
        if depth == MAX_NESTING {
            return refuse(
                counter,
                "counts a replication inside a signal, past the limit of 2 in depth",
            );
        }
        let mut body = Vec::new();
        self.expand(members, depth + 1, &mut body)?;
        // The first repeat would otherwise differ from the rest.
        if (self.width_change, self.scale_change) != (0, 0) {
            return refuse(counter, "counts a replication that leaves an operator in force");
        }
        Ok(Node::Replication { counter: self.element(counter)?, body })
    }

    fn element(&self, descriptor: Descriptor) -> Result<Element, ErrorKind> {
        let Some((kind, mut scale, reference, mut width)) = tables::element(descriptor) else {
            return refuse(descriptor, "is no part of sequence 3 10 026");
        };
        if kind == Kind::Number {
            width = width.saturating_add_signed(self.width_change);
            scale += self.scale_change;
        }
        if !(1..=Element::MAX_WIDTH).contains(&width) || scale.abs() > Element::MAX_SCALE {
            return refuse(
                descriptor,
                "is changed to a width outside 1 to 32 or a scale outside -12 to 12",
            );
        }
        Ok(Element::new(descriptor, scale, reference, width))
    }
}
