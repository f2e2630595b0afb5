//! The calls that take or give a Python `Batch`.

use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyType;
use rocodec::bufr::{
    self, Axis, Column, Decoder, Encoder, Envelope, ErrorKind, Kernel, Levels, Origin, Passed,
    Place, Reader, Scalar, gts,
};

use crate::arrays::Values;
use crate::build::widen;
use crate::columns::{Layout, Opened};
use crate::digest::digest;
use crate::errors::{bufr_error, error};
use crate::gather::signal_counts;
use crate::messages::{self, Encoded, Fault, Messages, in_occultation, warning_of};
use crate::model::Model;
use crate::rows::Row;
use crate::{memory, threads};

/// The classes are passed in, so that this module imports nothing from the package.
#[pyclass(frozen, module = "rocodec._native")]
pub struct Batches {
    pub model: Py<Model>,
    pub layout: Layout,
}

/// A row of a batch, and what is said of it.
type Note = (usize, String);

/// What a stream holds.
#[pyclass(frozen, get_all, module = "rocodec._native")]
pub struct Decoded {
    batch: Py<PyAny>,
    /// The heading of each row's bulletin, or `None`.
    headings: Py<PyAny>,
    /// What is wrong with each damaged message, after the number of rows that precede it.
    errors: Py<PyAny>,
    warnings: Py<PyAny>,
    /// The counts of [`Passed`].
    messages: usize,
    others: usize,
    placeholders: usize,
}

/// A message for each row that did not fail, the rows that did with their causes, and the faults.
type EncodedRows<'py> = (Messages<'py>, Vec<Note>, Vec<Fault>);

/// The occultations of a stream, what is wrong with its damaged messages, and its counts.
type Surveyed<'a> = (Vec<Decoder<'a>>, Vec<Note>, Passed);

/// Reads the headers of a stream. Without `skip`, the first damaged message is an error.
fn survey(mut reader: Reader<'_>, skip: bool) -> PyResult<Surveyed<'_>> {
    let (mut decoders, mut errors) = (Vec::new(), Vec::new());
    for found in &mut reader {
        match found {
            Ok(decoder) => memory::push(&mut decoders, decoder)?,
            Err(cause) if skip && cause.kind != ErrorKind::OutOfMemory => {
                memory::push(&mut errors, (decoders.len(), cause.to_string()))?
            }
            Err(cause) => return Err(bufr_error(cause)),
        }
    }
    Ok((decoders, errors, reader.passed))
}

/// The same on several threads. After an error, only [`survey`] can tell what is at fault.
fn survey_in_parts(data: &[u8], threads: usize) -> PyResult<Surveyed<'_>> {
    let readers = Reader::split(data, threads).into_iter();
    let mut parts = memory::collect(readers.map(|reader| (reader, Vec::new())))?;
    threads::try_for_each(&mut parts, threads, |(reader, decoders)| {
        reader.try_for_each(|found| memory::push(decoders, found.map_err(bufr_error)?))
    })?;
    let mut all = memory::with_capacity(parts.iter().map(|(_, decoders)| decoders.len()).sum())?;
    let mut passed = Passed::default();
    for (reader, decoders) in parts {
        all.extend(decoders);
        passed.messages += reader.passed.messages;
        passed.others += reader.passed.others;
        passed.placeholders += reader.passed.placeholders;
    }
    Ok((all, Vec::new(), passed))
}

/// Fills the arrays of a new batch from its messages.
fn read(
    decoders: &[Decoder],
    threads: usize,
    mut counts: &mut [i32],
    mut all: Vec<&mut [f64]>,
) -> PyResult<()> {
    let mut jobs = memory::with_capacity(decoders.len())?;
    for decoder in decoders {
        let shape = decoder.shape();
        let counts = counts.split_off_mut(..shape[Axis::Bending]).expect("it has room");
        let columns = Column::ALL
            .map(|c| all[c as usize].split_off_mut(..shape[c.axis()]).expect("it has room"));
        jobs.push((decoder, counts, columns));
    }
    threads::try_for_each(&mut jobs, threads, |(decoder, counts, columns)| {
        widen(decoder.signal_count(), counts);
        decoder.read(std::mem::take(columns), Kernel::Best);
        Ok(())
    })
}

/// A row, with what the encoder needs in the core's own types.
struct Prepared<'a> {
    row: Row<'a>,
    envelope: Envelope,
    signal_count: Result<Vec<u8>, String>,
}

