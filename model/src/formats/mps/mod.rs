//! MPS files, free and fixed. docs/files.md lists the reading taken where solvers disagree.

mod bounds;
mod columns;
mod constant;
mod glpk;
mod layout;
mod names;
mod rows;
mod sets;
mod sides;
#[cfg(test)]
mod tests;
mod write;

pub(super) use self::layout::{Fields, Layout, Margin, check_trailer, lines, misshapen};
use self::layout::{Section, Sections, opening_comments};
pub use self::names::{Named, with_writable_names, writable_names};
pub(super) use self::names::{breaks_name, unused_name};
pub(super) use self::sides::{Side, Sides};
pub use self::write::write;
use super::{Source, extensions};
use crate::lp::{Lp, Sense};
use crate::{Names, Result};

/// A model, with the details that a stoch file can refer to.
pub(super) struct Detailed {
    pub lp: Lp,
    pub sides: Sides,
    pub layout: Layout,
}

pub(super) fn parse(source: &Source) -> Result<Lp> {
    Ok(parse_in_detail(source)?.lp)
}

pub(super) fn parse_in_detail(source: &Source) -> Result<Detailed> {
    let sections = Sections::find(source)?;
    // Fixed format differs from free only where names hold spaces, and those never parse as free.
    source.attempt(|| parse_as(source, &sections, Layout::Free)).or_else(|as_free| {
        let as_fixed = source.attempt(|| parse_as(source, &sections, Layout::Fixed));
        as_fixed.map_err(|as_fixed| if as_fixed.line > as_free.line { as_fixed } else { as_free })
    })
}

fn parse_as(source: &Source, sections: &Sections, layout: Layout) -> Result<Detailed> {
    let mut rows = rows::Rows::read(source, sections, layout)?;
    let mut columns = columns::Columns::read(source, sections.body(Section::Columns), layout, &rows)?;
    let sides = Sides::read(source, sections, layout, &rows)?;
    let mut bounds = bounds::read(source, sections, layout, &mut columns)?;
    let constant = sides.constant + constant::take(source.text(), &mut columns, &mut bounds).unwrap_or(0.0);
    let mut lp = Lp {
        sense: sense(source, sections)?,
        objective_name: rows.objective.unwrap_or_default().to_owned(),
        constant,
        activities: Names::of(columns.names.iter().copied()),
        objective: columns.objective,
        bounds,
        constraints: Names::of(rows.names.iter().copied()),
        sides: sides.rows.iter().map(|side| side.interval()).collect(),
        matrix: columns.matrix,
        integers: (0..columns.integer.len()).filter(|&column| columns.integer[column]).collect(),
    };
    for objective in &mut rows.weighted {
        objective.constant = -sides.rows[objective.row].rhs;
        if objective.constant.is_infinite() {
            return Err(source.error(objective.name, format!("the constant of `{}` is infinite", objective.name)));
        }
    }
    extensions::blend(source, &mut lp, &rows.weighted)?;
    Ok(Detailed { lp, sides, layout })
}

fn sense(source: &Source, sections: &Sections) -> Result<Sense> {
    let Some(word) = sections.value(source, Section::Sense)? else {
        // PuLP's only record of the sense.
        let mark = opening_comments(source.text()).find(|line| line.trim().eq_ignore_ascii_case("*SENSE:Maximize"));
        mark.inspect(|mark| {
            source.warn(mark, "maximising, as this comment says; other solvers may ignore it and minimise")
        });
        if glpk::has_written(source.text()) {
            tracing::info!(
                "GLPK writes no sense into an MPS file, so this one minimises; `OBJSENSE MAX` would change that"
            );
        }
        return Ok(if mark.is_some() { Sense::Maximise } else { Sense::Minimise });
    };
    match word.to_ascii_uppercase().as_str() {
        "MAX" | "MAXIMIZE" | "MAXIMISE" => Ok(Sense::Maximise),
        "MIN" | "MINIMIZE" | "MINIMISE" => Ok(Sense::Minimise),
        _ => Err(source.error(word, format!("`{word}` is not an objective sense")).hint("write MAX or MIN")),
    }
}
