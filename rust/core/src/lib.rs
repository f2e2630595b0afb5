//! A codec for GNSS radio occultation data.
//!
//! [`bufr`] reads and writes WMO BUFR sequence 3 10 026, and [`roex`] the text of raw phases.
//! [`levels`] thins profiles, and interpolates them to other heights.
#![deny(missing_docs)]

mod bits;
pub mod bufr;
mod calendar;
pub mod levels;
// This serves the Python binding, and may change.
#[doc(hidden)]
pub mod memory;
pub mod roex;
