//! WMO BUFR, sequence 3 10 026.
//!
//! [`Occultation`] is the simple way in:
//!
//! ```
//! use rocodec::bufr::{Column, Occultation, Scalar};
//!
//! let mut occ = Occultation::default();
//! occ.header[Scalar::SatelliteId] = 4.0;
//! occ.columns[Column::Height as usize] = vec![1000.0];
//! occ.columns[Column::Refractivity as usize] = vec![273.1004];
//! occ.columns[Column::RefractivityError as usize] = vec![f64::NAN];
//! occ.columns[Column::RefractivityConfidence as usize] = vec![100.0];
//!
//! let (message, out_of_range) = occ.encode()?;
//! assert!(out_of_range.is_empty());
//! let decoded = Occultation::decode_all(&message)?;
//! assert_eq!(decoded[0].columns[Column::Refractivity as usize], [273.1]);
//! # Ok::<(), rocodec::bufr::Error>(())
//! ```
//!
//! [`Encoder`], [`Reader`] and [`Decoder`] do the same work on memory that the caller owns.

mod allowance;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod clock;
mod decode;
mod element;
mod encode;
mod envelope;
mod error;
mod expand;
mod fields;
mod fixed;
mod general;
pub mod gts;
mod kernel;
mod occultation;
mod pack;
mod plain;
mod plan;
mod reader;
mod scan;
mod sections;
mod tables;
mod tiles;
mod unpack;

pub use decode::Decoder;
pub use element::Element;
pub use encode::{Encoder, RangeFault};
pub use envelope::{Envelope, Origin};
pub use error::{Error, ErrorKind, Place};
pub use fields::{Axis, Column, Header, Levels, Scalar, Shape};
pub use kernel::Kernel;
pub use occultation::Occultation;
pub use plan::elements;
pub use reader::{Passed, Reader};
// These serve the Python binding, and may change.
#[doc(hidden)]
pub use scan::whole_messages;
use scan::{Message, Scanner};
pub use tables::Descriptor;
#[doc(hidden)]
pub use tiles::shared_count;
