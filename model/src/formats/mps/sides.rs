//! RHS and RANGES.

use foldhash::HashMap;

use super::glpk;
use super::layout::{Layout, Section, Sections, lines, misshapen};
use super::rows::{Kind, OBJECTIVE, Rows};
use super::sets::Sets;
use crate::formats::{Source, number};
use crate::{Interval, Result};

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
    /// Each set's name in upper case, and whether it counts.
    pub rhs_sets: HashMap<String, bool>,
    pub range_sets: HashMap<String, bool>,
}

impl Sides {
    pub(super) fn read(source: &Source, sections: &Sections, layout: Layout, rows: &Rows) -> Result<Self> {
        let mut sides: Vec<Side> = rows.kinds.iter().map(|&kind| Side { kind, rhs: 0.0, range: None }).collect();
        let mut constant = 0.0;
        let rhs_sets = for_each_value(source, sections, Section::Rhs, layout, rows, |row, _, word| {
            if row == OBJECTIVE {
                let value = objective_constant(source, word)?;
                return Ok(std::mem::replace(&mut constant, value) != value);
            }
            let (side, rhs) = (&mut sides[row as usize], number::limit(source, word)?);
            let is_new = std::mem::replace(&mut side.rhs, rhs) != rhs;
            number::reachable(source, word, side.interval())?;
            Ok(is_new)
        })?;
        let range_sets = for_each_value(source, sections, Section::Ranges, layout, rows, |row, name, word| {
            let range = number::limit(source, word)?;
            let Some(side) = sides.get_mut(row as usize).filter(|side| side.kind != Kind::Free) else {
                source.warn(name, format!("the range on the N row `{name}` is ignored"));
                return Ok(false);
            };
            if side.rhs.is_infinite() {
                return Err(source.error(name, format!("`{name}` has a range, but an infinite right-hand side")));
            }
            Ok(side.range.replace(range) != Some(range))
        })?;
        Ok(Self { rows: sides, constant, rhs_sets, range_sets })
    }
}

/// From the right-hand side of the objective's row.
fn objective_constant(source: &Source, word: &str) -> Result<f64> {
    let value = number::coefficient(source, word)?;
    if value == 0.0 || !glpk::has_written(source.text()) {
        return Ok(0.0 - value);
    }
    let cause = format!("GLPK wrote this file, so the objective's constant is {value}; others read it as {}", -value);
    source.warn(word, cause);
    Ok(value)
}

/// Calls `take` with the position, name and number of each entry that counts. `take` tells whether that changed the
/// row's value, which a repeated entry must not do. Returns the names of the sets.
fn for_each_value(
    source: &Source,
    sections: &Sections,
    section: Section,
    layout: Layout,
    rows: &Rows,
    mut take: impl FnMut(u32, &str, &str) -> Result<bool>,
) -> Result<HashMap<String, bool>> {
    let mut sets = Sets::new(sections, section, layout);
    for line in lines(sections.body(section)) {
        let fields = layout.fields(line);
        let fields = glpk::before_comment(&fields, |word| rows.knows(word));
        if !(2..=5).contains(&fields.len()) {
            return Err(misshapen(source, line, "a set's name, then one or two rows with their values"));
        }
        let (set, pairs) = fields.split_at(fields.len() % 2);
        if !sets.admits(set.first().copied()) {
            continue;
        }
        for &[name, word] in pairs.as_chunks().0 {
            let row = rows.position(source, name)?;
            let is_repeated = sets.give(source, (row as usize).min(rows.names.len()), name)?;
            if take(row, name, word)? && is_repeated {
                let cause = format!("{} gives `{name}` a second, different value", section.keyword());
                return Err(source.error(name, cause).hint("solvers disagree on which counts, so delete one"));
            }
        }
    }
    Ok(sets.into_names())
}
