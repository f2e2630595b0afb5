//! From the descriptors of section 3 to a plan that says where each value lies.

pub mod element;
pub mod expand;
pub mod fields;
pub mod plan;
pub mod tables;
