//! A short fingerprint of an occultation, by which a run's journal knows what it has written.
//!
//! Journals outlive releases, so the bytes that are hashed must never change. Occultations that are
//! equal give the same bytes: every NaN is alike, and so are 0 and -0. A column with no values is
//! left out, so that the model can gain columns. The hash is XXH3, which tells different data apart
//! but is no defence against a forger.

use pyo3::prelude::*;
use rocodec::bufr::Axis;
use rocodec::memory::reserve;

use crate::arrays::NOT_A_TIME;
use crate::envelope::MISSING;
use crate::memory::memory_error;
use crate::model::Model;
use crate::rows::{Row, has_values};

/// The bits that stand for every NaN.
const NAN: u64 = 0x7ff8_0000_0000_0000;

fn put<T: Copy, const N: usize>(out: &mut Vec<u8>, values: &[T], bytes: impl Fn(T) -> [u8; N]) {
    let start = out.len();
    out.resize(start + N * values.len(), 0);
    let places = out[start..].as_chunks_mut::<N>().0;
    places.iter_mut().zip(values).for_each(|(place, &value)| *place = bytes(value));
}

fn put_floats(out: &mut Vec<u8>, values: &[f64]) {
    // Adding 0 turns -0 into 0.
    put(out, values, |value| {
        if value.is_nan() { NAN } else { (value + 0.0).to_bits() }.to_le_bytes()
    });
}

fn put_bytes(out: &mut Vec<u8>, bytes: Option<&[u8]>) {
    out.extend(bytes.map_or(-1, |bytes| bytes.len() as i64).to_le_bytes());
    out.extend(bytes.unwrap_or_default());
}

/// `buffer` is only room to work in, which one call leaves for the next.
pub fn digest(py: Python, model: &Model, row: &Row, buffer: &mut Vec<u8>) -> PyResult<[u8; 16]> {
    let (header, envelope) = (&row.head.header, &row.head.envelope);
    buffer.clear();
    buffer.extend(header.time.unwrap_or(NOT_A_TIME).to_le_bytes());
    put_floats(buffer, &header.values);
    put(buffer, &envelope.codes, i32::to_le_bytes);
    let time = if envelope.time[0] == MISSING { [MISSING; 6] } else { envelope.time };
    put(buffer, &time, i32::to_le_bytes);
    for bytes in &envelope.local_bytes {
        put_bytes(buffer, bytes.extract::<Option<Vec<u8>>>(py)?.as_deref());
    }
    put(buffer, &Axis::ALL, |axis| (row.shape[axis] as u64).to_le_bytes());
    reserve(buffer, size_of_val(row.signal_count)).map_err(memory_error)?;
    put(buffer, row.signal_count, i32::to_le_bytes);
    for (level, values) in model.levels.iter().zip(&row.levels) {
        if let Some(values) = values.filter(|values| has_values(values)) {
            reserve(buffer, 8 + level.path.len() + size_of_val(values)).map_err(memory_error)?;
            put_bytes(buffer, Some(level.path.as_bytes()));
            put_floats(buffer, values);
        }
    }
    Ok(xxhash_rust::xxh3::xxh3_128(buffer).to_be_bytes())
}
