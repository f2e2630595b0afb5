//! Writes values as Python does, since its users read them.

use crate::array::Kind;

/// A text in quotes. The binding's exception escapes what cannot be printed.
pub fn quoted(text: &str) -> String {
    let text = text.replace('\\', "\\\\");
    if text.contains('\'') && !text.contains('"') {
        format!("\"{text}\"")
    } else {
        format!("'{}'", text.replace('\'', "\\'"))
    }
}

/// Items in brackets, such as "(3,)" or "(3, 2)".
pub fn tuple(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match items.as_slice() {
        [only] => format!("({only},)"),
        _ => format!("({})", items.join(", ")),
    }
}

/// A count with commas between its thousands.
pub fn with_commas(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", with_commas(count / 1000), count % 1000),
    }
}

/// A number that was stored as this kind, such as "5", "5.0" or "1e-05".
pub fn number(value: f64, kind: Kind) -> String {
    let shortest = match kind {
        Kind::F32 if value.abs() >= 1e6 => format!("{:e}", value as f32),
        Kind::F32 => format!("{:?}", value as f32),
        Kind::F64 => format!("{value:?}"),
        _ => format!("{value:.0}"),
    };
    match shortest.split_once('e') {
        Some((digits, exponent)) => match exponent.strip_prefix('-') {
            Some(magnitude) => format!("{digits}e-{magnitude:0>2}"),
            None => format!("{digits}e+{exponent:0>2}"),
        },
        None => shortest.to_lowercase(),
    }
}
