//! Compiles descriptors into a plan, which encoder and decoder both run.

use std::cell::RefCell;
use std::sync::Arc;

use super::expand::{Node, expand, list, refuse};
use super::tables::{ECMWF_RADIO_OCCULTATION, PLATFORM, RADIO_OCCULTATION, SUB_IDENTIFIER};
use crate::bits::WORD_BITS;
use crate::bufr::{Axis, Column, Descriptor, Element, ErrorKind, Scalar};

/// Code table 0 08 023: the values that follow are root-mean-square errors.
const RMS: u32 = 13;
/// Code table 0 08 003.
const SURFACE: u32 = 0;
const CACHED_PLANS: usize = 16;

/// Where the value of a field comes from and goes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Scalar(Scalar),
    /// One of the six fields of the time.
    Clock(usize),
    Column(Column),
    SignalCount,
    /// 0 02 006, which the envelope keeps.
    Platform,
    /// Always written as this code, and never read.
    Constant(u32),
}

#[derive(Clone, Copy)]
pub struct Field {
    pub element: Element,
    pub role: Role,
}

/// A column's place in a [`Word`], with `shift` bits to its right.
pub struct Slot {
    pub column: Column,
    pub element: Element,
    pub shift: u32,
}

/// Neighbouring fields that are loaded or stored together.
#[derive(Default)]
pub struct Word {
    /// Bits from the start of the run.
    pub offset: usize,
    pub width: u32,
    /// The codes of the constant fields, in place.
    pub constant: u64,
    pub slots: Vec<Slot>,
}

/// Fields at fixed distances from one another.
#[derive(Default)]
pub struct Run {
    pub fields: Vec<Field>,
    pub words: Vec<Word>,
    pub bits: usize,
}

/// A replicated block. Each level is its head, `signal` as often as the last
/// field of the head says, and its tail. Steps 2a and 2b have only a head.
pub struct Block {
    pub axis: Axis,
    pub counter: Element,
    pub head: Run,
    pub signal: Run,
    pub tail: Run,
}

/// The width of the count of signals, 0 31 001.
pub const SIGNAL_COUNT_BITS: u32 = 8;

pub enum Step {
    Field(Field),
    Block(Box<Block>),
}

pub struct Plan {
    pub descriptors: Vec<Descriptor>,
    pub steps: Vec<Step>,
    /// Whether this is ECMWF's local sequence.
    pub local: bool,
    /// The descriptors after that one, which bring errors and confidences.
    pub quality: Vec<Descriptor>,
}

impl Plan {
    /// The plan for a list of descriptors, compiled once for each thread.
    pub fn cached(
        descriptors: impl Iterator<Item = Descriptor> + Clone,
    ) -> Result<Arc<Self>, ErrorKind> {
        thread_local!(static CACHE: RefCell<Vec<Arc<Plan>>> = const { RefCell::new(Vec::new()) });
        CACHE.with_borrow_mut(|cache| {
            let same = |plan: &&Arc<Self>| plan.descriptors.iter().copied().eq(descriptors.clone());
            if let Some(plan) = cache.iter().find(same) {
                return Ok(plan.clone());
            }
            let plan = Arc::new(Self::compile(list(descriptors)?)?);
            cache.truncate(CACHED_PLANS - 1);
            cache.push(plan.clone());
            Ok(plan)
        })
    }

    /// The plan for 3 10 026, with or without the sub-identifier and the platform before it.
    pub fn standard(prefixed: bool, platform: bool) -> Arc<Self> {
        let descriptors = [
            platform.then_some(PLATFORM),
            prefixed.then_some(SUB_IDENTIFIER),
            Some(RADIO_OCCULTATION),
        ]
        .into_iter()
        .flatten();
        Self::cached(descriptors).expect("the standard sequence is in the tables")
    }

    fn compile(descriptors: Vec<Descriptor>) -> Result<Self, ErrorKind> {
        let mut binder = Binder::default();
        let local = descriptors.iter().position(|&d| d == ECMWF_RADIO_OCCULTATION);
        if let Some(1..) = local {
            return refuse(ECMWF_RADIO_OCCULTATION, "must be the first descriptor");
        }
        let (main, quality) = descriptors.split_at(local.map_or(descriptors.len(), |at| at + 1));
        let steps = expand(main)?
            .iter()
            .map(|node| match node {
                Node::Element(element) => binder.field(*element, None).map(Step::Field),
                Node::Replication { counter, body } => {
                    binder.block(*counter, body).map(Step::Block)
                }
            })
            .collect::<Result<_, _>>()?;
        if local.is_none() {
            binder.finish()?;
        }
        Ok(Self { steps, local: local.is_some(), quality: quality.to_vec(), descriptors })
    }

    /// Every field but the counts of levels, once.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.steps.iter().flat_map(|step| {
            match step {
                Step::Field(field) => [std::slice::from_ref(field), &[], &[]],
                Step::Block(block) => {
                    [&block.head, &block.signal, &block.tail].map(|run| &run.fields[..])
                }
            }
            .into_iter()
            .flatten()
        })
    }
}

/// The name and the element of each [`Scalar`] and [`Column`], in the order of the message.
pub fn elements() -> Vec<(&'static str, Element)> {
    let named = |field: &Field| match field.role {
        Role::Scalar(scalar) => Some((scalar.name(), field.element)),
        Role::Column(column) => Some((column.name(), field.element)),
        _ => None,
    };
    Plan::standard(true, false).fields().filter_map(named).collect()
}

