//! Rows as a planner names them in a TOML file: one name or a table of weights, with `*` for any text.

use std::ops::Range;

use toml::{Spanned, Value};

use super::Source;
use crate::{Result, limits};

/// `"name"`, `["name", ...]`, or `{ name = weight, ... }`.
pub type Terms = Spanned<Value>;

/// A pattern in which `*` stands for any text. Names may contain `?`, so no character stands for a single one.
pub type Wildcard = wildmatch::WildMatchPattern<'*', '\0'>;

/// Each name or pattern with its weight.
pub fn weights<'a>(source: &Source, terms: &'a Terms) -> Result<Vec<(&'a str, f64)>> {
    let weights: Option<Vec<_>> = match terms.get_ref() {
        Value::String(name) => Some(vec![(name.as_str(), 1.0)]),
        Value::Array(names) => names.iter().map(|name| Some((name.as_str()?, 1.0))).collect(),
        Value::Table(table) => table.iter().map(|(name, weight)| Some((name.as_str(), number(weight)?))).collect(),
        _ => None,
    };
    let refusal = || source.error_at(terms, "expected a name, a list of names, or a table like { \"name\" = 0.5 }");
    weights.filter(|weights| !weights.is_empty()).ok_or_else(refusal)
}

pub fn number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64)).filter(|number| number.abs() < limits::INFINITE)
}

/// The positions of the names that `pattern` stands for. A name that is spelt just so is the only one.
pub fn matching(source: &Source, span: Range<usize>, noun: &str, pattern: &str, names: &[&str]) -> Result<Vec<usize>> {
    Some(positions(pattern, names)).filter(|found| !found.is_empty()).ok_or_else(|| {
        source.error_in_span(span, format!("there is no {noun} `{pattern}`")).suggest(pattern, names.iter().copied())
    })
}

/// Like [`matching`], but returns an empty list if no name matches.
pub fn positions(pattern: &str, names: &[&str]) -> Vec<usize> {
    let (is_name, wildcard) = (names.contains(&pattern), Wildcard::new(pattern));
    (0..names.len()).filter(|&at| if is_name { names[at] == pattern } else { wildcard.matches(names[at]) }).collect()
}

/// Refuses a name that is empty or has been `seen`. They name folders, so case does not tell them apart.
pub fn check_name(source: &Source, name: &Spanned<String>, seen: &mut Vec<String>) -> Result {
    const LONGEST: usize = 80;
    let lower = name.get_ref().to_lowercase();
    if lower.trim().is_empty() || name.get_ref().len() > LONGEST {
        return Err(source.error_at(name, format!("a name has 1 to {LONGEST} bytes")));
    }
    if seen.contains(&lower) {
        return Err(source.error_at(name, format!("the name `{name}` is taken")));
    }
    seen.push(lower);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::positions;

    #[test]
    fn a_star_stands_for_any_text() {
        let names = ["factor[manpower,1951]", "balance[food,1951]", "a", "yx", "y?", "y*"];
        for (pattern, found) in [
            ("factor[manpower,*]", &[0][..]),
            ("*[*,1951]", &[0, 1]),
            ("a*a", &[]),
            ("*x*y*", &[]),
            ("*?", &[4]),
            ("y*", &[5]),
        ] {
            assert_eq!(positions(pattern, &names), found, "{pattern}");
        }
    }
}
