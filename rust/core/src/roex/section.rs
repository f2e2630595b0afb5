//! The epochs of a file, by columns.

use super::{Code, Satellite};
use crate::memory::{OutOfMemory, resize};

/// Which section of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Loop {
    /// The closed loop of an atmospheric file.
    Closed,
    /// Its open loop.
    Open,
    /// The one section of any other file.
    #[default]
    Only,
}

impl Loop {
    /// The labels that start and end it.
    pub(crate) fn markers(self) -> Option<[&'static str; 2]> {
        match self {
            Self::Closed => Some(["START OF OBS CLO", "END OF OBS CLO"]),
            Self::Open => Some(["START OF OBS OPE", "END OF OBS OPE"]),
            Self::Only => None,
        }
    }
}

/// A line with a label, as it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// The epoch that it belongs to or, for a comment, comes before.
    pub epoch: usize,
    /// Its line in the file, from 1.
    pub line: usize,
    /// Content and label.
    pub text: Vec<u8>,
}

/// One observation of one satellite, with a value for each epoch.
///
/// `V` holds the values. For writing it may be anything that lends them, which spares a copy.
#[derive(Clone, Debug)]
pub struct Series<V = Vec<f64>> {
    /// What is observed.
    pub code: Code,
    /// NaN where the file has 0.0, blanks or nothing.
    pub values: V,
    /// The loss-of-lock and signal-strength digits, 0 for blank. Empty if all are.
    pub digits: [Vec<u8>; 2],
}

/// The observations of one satellite.
#[derive(Clone, Debug)]
pub struct Track<V = Vec<f64>> {
    /// The satellite.
    pub satellite: Satellite,
    /// Whether it has a line, for each epoch.
    pub present: Vec<bool>,
    /// Its observations.
    pub series: Vec<Series<V>>,
}

/// Epochs, with a value for each in every column. Events are epochs too.
#[derive(Clone, Debug, Default)]
pub struct Section<V = Vec<f64>> {
    /// Which section this is.
    pub name: Loop,
    /// Nanoseconds from 1970 in the file's time system, or [`Self::NO_TIME`].
    pub time: Vec<i64>,
    /// The picoseconds, below 1,000, that RINEX 4.02 adds to each time. Empty if all are 0.
    pub picoseconds: Vec<u16>,
    /// 1 where the second is written as 60, so that `time` has run on into the next minute.
    /// Empty if all are 0.
    pub second_60: Vec<u8>,
    /// The epoch flag.
    pub flag: Vec<u8>,
    /// The receiver's clock offset in seconds. NaN where blank.
    pub clock_offset: Vec<f64>,
    /// The numbers that follow it. The first is the tangent height.
    pub extra: Vec<Vec<f64>>,
    /// The satellites, in order of appearance.
    pub tracks: Vec<Track<V>>,
    /// The comments among the data.
    pub comments: Vec<Record>,
    /// The records that follow events.
    pub inserted: Vec<Record>,
}

impl Section {
    /// The time of an event that has none. NumPy reads it as NaT.
    pub const NO_TIME: i64 = i64::MIN;

    /// Cuts every column to at most `epochs`.
    pub(crate) fn truncate(&mut self, epochs: usize) {
        self.time.truncate(epochs);
        self.picoseconds.truncate(epochs);
        self.second_60.truncate(epochs);
        self.flag.truncate(epochs);
        self.clock_offset.truncate(epochs);
        self.extra.iter_mut().for_each(|column| column.truncate(epochs));
        for track in self.tracks.iter_mut().filter(|track| track.present.len() > epochs) {
            track.present.truncate(epochs);
            for series in &mut track.series {
                series.values.truncate(epochs);
                series.digits.iter_mut().for_each(|digits| digits.truncate(epochs));
            }
        }
    }

    /// Gives every column a value for each epoch, and no room for more.
    pub(crate) fn pad(&mut self) -> Result<(), OutOfMemory> {
        let epochs = self.time.len();
        if !self.picoseconds.is_empty() {
            resize(&mut self.picoseconds, epochs, 0)?;
        }
        if !self.second_60.is_empty() {
            resize(&mut self.second_60, epochs, 0)?;
        }
        self.extra.iter_mut().try_for_each(|column| resize(column, epochs, f64::NAN))?;
        for track in &mut self.tracks {
            resize(&mut track.present, epochs, false)?;
            for series in &mut track.series {
                resize(&mut series.values, epochs, f64::NAN)?;
                series.values.shrink_to_fit();
                for digits in series.digits.iter_mut().filter(|digits| !digits.is_empty()) {
                    resize(digits, epochs, 0)?;
                }
            }
        }
        Ok(())
    }
}
