//! The proleptic Gregorian calendar, counted in days from 1970-01-01 as NumPy counts it.

/// Years are counted from March here, which puts the leap day last.
const DAYS_TO_1970: i64 = 719_468;

fn days_before_year(year: i64) -> i64 {
    365 * year + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400)
}

/// The days from 1 March to the start of a month.
///
/// From March on, the months' lengths repeat every five months, which hold 153 days.
fn days_before_month(months_since_march: i64) -> i64 {
    (153 * months_since_march + 2) / 5
}

/// The day number of a date, or `None` if there is no such date.
pub fn day_number(year: i64, month: i64, day: i64) -> Option<i64> {
    if !(1..=12).contains(&month) || day < 1 {
        return None;
    }
    let months = year * 12 + month - 3;
    let start = |m: i64| days_before_year(m.div_euclid(12)) + days_before_month(m.rem_euclid(12));
    let number = start(months) + day - 1;
    (number < start(months + 1)).then_some(number - DAYS_TO_1970)
}

/// The year, month and day of a day number.
pub fn date(day_number: i64) -> [i64; 3] {
    let days = day_number + DAYS_TO_1970;
    let mut year = (days * 400).div_euclid(146_097) + 1;
    while days_before_year(year) > days {
        year -= 1;
    }
    let day_of_year = days - days_before_year(year);
    let month = (5 * day_of_year + 2) / 153;
    let day = day_of_year - days_before_month(month) + 1;
    [year + (month + 2) / 12, (month + 2) % 12 + 1, day]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_days() {
        assert_eq!(day_number(1970, 1, 1), Some(0));
        assert_eq!(day_number(2000, 2, 29), Some(11_016));
        assert_eq!(day_number(1900, 2, 29), None);
        assert_eq!(day_number(2024, 4, 31), None);
        assert_eq!(day_number(2024, 13, 1), None);
        assert_eq!(day_number(2024, 1, 0), None);
    }

    #[test]
    fn every_day_has_one_date() {
        for number in -800_000..800_000 {
            let [year, month, day] = date(number);
            assert_eq!(day_number(year, month, day), Some(number));
        }
    }
}
