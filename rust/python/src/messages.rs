//! Messages as bytes: cut from streams, joined, and wrapped as bulletins.

use std::mem::MaybeUninit;

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use rocodec::bufr::{self, Decoder, Encoder, Kernel, Place, RangeFault, gts};

use crate::errors::{Error, error};
use crate::{memory, threads};

/// The index of an occultation, and the parts of a [`RangeFault`].
pub type Fault = (usize, &'static str, usize, f64, Option<usize>, Option<usize>, (f64, f64));
/// A message for each row, or `None` for a row that failed.
pub type Messages<'py> = Vec<Option<Bound<'py, PyBytes>>>;
pub type Encoded<'py> = (Bound<'py, PyBytes>, Vec<Fault>);

pub fn kernel(name: &str) -> PyResult<Kernel> {
    match name {
        "best" => Ok(Kernel::Best),
        "portable" => Ok(Kernel::Portable),
        "plain" => Ok(Kernel::Plain),
        _ => Err(error(format!("there is no kernel {name:?}"))),
    }
}

/// The messages from `start` on that need nothing after `data`, and where they end.
#[pyfunction]
#[pyo3(signature = (data, start = 0))]
pub fn whole_messages(data: &[u8], start: usize) -> (usize, usize) {
    let Place { message, byte } = bufr::whole_messages(data.get(start..).unwrap_or_default());
    (message, start + byte)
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
    memory::new_bytes(py, &gts::bulletin(message, heading, sequence, ftp).map_err(error)?)
}

/// What a reader should know of a message that was decoded in spite of a fault.
pub fn warning_of(decoder: &Decoder) -> Option<String> {
    let text = match decoder.header.time {
        Some(_) => "the time has no second, which is taken as 0",
        None => "only some of the fields of the time are present, so it is NaT",
    };
    decoder.partial_time.then(|| format!("{}: {text}", decoder.place))
}

pub fn in_occultation(index: usize, cause: impl std::fmt::Display) -> PyErr {
    error(format!("occultation {index}: {cause}"))
}

/// Names the occultation in an `Error`, and leaves any other exception as it is.
pub fn placed<T>(py: Python, index: usize, result: PyResult<T>) -> PyResult<T> {
    result.map_err(|cause| match cause.is_instance_of::<Error>(py) {
        true => in_occultation(index, cause.value(py)),
        false => cause,
    })
}

/// A new `bytes`, and its memory. `PyBytes::new_with` would touch every page before huge ones
/// could be asked for, and would keep the GIL.
///
/// # Safety
/// The caller fills all of the memory before Python sees the object, and only while it lives.
unsafe fn blank_bytes<'a>(
    py: Python<'_>,
    length: usize,
) -> PyResult<(Bound<'_, PyBytes>, &'a mut [MaybeUninit<u8>])> {
    // SAFETY: the call returns a new `bytes` with room for `length`, or null.
    unsafe {
        let bytes = Bound::from_owned_ptr_or_err(
            py,
            ffi::PyBytes_FromStringAndSize(std::ptr::null(), length as isize),
        )?;
        let first = ffi::PyBytes_AsString(bytes.as_ptr()).cast::<MaybeUninit<u8>>();
        Ok((bytes.cast_into_unchecked(), std::slice::from_raw_parts_mut(first, length)))
    }
}

/// An occultation's index, its encoder, the memory for its message, and the faults found in it.
type Job<'a> = (usize, &'a Encoder<'a>, &'a mut [MaybeUninit<u8>], Vec<RangeFault>);

/// With `threads`, the GIL is released meanwhile.
fn run(
    py: Python,
    jobs: &mut [Job],
    threads: Option<usize>,
    kernel: Kernel,
) -> PyResult<Vec<Fault>> {
    let run = |(_, encoder, place, faults): &mut Job| {
        place.fill(MaybeUninit::new(0));
        // SAFETY: every byte was just initialised.
        *faults = encoder.write(unsafe { &mut *(&raw mut **place as *mut [u8]) }, kernel);
        rocodec::memory::check()
    };
    let done = match threads {
        Some(threads) => py.detach(|| threads::try_for_each(jobs, threads, run)),
        None => jobs.iter_mut().try_for_each(run),
    };
    done.map_err(memory::memory_error)?;
    let mut all = Vec::new();
    for (index, .., faults) in jobs {
        for RangeFault { field, count, first, level, signal, limits } in std::mem::take(faults) {
            memory::push(&mut all, (*index, field, count, first, level, signal, limits))?;
        }
    }
    Ok(all)
}

/// Writes the messages one after another. With `threads`, the GIL is released meanwhile.
pub fn write<'py>(
    py: Python<'py>,
    encoders: &[Encoder],
    threads: Option<usize>,
    kernel: Kernel,
) -> PyResult<Encoded<'py>> {
    // SAFETY: the messages cover all of the memory before the object is returned.
    let (bytes, mut rest) = unsafe { blank_bytes(py, encoders.iter().map(Encoder::length).sum())? };
    ask_for_huge_pages(rest);
    let mut jobs = memory::with_capacity(encoders.len())?;
    for (index, encoder) in encoders.iter().enumerate() {
        let place = rest.split_off_mut(..encoder.length()).expect("summed above");
        jobs.push((index, encoder, place, Vec::new()));
    }
    let faults = run(py, &mut jobs, threads, kernel)?;
    memory::room_for_objects(faults.len())?;
    Ok((bytes, faults))
}

/// An encoder, and the opening of its bulletin if it is to be one.
pub type Framed<'a> = (Encoder<'a>, Option<String>);

/// Writes a `bytes` for each encoder that is there, with the GIL released.
pub fn write_each<'py>(
    py: Python<'py>,
    encoders: &[Option<Framed>],
) -> PyResult<(Messages<'py>, Vec<Fault>)> {
    let mut messages = memory::collect(encoders.iter().map(|_| None))?;
    let mut jobs = memory::with_capacity(encoders.len())?;
    for (index, encoder) in encoders.iter().enumerate() {
        if let Some((encoder, opening)) = encoder {
            let (before, after) = match opening {
                Some(opening) => (opening.as_bytes(), gts::TRAILER),
                None => Default::default(),
            };
            let length = before.len() + encoder.length() + after.len();
            // SAFETY: the three parts cover all of the memory before the object is returned.
            let (bytes, all) = unsafe { blank_bytes(py, length)? };
            let (start, rest) = all.split_at_mut(before.len());
            let (place, end) = rest.split_at_mut(encoder.length());
            for (slot, &byte) in start.iter_mut().zip(before).chain(end.iter_mut().zip(after)) {
                slot.write(byte);
            }
            messages[index] = Some(bytes);
            jobs.push((index, encoder, place, Vec::new()));
        }
    }
    let faults = run(py, &mut jobs, Some(1), Kernel::Best)?;
    Ok((messages, faults))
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