impl Block {
    pub fn has_signals(&self) -> bool {
        self.signal.bits > 0
    }

    /// The number of words in the head, a signal and the tail.
    pub fn words(&self) -> [usize; 3] {
        [self.head.words.len(), self.signal.words.len(), self.tail.words.len()]
    }

    /// The bits that `levels` levels take, with `signals` signals among them.
    pub fn bits(&self, levels: usize, signals: usize) -> usize {
        levels * (self.head.bits + self.tail.bits) + signals * self.signal.bits
    }
}

impl Word {
    /// The bits between the start of its byte, counted from the run's start, and the word.
    pub fn lead(&self) -> u32 {
        (self.offset % 8) as u32
    }
}

impl Run {
    fn push(&mut self, field: Field) {
        let width = field.element.width;
        if self.words.last().is_none_or(|word| word.lead() + word.width + width > WORD_BITS) {
            self.words.push(Word { offset: self.bits, ..Word::default() });
        }
        let word = self.words.last_mut().expect("a word was just added");
        word.width += width;
        word.constant <<= width;
        word.slots.iter_mut().for_each(|slot| slot.shift += width);
        match field.role {
            Role::Constant(code) => word.constant |= u64::from(code),
            Role::Column(column) => {
                word.slots.push(Slot { column, element: field.element, shift: 0 })
            }
            _ => {}
        }
        self.fields.push(field);
        self.bits += width as usize;
    }
}

/// Gives each element its role.
#[derive(Default)]
struct Binder {
    taken: Vec<Role>,
    in_statistics: bool,
}

/// The roles in the header (`None`) or along an axis, with their descriptors.
fn roles(axis: Option<Axis>) -> Vec<(Descriptor, Role)> {
    let clock = (0..6).map(|i| (Descriptor::from_digits(4_001 + i as u32), Role::Clock(i)));
    let scalars = Scalar::ALL.into_iter().map(|s| (s.descriptor(), Role::Scalar(s)));
    let columns = Column::ALL.into_iter().filter(|c| Some(c.axis()) == axis);
    match axis {
        None => scalars.chain(clock).chain([(PLATFORM, Role::Platform)]).collect(),
        Some(_) => columns.map(|c| (c.descriptor(), Role::Column(c))).collect(),
    }
}

impl Binder {
    fn field(&mut self, element: Element, axis: Option<Axis>) -> Result<Field, ErrorKind> {
        let role = match element.descriptor.digits() {
            8_003 => Role::Constant(SURFACE),
            8_023 => {
                self.in_statistics = !self.in_statistics;
                Role::Constant(if self.in_statistics { RMS } else { element.missing() })
            }
            _ => {
                let free = |(descriptor, role): &_| {
                    *descriptor == element.descriptor && !self.taken.contains(role)
                };
                let Some((_, role)) = roles(axis).into_iter().find(free) else {
                    return refuse(element.descriptor, "stands where sequence 3 10 026 has none");
                };
                self.taken.push(role);
                role
            }
        };
        Ok(Field { element, role })
    }

    fn block(&mut self, counter: Element, body: &[Node]) -> Result<Box<Block>, ErrorKind> {
        // A block is known by the element that it starts with.
        let axis = match body.first() {
            Some(Node::Element(e)) if e.descriptor == Column::Latitude.descriptor() => {
                Axis::Bending
            }
            Some(Node::Element(e)) if e.descriptor == Column::Height.descriptor() => {
                Axis::Refractivity
            }
            Some(Node::Element(e)) if e.descriptor == Column::GeopotentialHeight.descriptor() => {
                Axis::Meteo
            }
            _ => {
                return refuse(
                    counter.descriptor,
                    "counts a block that sequence 3 10 026 does not have",
                );
            }
        };
        let [head, signal, tail] = Default::default();
        let mut block = Block { axis, counter, head, signal, tail };
        for node in body {
            match node {
                Node::Element(element) => {
                    let run = if block.has_signals() { &mut block.tail } else { &mut block.head };
                    run.push(self.field(*element, Some(axis))?);
                }
                Node::Replication { counter, body } => self.signals(*counter, body, &mut block)?,
            }
        }
        Ok(Box::new(block))
    }

    fn signals(
        &mut self,
        counter: Element,
        body: &[Node],
        block: &mut Block,
    ) -> Result<(), ErrorKind> {
        let first = !block.head.fields.iter().any(|field| field.role == Role::SignalCount);
        if !first || block.axis != Axis::Bending || counter.width != SIGNAL_COUNT_BITS {
            return refuse(counter.descriptor, "stands where sequence 3 10 026 has none");
        }
        block.head.push(Field { element: counter, role: Role::SignalCount });
        for node in body {
            // `expand` allows no deeper replication.
            if let Node::Element(element) = node {
                block.signal.push(self.field(*element, Some(Axis::Signal))?);
            }
        }
        Ok(())
    }

    /// Refuses descriptors that lack a field of 3 10 026.
    ///
    /// Roles go by order, so one absent field would hand its role to a later one.
    fn finish(self) -> Result<(), ErrorKind> {
        let all = Axis::ALL.map(Some).into_iter().chain([None]).flat_map(roles);
        for (descriptor, role) in all {
            if !matches!(role, Role::Scalar(Scalar::SatelliteSubId) | Role::Platform)
                && !self.taken.contains(&role)
            {
                return refuse(
                    descriptor,
                    "is absent from section 3, but sequence 3 10 026 has it",
                );
            }
        }
        Ok(())
    }
}