impl<'a> Prepared<'a> {
    fn all(py: Python, rows: Vec<Row<'a>>, round_second: bool) -> PyResult<Vec<Self>> {
        let prepare = |row: Row<'a>| {
            let envelope = Envelope { round_second, ..row.head.envelope.to_core(py)? };
            Ok(Self { envelope, signal_count: signal_counts(row.signal_count)?, row })
        };
        memory::try_collect(rows.into_iter().map(prepare))
    }

    fn encoder(&self) -> Result<Encoder<'_>, String> {
        let levels = Levels {
            signal_count: self.signal_count.as_ref()?,
            columns: std::array::from_fn(|index| self.row.levels[index].unwrap_or_default()),
        };
        Encoder::new(&self.envelope, &self.row.head.header, levels).map_err(|e| e.to_string())
    }
}

#[pymethods]
impl Batches {
    /// The classes are those of the batch, its three blocks, its surface and its envelope.
    #[new]
    fn new(model: Py<Model>, classes: [Bound<PyType>; 6]) -> PyResult<Self> {
        Ok(Self { layout: Layout::new(model.get(), classes)?, model })
    }

    fn stack<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = memory::sequence)] occultations: Vec<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.batch_of(py, &occultations)
    }

    fn snapshot<'py>(&self, occultation: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.copy_of(occultation)
    }

    /// A batch of what readers have gathered. See `fields.rs`.
    fn of_fields<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = memory::sequence)] soundings: Vec<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.batch_of_fields(py, soundings)
    }

    /// A negative index counts from the end. With `copy`, the occultation shares no memory with
    /// the batch, and so does not keep it alive.
    #[pyo3(signature = (batch, index, copy = false))]
    fn occultation<'py>(
        &self,
        batch: &Bound<'py, PyAny>,
        index: i64,
        copy: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, model) = (batch.py(), self.model.get());
        let opened = self.layout.open(model, batch)?;
        let index = checked(index, opened.len())?;
        match copy {
            true => model.copy_of_row(py, &opened.row(py, model, index)?),
            false => self.view_of_row(py, &opened, index),
        }
    }

    fn take<'py>(
        &self,
        batch: &Bound<'py, PyAny>,
        rows: Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, model) = (batch.py(), self.model.get());
        let (opened, rows) = (self.layout.open(model, batch)?, Values::new(rows, 1, "the rows")?);
        let rows = rows.get().iter().map(|&row| opened.row(py, model, checked(row, opened.len())?));
        self.copy(py, &memory::try_collect(rows)?, |index| opened.levels[index].is_some())
    }

    fn concatenate<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = memory::sequence)] batches: Vec<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let model = self.model.get();
        let opened =
            memory::try_collect(batches.iter().map(|batch| self.layout.open(model, batch)))?;
        let mut rows = memory::with_capacity(opened.iter().map(Opened::len).sum())?;
        for batch in &opened {
            for row in 0..batch.len() {
                memory::push(&mut rows, batch.row(py, model, row)?)?;
            }
        }
        self.copy(py, &rows, |index| {
            index < Column::COUNT || opened.iter().any(|batch| batch.levels[index].is_some())
        })
    }

    fn digests<'py>(&self, batch: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, model, mut buffer) = (batch.py(), self.model.get(), Vec::new());
        let opened = self.layout.open(model, batch)?;
        let rows = opened.rows(py, model)?;
        let digests =
            rows.iter().map(|row| memory::new_bytes(py, &digest(py, model, row, &mut buffer)?));
        memory::new_list(py, memory::try_collect(digests)?)
    }

    /// `before` is the messages and the bytes that came before `data` in its stream.
    /// Without `skip`, the first error is raised.
    fn decode(
        &self,
        py: Python,
        data: &[u8],
        before: (usize, usize),
        threads: usize,
        skip: bool,
    ) -> PyResult<Decoded> {
        let (model, before) = (self.model.get(), Place { message: before.0, byte: before.1 });
        let (decoders, errors, passed) = py.detach(|| {
            let in_parts =
                (threads > 1 && before.byte == 0).then(|| survey_in_parts(data, threads));
            match in_parts {
                Some(Ok(surveyed)) => Ok(surveyed),
                _ => survey(Reader::continuing(data, before), skip),
            }
        })?;
        let heads = memory::try_collect(decoders.iter().map(|decoder| model.head_of(py, decoder)))?;
        let shapes = memory::collect(decoders.iter().map(Decoder::shape))?;
        let batch = self.layout.create(
            py,
            model,
            (&memory::collect(heads.iter())?, &shapes),
            |index| index < Column::COUNT,
            |counts, columns| py.detach(|| read(&decoders, threads, counts, columns)),
        )?;
        let Passed { messages, others, placeholders } = passed;
        let headings = memory::collect(decoders.iter().map(|decoder| decoder.heading))?;
        let warnings = (decoders.iter().enumerate())
            .filter_map(|(row, decoder)| Some(Ok((row, warning_of(decoder)?))));
        Ok(Decoded {
            batch: batch.unbind(),
            headings: memory::new_list(py, headings)?.unbind(),
            warnings: memory::new_list(py, memory::try_collect(warnings)?)?.unbind(),
            errors: memory::new_list(py, errors)?.unbind(),
            messages,
            others,
            placeholders,
        })
    }

    /// One message after another. The first row that cannot be encoded is an error.
    fn encode<'py>(&self, batch: &Bound<'py, PyAny>, threads: usize) -> PyResult<Encoded<'py>> {
        let (py, model) = (batch.py(), self.model.get());
        let opened = self.layout.open(model, batch)?;
        let rows = Prepared::all(py, opened.rows(py, model)?, false)?;
        let encoders = (rows.iter().enumerate())
            .map(|(index, row)| row.encoder().map_err(|cause| in_occultation(index, cause)));
        messages::write(py, &memory::try_collect(encoders)?, Some(threads), Kernel::Best)
    }

    /// A row that has one of the `headings` becomes a bulletin with the sequence number 1.
    fn encode_rows<'py>(
        &self,
        batch: &Bound<'py, PyAny>,
        round_second: bool,
        #[pyo3(from_py_with = memory::sequence)] headings: Vec<Option<String>>,
        ftp: bool,
    ) -> PyResult<EncodedRows<'py>> {
        let (py, model) = (batch.py(), self.model.get());
        let opened = self.layout.open(model, batch)?;
        let rows = Prepared::all(py, opened.rows(py, model)?, round_second)?;
        let (mut encoders, mut failures) = (memory::with_capacity(rows.len())?, Vec::new());
        for (index, row) in rows.iter().enumerate() {
            let framed = row.encoder().and_then(|encoder| {
                let heading = headings.get(index).and_then(Option::as_deref);
                let opening =
                    heading.map(|heading| gts::opening(encoder.length(), heading, 1, ftp));
                Ok((encoder, opening.transpose().map_err(|cause| cause.to_string())?))
            });
            if let Err(cause) = &framed {
                memory::push(&mut failures, (index, cause.clone()))?;
            }
            memory::push(&mut encoders, framed.ok())?;
        }
        let (messages, faults) = messages::write_each(py, &encoders)?;
        memory::room_for_objects(messages.len() + failures.len() + faults.len())?;
        Ok((messages, failures, faults))
    }
}

