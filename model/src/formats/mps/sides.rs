//! RHS and RANGES.

use super::glpk;
use super::layout::{FirstSet, Layout, Section, Sections, lines, misshapen};
use super::rows::{Kind, OBJECTIVE, Rows};
use crate::formats::{Source, number};
use crate::{InputError, Interval};

/// A row's limits as the file gives them.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Side {
    pub kind: Kind,
    pub rhs: f64,
    pub range: Option<f64>,
}

impl Side {
    pub fn interval(self) -> Interval {
        let Self { kind, rhs, range } = self;
        match (kind, range) {
            (Kind::Free, _) => Interval::FREE,
            (Kind::AtMost, None) => Interval::at_most(rhs),
            (Kind::AtLeast, None) => Interval::at_least(rhs),
            (Kind::Equal, None) => Interval::exactly(rhs),
            (Kind::AtMost, Some(range)) => Interval::new(rhs - range.abs(), rhs),
            (Kind::AtLeast, Some(range)) => Interval::new(rhs, rhs + range.abs()),
            (Kind::Equal, Some(range)) => Interval::new(rhs + range.min(0.0), rhs + range.max(0.0)),
        }
    }
}

pub(in crate::formats) struct Sides {
    pub rows: Vec<Side>,
    /// The objective's.
    pub constant: f64,
    /// The names of the sets that count.
    pub rhs_set: Option<String>,
    pub range_set: Option<String>,
}

impl Sides {
    pub(super) fn read(source: &Source, sections: &Sections, layout: Layout, rows: &Rows) -> Result<Self, InputError> {
        let mut sides: Vec<Side> = rows.kinds.iter().map(|&kind| Side { kind, rhs: 0.0, range: None }).collect();
        let (mut constant, mut has_rhs) = (0.0, vec![false; sides.len()]);
        let rhs_set = for_each_value(source, sections.body(Section::Rhs), layout, rows, |row, name, word| {
            if row == OBJECTIVE {
                constant = objective_constant(source, word)?;
                return Ok(());
            }
            let side = &mut sides[row as usize];
            side.rhs = number::limit(source, word)?;
            number::reachable(source, word, side.interval())?;
            if std::mem::replace(&mut has_rhs[row as usize], true) {
                source.warn(name, format!("`{name}` gets a second right-hand side; the last counts"));
            }
            Ok(())
        })?;
        let range_set = for_each_value(source, sections.body(Section::Ranges), layout, rows, |row, name, word| {
            let range = number::limit(source, word)?;
            let Some(side) = sides.get_mut(row as usize).filter(|side| side.kind != Kind::Free) else {
                source.warn(name, format!("the range on the N row `{name}` is ignored"));
                return Ok(());
            };
            if side.rhs.is_infinite() {
                return Err(source.error(name, format!("`{name}` has a range, but an infinite right-hand side")));
            }
            if side.range.replace(range).is_some() {
                source.warn(name, format!("`{name}` gets a second range; the last counts"));
            }
            Ok(())
        })?;
        Ok(Self { rows: sides, constant, rhs_set, range_set })
    }
}

/// From the right-hand side of the objective's row.
fn objective_constant(source: &Source, word: &str) -> Result<f64, InputError> {
    let value = number::coefficient(source, word)?;
    if value == 0.0 || !glpk::has_written(source.text()) {
        return Ok(0.0 - value);
    }
    let cause = format!("GLPK wrote this file, so the objective's constant is {value}; others read it as {}", -value);
    source.warn(word, cause);
    Ok(value)
}

/// Calls `take` with the position, name and number of each entry in the section's first set. Returns that set's name.
fn for_each_value(
    source: &Source,
    body: &str,
    layout: Layout,
    rows: &Rows,
    mut take: impl FnMut(u32, &str, &str) -> Result<(), InputError>,
) -> Result<Option<String>, InputError> {
    let mut sets = FirstSet::default();
    for line in lines(body) {
        let fields = layout.fields(line);
        let fields = glpk::before_comment(&fields, |word| rows.knows(word));
        if !(2..=5).contains(&fields.len()) {
            return Err(misshapen(source, line, "a set's name, then one or two rows with their values"));
        }
        let (set, pairs) = fields.split_at(fields.len() % 2);
        if sets.admits(source, set.first().copied()) {
            pairs.chunks(2).try_for_each(|pair| take(rows.position(source, pair[0])?, pair[0], pair[1]))?;
        }
    }
    Ok(sets.first.map(str::to_owned))
}
