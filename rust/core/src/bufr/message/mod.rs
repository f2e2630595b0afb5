//! What surrounds the values: finding a message among other bytes, its sections and its bulletin.

pub mod clock;
pub mod envelope;
mod gaps;
pub mod gts;
pub mod scan;
pub mod sections;
