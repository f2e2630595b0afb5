//! Messages as bytes: cut from streams, joined, and wrapped as bulletins.

use std::mem::MaybeUninit;

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use rocodec::bufr::{self, Decoder, Encoder, Kernel, Place, RangeFault, gts};

use crate::errors::{error, warn};
use crate::threads;

/// The index of an occultation, and the parts of a [`RangeFault`].
pub type Fault = (usize, &'static str, usize, f64, Option<usize>, Option<usize>, (f64, f64));
pub type Encoded<'py> = (Bound<'py, PyBytes>, Vec<Fault>);

pub fn kernel(name: &str) -> PyResult<Kernel> {
    match name {
        "best" => Ok(Kernel::Best),
        "portable" => Ok(Kernel::Portable),
        "plain" => Ok(Kernel::Plain),
        _ => Err(error(format!("there is no kernel {name:?}"))),
    }
}

/// The messages and bytes at the start of `data` that need nothing after it.
#[pyfunction]
pub fn whole_messages(data: &[u8]) -> (usize, usize) {
    let Place { message, byte } = bufr::whole_messages(data);
    (message, byte)
}

#[pyfunction]
pub fn area_letter(latitude: f64, longitude: f64) -> char {
    gts::area_letter(latitude, longitude)
}

#[pyfunction]
pub fn bulletin<'py>(
    py: Python<'py>,
    message: &[u8],
    heading: &str,
    sequence: u16,
    ftp: bool,
) -> PyResult<Bound<'py, PyBytes>> {
    Ok(PyBytes::new(py, &gts::bulletin(message, heading, sequence, ftp).map_err(error)?))
}

pub fn warn_of_losses(py: Python, decoder: &Decoder) -> PyResult<()> {
    if decoder.partial_time {
        warn(
            py,
            format!(
                "{}: only some of the fields of the time are present, so it is NaT",
                decoder.place
            ),
        )?;
    }
    Ok(())
}

pub fn in_occultation(index: usize, cause: impl std::fmt::Display) -> PyErr {
    error(format!("occultation {index}: {cause}"))
}

/// Writes the messages one after another. With `threads`, the GIL is released meanwhile.
pub fn write<'py>(
    py: Python<'py>,
    encoders: &[Encoder],
    threads: Option<usize>,
    kernel: Kernel,
) -> PyResult<Encoded<'py>> {
    let length: usize = encoders.iter().map(Encoder::length).sum();
    // `PyBytes::new_with` would touch every page before huge ones could be asked for.
    // SAFETY: the call returns a new `bytes` with room for `length`, or null. Nothing else
    // refers to it until it is returned, and by then the messages have covered all of it.
    let (bytes, mut rest) = unsafe {
        let bytes = Bound::from_owned_ptr_or_err(
            py,
            ffi::PyBytes_FromStringAndSize(std::ptr::null(), length as isize),
        )?;
        let first = ffi::PyBytes_AsString(bytes.as_ptr()).cast::<MaybeUninit<u8>>();
        (bytes.cast_into_unchecked::<PyBytes>(), std::slice::from_raw_parts_mut(first, length))
    };
    ask_for_huge_pages(rest);
    let mut jobs: Vec<_> = encoders
        .iter()
        .map(|encoder| (encoder, rest.split_off_mut(..encoder.length()).expect("summed above")))
        .collect();
    let run = |(encoder, place): &mut (&Encoder, &mut [MaybeUninit<u8>])| {
        place.fill(MaybeUninit::new(0));
        // SAFETY: every byte was just initialised.
        encoder.write(unsafe { &mut *(&raw mut **place as *mut [u8]) }, kernel)
    };
    let faults = match threads {
        Some(threads) => py.detach(|| threads::map(&mut jobs, threads, run)),
        None => jobs.iter_mut().map(run).collect(),
    };
    let indexed = faults.into_iter().enumerate().flat_map(|(index, faults)| {
        faults.into_iter().map(move |RangeFault { field, count, first, level, signal, limits }| {
            (index, field, count, first, level, signal, limits)
        })
    });
    Ok((bytes, indexed.collect()))
}

/// Faults on small pages would cost about as much as the encoding.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(memory: &mut [MaybeUninit<u8>]) {
    const HUGE_PAGE: usize = 2 << 20;
    let skip = memory.as_ptr().align_offset(HUGE_PAGE);
    if let Some(aligned) = memory.get_mut(skip..).filter(|aligned| aligned.len() >= HUGE_PAGE) {
        // SAFETY: the range is ours, and this advice changes no content. Refusal is harmless.
        unsafe {
            libc::madvise(
                aligned.as_mut_ptr().cast(),
                aligned.len() / HUGE_PAGE * HUGE_PAGE,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: &mut [MaybeUninit<u8>]) {}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("FTP_END", rocodec::bufr::gts::FTP_END)?;
    module.add_function(wrap_pyfunction!(area_letter, module)?)?;
    module.add_function(wrap_pyfunction!(bulletin, module)?)?;
    module.add_function(wrap_pyfunction!(whole_messages, module)?)?;
    Ok(())
}
