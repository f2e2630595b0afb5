//! Many occultations at once, as tables and flat columns.
//!
//! `_bufr.py` gives the tables' columns their names.

use std::collections::HashMap;

use numpy::{PyArray1, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use rocodec::bufr::{
    self, Axis, Column, Decoder, Encoder, Envelope, Header, Kernel, Levels, Origin, Reader, Scalar,
};

use crate::arrays::{Arena, NOT_A_TIME, Values, known_time};
use crate::build::{local_bytes, signal_count};
use crate::errors::error;
use crate::gather::signal_counts;
use crate::messages::{self, Encoded, in_occultation, warn_of_losses};
use crate::threads;

/// A row of whole numbers: the envelope's codes, its six fields of time and
/// its origin, then the occultation's time. A missing code or field is -1.
const STAMP: usize = Envelope::CODES.len();
const ORIGIN: usize = STAMP + 6;
const TIME: usize = ORIGIN + 2;
const INTEGERS: usize = TIME + 1;

/// The axes that have offsets. Those of signals follow from the counts.
const BLOCKS: [Axis; 3] = [Axis::Bending, Axis::Refractivity, Axis::Meteo];

/// A batch as it crosses to and from Python.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct Tables<'py> {
    /// float64, a row of [`Scalar`]s for each occultation.
    scalars: Bound<'py, PyAny>,
    /// int64, a row of [`INTEGERS`] for each occultation.
    integers: Bound<'py, PyAny>,
    /// `section1_extra` and `section2` by index, for the few envelopes that have either.
    local_bytes: Bound<'py, PyAny>,
    /// int64, an array for each of [`BLOCKS`].
    offsets: Vec<Bound<'py, PyAny>>,
    signal_count: Bound<'py, PyAny>,
    columns: Vec<Bound<'py, PyAny>>,
}

fn integers(decoder: &Decoder) -> [i64; INTEGERS] {
    let envelope = &decoder.envelope;
    let mut row = [-1; INTEGERS];
    row[..STAMP].copy_from_slice(&envelope.codes.map(|code| code.map_or(-1, i64::from)));
    row[STAMP..ORIGIN].copy_from_slice(&envelope.time.map_or([-1; 6], |time| time.map(i64::from)));
    row[ORIGIN..TIME].copy_from_slice(&envelope.origin.map_or([0; 2], Origin::to_numbers));
    row[TIME] = decoder.header.time.unwrap_or(NOT_A_TIME);
    row
}

fn envelope(row: &[i64], local_bytes: Option<[Option<Vec<u8>>; 2]>) -> Envelope {
    // Any other number that is out of range stays so, and is refused by name.
    let code = |i: usize| (row[i] != -1).then(|| u32::try_from(row[i]).unwrap_or(u32::MAX));
    let [extra, section2] = local_bytes.unwrap_or_default();
    Envelope {
        codes: std::array::from_fn(code),
        time: code(STAMP).map(|_| std::array::from_fn(|i| code(STAMP + i).unwrap_or(u32::MAX))),
        section1_extra: extra.unwrap_or_default(),
        section2,
        origin: Origin::from_numbers([row[ORIGIN], row[ORIGIN + 1]]),
    }
}

/// The occultations in each part of a stream, and with `skip` the errors.
fn survey(
    data: &[u8],
    threads: usize,
    skip: bool,
) -> PyResult<(Vec<Vec<Decoder<'_>>>, Vec<String>)> {
    if threads > 1 {
        let parts = threads::map(&mut Reader::split(data, threads), threads, |part| {
            part.collect::<Result<Vec<_>, _>>()
        });
        if parts.iter().all(Result::is_ok) && parts.iter().flatten().any(|part| !part.is_empty()) {
            return Ok((parts.into_iter().flatten().collect(), Vec::new()));
        }
    }
    let (mut decoders, mut damage, mut reader) = (Vec::new(), Vec::new(), Reader::new(data));
    for found in &mut reader {
        match found {
            Ok(decoder) => decoders.push(decoder),
            Err(cause) if skip => damage.push(cause.to_string()),
            Err(cause) => return Err(error(cause)),
        }
    }
    if reader.passed.messages == 0 && !data.is_empty() {
        return Err(error(format!("found no BUFR message in {} bytes", data.len())));
    }
    Ok((vec![decoders], damage))
}