fn checked(index: i64, rows: usize) -> PyResult<usize> {
    let row = usize::try_from(if index < 0 { index + rows as i64 } else { index }).ok();
    row.filter(|&row| row < rows).ok_or_else(|| {
        PyIndexError::new_err(format!("there is no occultation {index} in a batch of {rows}"))
    })
}

/// The name, decimal scale, least and greatest value of each field.
#[pyfunction]
fn fields() -> Vec<(&'static str, i32, f64, f64)> {
    let row = |(name, element): (_, bufr::Element)| {
        (name, element.scale, element.limits().0, element.limits().1)
    };
    bufr::elements().into_iter().map(row).collect()
}

/// The scale, reference and width of an element, which is given by its digits XXYYY.
#[pyfunction]
fn table_b(digits: u32) -> PyResult<(i32, i32, u32)> {
    let (_, scale, reference, width) = bufr::table_b(bufr::Descriptor::from_digits(digits))
        .ok_or_else(|| error(format!("table B has no {digits:06}")))?;
    Ok((scale, reference, width))
}

/// The members of a sequence, all as digits FXXYYY.
#[pyfunction]
fn table_d(digits: u32) -> PyResult<&'static [u32]> {
    bufr::table_d(bufr::Descriptor::from_digits(digits))
        .ok_or_else(|| error(format!("table D has no {digits:06}")))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("SCALARS", Scalar::ALL.map(|scalar| (scalar.name(), scalar.is_code())))?;
    module.add("COLUMNS", Column::ALL.map(Column::name))?;
    module.add("ENVELOPE_CODES", Envelope::CODES)?;
    module.add("PREFIX_BITS", Origin::PREFIX_BITS)?;
    module.add("LOCAL_FORM_BIT", Origin::LOCAL_FORM_BIT)?;
    module.add_class::<Model>()?;
    module.add_class::<Batches>()?;
    module.add_class::<Decoded>()?;
    module.add_function(wrap_pyfunction!(fields, module)?)?;
    module.add_function(wrap_pyfunction!(table_b, module)?)?;
    module.add_function(wrap_pyfunction!(table_d, module)?)?;
    Ok(())
}
