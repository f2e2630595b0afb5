//! An envelope as the Python model keeps it, to and from the core's.

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use rocodec::bufr::{Envelope, Origin};

use crate::memory;
use crate::model::EnvelopeSlots;
use crate::slots::Instance;

/// What a batch has for a missing code or field of time.
pub const MISSING: i32 = -1;

pub struct StoredEnvelope {
    pub codes: [i32; Envelope::CODES.len()],
    pub time: [i32; 6],
    /// The core's [`Origin`], with the bit that marks a local form.
    pub origin: [i64; 2],
    /// `section1_extra` and `section2`, each `bytes` or `None`.
    pub local_bytes: [Py<PyAny>; 2],
}

impl StoredEnvelope {
    /// An envelope that states nothing.
    pub fn missing(py: Python) -> Self {
        Self {
            codes: [MISSING; Envelope::CODES.len()],
            time: [MISSING; 6],
            origin: [0; 2],
            local_bytes: [py.None(), py.None()],
        }
    }

    pub fn from_core(py: Python, envelope: &Envelope) -> PyResult<Self> {
        let extra = Some(&envelope.section1_extra).filter(|extra| !extra.is_empty());
        let mut origin = envelope.origin.map_or([0; 2], Origin::to_numbers);
        origin[1] |= if envelope.local_form { Origin::LOCAL_FORM_BIT } else { 0 };
        let object = |bytes: Option<&Vec<u8>>| match bytes {
            Some(bytes) => memory::new_bytes(py, bytes).map(|bytes| bytes.into_any().unbind()),
            None => Ok(py.None()),
        };
        Ok(Self {
            codes: envelope.codes.map(|code| code.map_or(MISSING, |code| code as i32)),
            time: envelope.time.map_or([MISSING; 6], |time| time.map(|field| field as i32)),
            origin,
            local_bytes: [object(extra)?, object(envelope.section2.as_ref())?],
        })
    }

    pub fn to_core(&self, py: Python) -> PyResult<Envelope> {
        // Any other negative number becomes one that is too large, and is refused by name.
        let code = |code: i32| (code != MISSING).then_some(code as u32);
        let [extra, section2] = self.local_bytes.each_ref().map(|bytes| bytes.extract(py));
        let extra: Option<Vec<u8>> = extra?;
        Ok(Envelope {
            codes: self.codes.map(code),
            time: code(self.time[0]).map(|_| self.time.map(|field| field as u32)),
            section1_extra: extra.unwrap_or_default(),
            section2: section2?,
            origin: Origin::from_numbers(self.origin),
            local_form: self.origin[1] & Origin::LOCAL_FORM_BIT != 0,
            round_second: false,
        })
    }
}

impl EnvelopeSlots {
    pub fn read(&self, envelope: &Instance) -> PyResult<StoredEnvelope> {
        let mut codes = [MISSING; Envelope::CODES.len()];
        for (code, &slot) in codes.iter_mut().zip(&self.codes) {
            *code = envelope.get(slot)?.extract::<Option<i32>>()?.unwrap_or(MISSING);
        }
        let time: Option<(i32, i32, i32, i32, i32, i32)> = envelope.get(self.time)?.extract()?;
        let origin: (i64, i64) = envelope.get(self.origin)?.extract()?;
        let [extra, section2] = self.local_bytes.map(|slot| envelope.get(slot));
        Ok(StoredEnvelope {
            codes,
            time: time.map_or([MISSING; 6], Into::into),
            origin: origin.into(),
            local_bytes: [extra?.unbind(), section2?.unbind()],
        })
    }

    pub fn build<'py>(
        &self,
        py: Python<'py>,
        envelope: &StoredEnvelope,
    ) -> PyResult<Bound<'py, PyAny>> {
        let part = self.part.class.create(py)?;
        for (&slot, code) in self.codes.iter().zip(envelope.codes) {
            part.set(slot, (code != MISSING).then_some(code))?;
        }
        for (slot, bytes) in self.local_bytes.into_iter().zip(&envelope.local_bytes) {
            part.set(slot, bytes)?;
        }
        let time = (envelope.time[0] != MISSING).then(|| PyTuple::new(py, envelope.time));
        part.set(self.time, time.transpose()?)?;
        part.set(self.origin, PyTuple::new(py, envelope.origin)?)?;
        Ok(part.finish())
    }
}