/// With `skip`, a damaged message is listed, and is no error.
#[pyfunction]
pub fn decode_columns<'py>(
    py: Python<'py>,
    data: &[u8],
    threads: usize,
    skip: bool,
) -> PyResult<(Tables<'py>, Vec<String>)> {
    let (parts, damage) = py.detach(|| survey(data, threads, skip))?;
    let decoders: Vec<_> = parts.iter().flatten().collect();
    let lengths = |axis: Axis| decoders.iter().map(move |decoder| decoder.shape()[axis]);
    let totals = Axis::ALL.map(|axis| lengths(axis).sum::<usize>());
    let totals = Column::ALL.map(|column| totals[column.axis() as usize]);

    let mut arena = Arena::new(py, totals.iter().sum())?;
    let mut rest = arena.values();
    py.detach(|| {
        let mut columns = totals.map(|total| rest.split_off_mut(..total).expect("summed above"));
        let mut share = |decoder: &Decoder| {
            Column::ALL.map(|c| {
                columns[c as usize]
                    .split_off_mut(..decoder.shape()[c.axis()])
                    .expect("summed above")
            })
        };
        let mut jobs: Vec<_> = decoders.iter().map(|decoder| (decoder, share(decoder))).collect();
        threads::map(&mut jobs, threads, |(decoder, columns)| {
            decoder.read(std::mem::take(columns), Kernel::Best)
        });
    });

    let mut locals = HashMap::new();
    for (index, decoder) in decoders.iter().enumerate() {
        warn_of_losses(py, decoder)?;
        let bytes = local_bytes(py, &decoder.envelope);
        if bytes.iter().any(Option::is_some) {
            locals.insert(index, bytes);
        }
    }
    let offsets = |axis| {
        let ends = lengths(axis).scan(0, |end, length| {
            *end += length as i64;
            Some(*end)
        });
        PyArray1::from_iter(py, std::iter::once(0).chain(ends)).into_any()
    };
    let scalars: Vec<_> = decoders.iter().map(|decoder| decoder.header.values).collect();
    let rows: Vec<_> = decoders.iter().copied().map(integers).collect();
    let mut views = arena.into_views();
    let tables = Tables {
        scalars: PyArray1::from_vec(py, scalars.into_flattened())
            .reshape([decoders.len(), Scalar::COUNT])?
            .into_any(),
        integers: PyArray1::from_vec(py, rows.into_flattened())
            .reshape([decoders.len(), INTEGERS])?
            .into_any(),
        local_bytes: locals.into_bound_py_any(py)?,
        offsets: BLOCKS.map(offsets).into(),
        signal_count: signal_count(
            py,
            &decoders.iter().copied().map(Decoder::signal_count).collect::<Vec<_>>(),
        )?,
        columns: totals.iter().map(|&total| views.take(&[total])).collect::<PyResult<_>>()?,
    };
    Ok((tables, damage))
}

/// The offsets of every axis, checked: `count` + 1 of them, rising from 0.
fn all_offsets(
    given: Vec<Bound<PyAny>>,
    count: usize,
    signal_count: &[u8],
) -> PyResult<[Vec<usize>; 4]> {
    let mut all = Axis::ALL.map(|_| vec![0; count + 1]);
    for (axis, array) in BLOCKS.into_iter().zip(given) {
        let offsets = Values::<i64>::new(array, 1, "offsets")?.get().to_vec();
        if offsets.len() != count + 1 || offsets[0] != 0 || !offsets.is_sorted() {
            return Err(error(format!(
                "the offsets of the {axis} must rise from 0, and be one longer than the batch"
            )));
        }
        all[axis as usize] = offsets.into_iter().map(|offset| offset as usize).collect();
    }
    let [levels, signals, ..] = &mut all;
    if levels[count] != signal_count.len() {
        return Err(error(format!(
            "bending.signal_count has {} values, but the offsets end at {}",
            signal_count.len(),
            levels[count]
        )));
    }
    for i in 0..count {
        signals[i + 1] = signals[i]
            + signal_count[levels[i]..levels[i + 1]].iter().map(|&n| usize::from(n)).sum::<usize>();
    }
    Ok(all)
}

#[pyfunction]
pub fn encode_columns<'py>(
    py: Python<'py>,
    tables: Tables<'py>,
    threads: usize,
) -> PyResult<Encoded<'py>> {
    let scalars = Values::<f64>::new(tables.scalars, 2, "scalars")?;
    let integers = Values::<i64>::new(tables.integers, 2, "integers")?;
    let mut locals: HashMap<usize, _> = tables.local_bytes.extract()?;
    let rows =
        scalars.get().as_chunks().0.iter().zip(integers.get().chunks_exact(INTEGERS)).enumerate();
    let heads: Vec<_> = rows
        .map(|(index, (&values, row))| {
            (envelope(row, locals.remove(&index)), Header { time: known_time(row[TIME]), values })
        })
        .collect();

    let counts = signal_counts(Values::new(tables.signal_count, 1, "bending.signal_count")?.get())
        .map_err(error)?;
    let offsets = all_offsets(tables.offsets, heads.len(), &counts)?;
    let mut columns = Vec::new();
    for (column, array) in Column::ALL.into_iter().zip(tables.columns) {
        let values = Values::<f64>::new(array, 1, column.name())?;
        let (axis, found) = (column.axis(), values.get().len());
        let expected = offsets[axis as usize][heads.len()];
        if found != expected {
            return Err(error(bufr::ErrorKind::Length {
                field: column.name(),
                axis,
                found,
                expected,
            }));
        }
        columns.push(values);
    }

    let mut encoders = Vec::with_capacity(heads.len());
    for (index, (envelope, header)) in heads.iter().enumerate() {
        let own = |axis: Axis| offsets[axis as usize][index]..offsets[axis as usize][index + 1];
        let levels = Levels {
            signal_count: &counts[own(Axis::Bending)],
            columns: Column::ALL.map(|column| &columns[column as usize].get()[own(column.axis())]),
        };
        encoders.push(
            Encoder::new(envelope, header, levels).map_err(|cause| in_occultation(index, cause))?,
        );
    }
    messages::write(py, &encoders, Some(threads), Kernel::Best)
}

/// The name, decimal scale, least and greatest value of each field.
#[pyfunction]
fn fields() -> Vec<(&'static str, i32, f64, f64)> {
    let row = |(name, element): (_, rocodec::bufr::Element)| {
        (name, element.scale, element.limits().0, element.limits().1)
    };
    rocodec::bufr::elements().into_iter().map(row).collect()
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("SCALARS", Scalar::ALL.map(|scalar| (scalar.name(), scalar.is_code())))?;
    module.add("COLUMNS", Column::ALL.map(Column::name))?;
    module.add("ENVELOPE_CODES", Envelope::CODES)?;
    module.add_class::<crate::model::Model>()?;
    module.add_function(wrap_pyfunction!(fields, module)?)?;
    module.add_function(wrap_pyfunction!(decode_columns, module)?)?;
    module.add_function(wrap_pyfunction!(encode_columns, module)?)?;
    Ok(())
}
