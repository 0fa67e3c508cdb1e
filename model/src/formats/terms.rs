//! Rows as a planner names them in a TOML file: one name or a table of weights, with `*` for any text.

use std::ops::Range;

use toml::{Spanned, Value};

use super::Source;
use crate::{InputError, limits};

/// `"name"`, `["name", ...]`, or `{ name = weight, ... }`.
pub type Terms = Spanned<Value>;

/// Each name or pattern with its weight.
pub fn weights<'a>(source: &Source, terms: &'a Terms) -> Result<Vec<(&'a str, f64)>, InputError> {
    let weights: Option<Vec<_>> = match terms.get_ref() {
        Value::String(name) => Some(vec![(name.as_str(), 1.0)]),
        Value::Array(names) => names.iter().map(|name| Some((name.as_str()?, 1.0))).collect(),
        Value::Table(table) => table.iter().map(|(name, weight)| Some((name.as_str(), number(weight)?))).collect(),
        _ => None,
    };
    let refusal =
        || source.error_in_span(terms.span(), "expected a name, a list of names, or a table like { \"name\" = 0.5 }");
    weights.filter(|weights| !weights.is_empty()).ok_or_else(refusal)
}

pub fn number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64)).filter(|number| number.abs() < limits::INFINITE)
}

/// The positions of the names that `pattern` stands for. A name that is spelt just so is the only one.
pub fn matching(
    source: &Source,
    span: Range<usize>,
    noun: &str,
    pattern: &str,
    names: &[&str],
) -> Result<Vec<usize>, InputError> {
    Some(positions(pattern, names)).filter(|found| !found.is_empty()).ok_or_else(|| {
        source.error_in_span(span, format!("there is no {noun} `{pattern}`")).suggest(pattern, names.iter().copied())
    })
}

/// The same, and empty if there are none.
pub fn positions(pattern: &str, names: &[&str]) -> Vec<usize> {
    let those = |fits: &dyn Fn(&str) -> bool| Vec::from_iter((0..names.len()).filter(|&at| fits(names[at])));
    Some(those(&|name| name == pattern))
        .filter(|found| !found.is_empty())
        .unwrap_or_else(|| those(&|name| matches(pattern, name)))
}

/// Whether a pattern with a `*` fits.
pub fn matches(pattern: &str, name: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('*') else { return false };
    let (middle, tail) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = name.strip_prefix(head).and_then(|name| name.strip_suffix(tail));
    between.and_then(|name| middle.split('*').try_fold(name, |name, piece| Some(name.split_once(piece)?.1))).is_some()
}

/// Refuses a name that is empty or has been `seen`. They name folders, so case does not tell them apart.
pub fn check_name(source: &Source, name: &Spanned<String>, seen: &mut Vec<String>) -> Result<(), InputError> {
    const LONGEST: usize = 80;
    let lower = name.get_ref().to_lowercase();
    if lower.trim().is_empty() || name.get_ref().len() > LONGEST {
        return Err(source.error_in_span(name.span(), format!("a name has 1 to {LONGEST} bytes")));
    }
    if seen.contains(&lower) {
        return Err(source.error_in_span(name.span(), format!("the name `{name}` is taken")));
    }
    seen.push(lower);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn a_star_stands_for_any_text() {
        assert!(matches("factor[manpower,*]", "factor[manpower,1951]") && matches("*[*,1951]", "balance[food,1951]"));
        assert!(!matches("a*a", "a") && !matches("*x*y*", "yx"));
    }
}
