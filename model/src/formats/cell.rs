//! Numbers as people and spreadsheets write them.

use std::borrow::Cow;

use crate::limits;

/// Its text completes a sentence that starts with the cell.
#[derive(Debug, thiserror::Error)]
pub enum BadFigure {
    /// With its value under each decimal mark.
    #[error("could be {point} or {comma}")]
    Ambiguous { point: f64, comma: f64 },
    #[error("has another decimal mark than the rest of the table")]
    OtherMark,
    #[error("is not a number")]
    NoNumber,
    #[error("is too large")]
    TooLarge,
}

pub fn is_number(text: &str) -> bool {
    read_number(text, '.').or_else(|| read_number(text, ',')).is_some()
}

/// `mark` is the table's decimal mark, if it is known.
pub fn figure(text: &str, mark: Option<char>) -> Result<f64, BadFigure> {
    match ['.', ','].map(|tried| read_number(text, tried).filter(|_| mark.is_none_or(|known| known == tried))) {
        [Some(point), Some(comma)] if point != comma => Err(BadFigure::Ambiguous { point, comma }),
        [Some(value), _] | [_, Some(value)] if value.abs() < limits::INFINITE => Ok(value),
        [None, None] if is_number(text) => Err(BadFigure::OtherMark),
        [None, None] => Err(BadFigure::NoNumber),
        _ => Err(BadFigure::TooLarge),
    }
}

/// Reads a number with this decimal mark. It may have thousands separators or a `%`. A minus may be typographic, stand
/// apart, or be written as brackets or as the triangle of Japanese tables.
pub fn read_number(text: &str, mark: char) -> Option<f64> {
    if let Some(percent) = text.strip_suffix('%').filter(|rest| !rest.ends_with('%')) {
        return read_number(percent.trim_end(), mark).map(|value| value / 100.0);
    }
    if let Some(inside) =
        text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(|rest| !rest.contains('('))
    {
        return read_number(inside, mark).map(|value| -value);
    }
    let (sign, digits) = text
        .strip_prefix(['-', '−', '–', '▲', '△'])
        .map_or((1.0, text.strip_prefix('+').unwrap_or(text)), |rest| (-1.0, rest.trim_start()));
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
