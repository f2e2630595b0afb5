//! ROEX and RINEX.

use rocodec::roex::{self, File, Header, Kind, OnError, Section};

fn columns(section: &Section) -> impl Iterator<Item = &Vec<f64>> {
    let series = section.tracks.iter().flat_map(|track| &track.series);
    series.map(|series| &series.values).chain(&section.extra).chain([&section.clock_offset])
}

/// All that a file holds, in a form in which NaN equals NaN.
fn content(file: &File) -> impl PartialEq + std::fmt::Debug {
    let section = |section: &Section| {
        let values = columns(section).flatten().map(|value| value.to_bits()).collect::<Vec<_>>();
        let series = section.tracks.iter().flat_map(|track| &track.series);
        let digits = series.map(|series| series.digits.clone()).collect::<Vec<_>>();
        (section.time.clone(), section.flag.clone(), values, digits)
    };
    (file.sections.iter().map(section).collect::<Vec<_>>(), file.lost, file.skipped.clone())
}

/// Reads a file in every way, and gives it if it is sound.
///
/// The vector code agrees with the plain code, and pieces with the whole. Skipping changes nothing
/// in a sound file.
pub fn read(data: &[u8]) -> Option<File> {
    let [strict, skipping] = [OnError::Fail, OnError::Skip].map(|on_error| {
        let (fast, plain) = (roex::read(data, on_error), roex::read_plainly(data, on_error));
        assert_eq!(fast.as_ref().map(content), plain.as_ref().map(content));
        let pieces = roex::read_in_pieces(data, data.len(), 64, on_error).expect("it is in memory");
        assert_eq!(fast.as_ref().map(content), pieces.as_ref().map(content));
        fast.ok()
    });
    if let Some(strict) = &strict {
        assert_eq!(Some(content(strict)), skipping.as_ref().map(content));
    }
    for section in &skipping.as_ref()?.sections {
        assert!(columns(section).all(|column| column.len() == section.time.len()));
        assert!(section.tracks.iter().all(|track| track.present.len() == section.time.len()));
    }
    strict
}

/// Checks that what was read is written or refused, and that what is written can be read.
pub fn write(data: &[u8], file: &File) {
    let mut ends = (0..data.len()).filter(|&at| data[at] == b'\n');
    let Some(end) = ends.find(|&end| Header::read(&data[..=end]).is_ok()) else { return };
    if let Ok((text, _)) = roex::write(&data[..=end], &file.sections)
        && file.header.kind != Kind::Positioning
    {
        let again = roex::read(&text, OnError::Fail).expect("our own file");
        assert!(again.sections.iter().map(|s| &s.flag).eq(file.sections.iter().map(|s| &s.flag)));
    }
}
