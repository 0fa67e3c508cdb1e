//! Users' names and figures inside messages.

/// A message quotes this many names before it counts the rest.
const LISTED_NAMES: usize = 8;
/// A longer word is cut short in messages.
const QUOTED_CHARS: usize = 120;

/// "a, b, c and 4 more".
pub fn list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(LISTED_NAMES).map(|name| printable(name.as_ref())).collect();
    match names.count() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

/// "1 sector", "2 sectors", "2 activities", "2 branches".
pub fn count(number: usize, noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if number == 1 => format!("1 {noun}"),
        Some(stem) if !stem.ends_with(['a', 'e', 'o']) => format!("{number} {stem}ies"),
        _ if noun.ends_with("ch") || noun.ends_with('s') => format!("{number} {noun}es"),
        _ => format!("{number} {noun}s"),
    }
}

/// The text with nothing in it that a terminal would obey, and no word of absurd length.
pub fn printable(text: &str) -> String {
    let mut clean = String::new();
    let mut word_length = 0;
    for c in text.chars() {
        word_length = if c == ' ' { 0 } else { word_length + 1 };
        match word_length {
            QUOTED_CHARS => clean.push('…'),
            length if length > QUOTED_CHARS => {}
            _ if c.is_control() => clean.extend(c.escape_default()),
            _ => clean.push(c),
        }
    }
    clean
}

/// A figure to about `digits` significant digits, without an exponent where that reads well.
pub fn figure(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let exponent = value.abs().log10().floor() as i32;
    if !(-4..12).contains(&exponent) {
        return format!("{value:.*e}", digits.min(7) - 1);
    }
    let text = format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// The known name that differs from `name` only by case or by a slip of the hand.
pub fn closest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > QUOTED_CHARS {
        return None;
    }
    let name = name.to_lowercase();
    let allowed = (name.chars().count() / 4).min(2);
    let similar_length = known.into_iter().filter(|other| other.len().abs_diff(name.len()) <= 2 * allowed);
    let distances = similar_length.map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other));
    distances.filter(|&(distance, _)| distance <= allowed).min_by_key(|&(distance, _)| distance).map(|(_, other)| other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_their_significant_digits() {
        assert_eq!(figure(1234.56789, 6), "1234.57");
        assert_eq!(figure(-0.0, 6), "0");
        assert_eq!(figure(1400000.0, 4), "1400000");
        assert_eq!(figure(2.5e-9, 3), "2.50e-9");
    }

    #[test]
    fn escape_sequences_are_shown_not_obeyed() {
        assert_eq!(printable("a\u{1b}[2Jb"), "a\\u{1b}[2Jb");
    }

    #[test]
    fn only_a_near_name_is_suggested() {
        assert_eq!(closest("Labuor", ["steel", "labour"]), Some("labour"));
        assert_eq!(closest("x1", ["x2"]), None);
    }
}
