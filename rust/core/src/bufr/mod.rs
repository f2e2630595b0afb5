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
mod decode;
mod encode;
mod error;
mod general;
mod kernel;
mod message;
mod occultation;
mod reader;
mod template;

pub use decode::Decoder;
pub use encode::{Encoder, RangeFault};
pub use error::{Error, ErrorKind, Place};
pub use kernel::Kernel;
pub use message::envelope::{Envelope, Origin};
pub use message::gts;
use message::scan::{Message, Scanner};
pub use occultation::Occultation;
pub use reader::{Passed, Reader};
pub use template::element::Element;
pub use template::fields::{Axis, Column, Header, Levels, Scalar, Shape};
pub use template::plan::elements;
pub use template::tables::Descriptor;

// These serve the Python binding, and may change.
#[doc(hidden)]
pub use {
    message::scan::whole_messages,
    template::tables::{element as table_b, sequence as table_d},
};
