//! BOUNDS.

use self::Effect::{Keeps, SetsTo, SetsValue};
use super::columns::Columns;
use super::glpk;
use super::layout::{Layout, Section, Sections, lines, misshapen, opening_comments};
use super::sets::Sets;
use crate::formats::extensions::OR_TOOLS;
use crate::formats::{Source, number};
use crate::wording::closest;
use crate::{Interval, Result};

/// Each column's bounds. It adds the columns that only this section names, and marks further integer ones.
pub(super) fn read<'a>(
    source: &Source,
    sections: &Sections<'a>,
    layout: Layout,
    columns: &mut Columns<'a>,
) -> Result<Vec<Interval>> {
    let mut given: Vec<(Option<f64>, Option<f64>)> = vec![(None, None); columns.names.len()];
    let declared = given.len();
    let mut negative_uppers = Vec::new();
    let mut sets = Sets::new(sections, Section::Bounds, layout);
    for line in lines(sections.body(Section::Bounds)) {
        let fields = layout.fields(line);
        let fields = glpk::before_comment(&fields, |word| columns.positions.contains_key(word));
        let Some((kind, rest)) = fields.split_first() else { return Err(misshapen(source, line, SHAPE)) };
        let (effects, is_integer) = bound_type(source, kind)?;
        let takes_value = effects.contains(&SetsValue);
        let (set, name, value) = match *rest {
            [set, name, value] => (Some(set), name, number::limit(source, value)?),
            [name, value] if takes_value => (None, name, number::limit(source, value)?),
            // Some writers give BV a value but no set.
            [name, value] if !columns.positions.contains_key(value) && value.parse::<f64>().is_ok() => {
                (None, name, 0.0)
            }
            [set, name] => (Some(set), name, 0.0),
            [name] if !takes_value => (None, name, 0.0),
            _ => return Err(misshapen(source, line, SHAPE)),
        };
        if !sets.admits(set) {
            continue;
        }
        let column = match columns.positions.get(name) {
            Some(&column) => column as usize,
            None => {
                admit_undeclared(source, name, &columns.names[..declared], given.len() - declared)?;
                given.push((None, None));
                columns.push_empty(source, name)?
            }
        };
        let [lower, upper] = effects.map(|effect| effect.bound(value));
        number::reachable(source, line, Interval::new(lower.unwrap_or(0.0), upper.unwrap_or(0.0)))?;
        let old = given[column];
        let lower_again = lower.is_some() && sets.give(source, 2 * column, name)?;
        let upper_again = upper.is_some() && sets.give(source, 2 * column + 1, name)?;
        if lower_again || upper_again {
            source.warn(line, format!("a bound of `{name}` is set again; the last counts"));
        }
        given[column] = (lower.or(old.0), upper.or(old.1));
        columns.integer[column] |= is_integer;
        if upper.is_some_and(number::is_below_zero) {
            negative_uppers.push((column, name));
        }
    }
    for (column, name) in negative_uppers {
        if let (lower @ None, Some(upper)) = &mut given[column]
            && number::is_below_zero(*upper)
        {
            source
                .warn(name, format!("`{name}` has a negative upper bound and no lower bound, so it gets none, not 0"));
            *lower = Some(f64::NEG_INFINITY);
        }
    }
    let bounds = given.into_iter().zip(&columns.integer).map(|(given, &integer)| match given {
        (None, None) if integer => Interval::new(0.0, 1.0),
        (lower, upper) => Interval::new(lower.unwrap_or(0.0), upper.unwrap_or(f64::INFINITY)),
    });
    Ok(bounds.collect())
}

/// OR-Tools and others write an unused column only here. A misspelt name looks the same, and would lose its bound.
/// `earlier` columns have passed already.
fn admit_undeclared(source: &Source, name: &str, declared: &[&str], earlier: usize) -> Result {
    /// The search is slow, and so many unused columns are a habit of the file's writer.
    const MOST_SEARCHES: usize = 20;
    /// [`closest`] allows no slip in a name that is shorter than this.
    const SHORT_NAME: usize = 4;
    let is_searched = earlier < MOST_SEARCHES && !opening_comments(source.text()).any(|line| line.contains(OR_TOOLS));
    let is_close =
        |other: &&&str| name.len() < SHORT_NAME && other.len() <= SHORT_NAME && strsim::osa_distance(name, other) == 1;
    let close = || declared.iter().find(is_close).copied().or_else(|| closest(name, declared.iter().copied()));
    if let Some(close) = is_searched.then(close).flatten() {
        let hint = format!("did you mean `{close}`? If it is an unused column, give it a cost of 0 in COLUMNS");
        return Err(source.error(name, format!("`{name}` has a bound, but is not in COLUMNS")).hint(hint));
    }
    source.warn(name, format!("`{name}` is not in COLUMNS, so it is a column that enters no row"));
    Ok(())
}

const SHAPE: &str = "a bound's type, a set's name, a column and a value";

/// What a line does to one of a column's two bounds.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Keeps,
    SetsValue,
    SetsTo(f64),
}

impl Effect {
    fn bound(self, value: f64) -> Option<f64> {
        match self {
            Keeps => None,
            SetsValue => Some(value),
            SetsTo(bound) => Some(bound),
        }
    }
}

/// A bound type's effects on the lower and the upper bound, and whether it makes the column an integer.
fn bound_type(source: &Source, word: &str) -> Result<([Effect; 2], bool)> {
    let letters = <[u8; 2]>::try_from(word.as_bytes()).unwrap_or_default().map(|letter| letter.to_ascii_uppercase());
    let effects = match &letters {
        b"UP" | b"UI" => [Keeps, SetsValue],
        b"LO" | b"LI" => [SetsValue, Keeps],
        b"FX" => [SetsValue, SetsValue],
        b"FR" => [SetsTo(f64::NEG_INFINITY), SetsTo(f64::INFINITY)],
        b"MI" => [SetsTo(f64::NEG_INFINITY), Keeps],
        b"PL" => [Keeps, SetsTo(f64::INFINITY)],
        b"BV" => [SetsTo(0.0), SetsTo(1.0)],
        b"SC" | b"SI" => return Err(source.not_linear(word, format!("{word} makes a column semi-continuous"))),
        _ => {
            let error = source.error(word, format!("`{word}` is not a bound type"));
            return Err(error.hint("the types are UP, LO, FX, FR, MI, PL, BV, LI and UI"));
        }
    };
    Ok((effects, matches!(&letters, b"UI" | b"LI" | b"BV")))
}
