//! Numbers as people and spreadsheets write them.

use std::borrow::Cow;

use crate::{InputError, limits};

pub fn is_number(text: &str) -> bool {
    read_number(text, '.').or_else(|| read_number(text, ',')).is_some()
}

/// `mark` is the table's decimal mark, if it is known. `refusal` completes a cause like "is not a number".
pub fn figure(text: &str, mark: Option<char>, refusal: impl Fn(&str) -> InputError) -> Result<f64, InputError> {
    match ['.', ','].map(|tried| read_number(text, tried).filter(|_| mark.is_none_or(|known| known == tried))) {
        [Some(point), Some(comma)] if point != comma => Err(refusal(&format!("could be {point} or {comma}"))
            .hint("write it without a thousands separator, or with four decimals")),
        [Some(value), _] | [_, Some(value)] if value.abs() < limits::INFINITE => Ok(value),
        [None, None] if is_number(text) => Err(refusal("has another decimal mark than the rest of the table")),
        [None, None] => Err(refusal("is not a number")),
        _ => Err(refusal("is too large")),
    }
}

/// Reads a number with this decimal mark. It may have thousands separators, a typographic minus or a `%`, and
/// brackets for a minus.
pub fn read_number(text: &str, mark: char) -> Option<f64> {
    if let Some(percent) = text.strip_suffix('%').filter(|rest| !rest.ends_with('%')) {
        return read_number(percent.trim_end(), mark).map(|value| value / 100.0);
    }
    if let Some(inside) =
        text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(|rest| !rest.contains('('))
    {
        return read_number(inside, mark).map(|value| -value);
    }
    let (sign, digits) =
        text.strip_prefix(['-', '−', '–']).map_or((1.0, text.strip_prefix('+').unwrap_or(text)), |rest| (-1.0, rest));
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let is_separator = |c: char| c != mark && (c.is_whitespace() || ".,'’".contains(c));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    if whole.contains(is_separator) {
        let mut groups = whole.split(is_separator);
        let first = groups.next()?;
        let grouped = (1..=3).contains(&first.len()) && !first.starts_with('0') && groups.all(|group| group.len() == 3);
        let plain: String = whole.split(is_separator).chain([".", fraction]).collect();
        return plain.parse::<f64>().ok().filter(|_| grouped).map(|value| sign * value);
    }
    let plain = if mark == '.' { Cow::from(digits) } else { digits.replacen(mark, ".", 1).into() };
    plain.parse::<f64>().ok().map(|value| sign * value)
}
