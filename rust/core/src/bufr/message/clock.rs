//! The six fields of a time: year, month, day, hour, minute and second.

use crate::bufr::ErrorKind;
use crate::calendar;

const DAY: i64 = 86_400_000;

/// The fields of a time given in milliseconds. Seconds have their fraction.
pub fn split(time: i64) -> [f64; 6] {
    let [year, month, day] = calendar::date(time.div_euclid(DAY));
    let ms = time.rem_euclid(DAY);
    let mut fields =
        [year, month, day, ms / 3_600_000, ms / 60_000 % 60, ms % 60_000].map(|v| v as f64);
    fields[5] /= 1000.0;
    fields
}

/// The time in milliseconds, or `None` if a field other than the second is missing.
///
/// A missing second is taken as 0. Second 60, be it a leap second or a producer's rounding,
/// runs on into the next minute.
pub fn join(fields: [f64; 6]) -> Result<Option<i64>, ErrorKind> {
    if fields[..5].iter().any(|field| field.is_nan()) {
        return Ok(None);
    }
    let [year, month, day, hour, minute, _] = fields.map(|field| field as i32).map(i64::from);
    let second = if fields[5].is_nan() { 0.0 } else { fields[5] };
    match calendar::day_number(year, month, day) {
        Some(days) if year <= 9999 && hour < 24 && minute < 60 && second < 61.0 => {
            Ok(Some(days * DAY + (hour * 60 + minute) * 60_000 + (second * 1000.0 + 0.5) as i64))
        }
        _ => Err(ErrorKind::Time(format!(
            "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:06.3}"
        ))),
    }
}
