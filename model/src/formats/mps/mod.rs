//! MPS files, free and fixed. docs/files.md lists the reading taken where solvers disagree.

mod bounds;
mod columns;
mod layout;
mod rows;
#[cfg(test)]
mod tests;
mod write;

use self::layout::{Layout, Section, Sections};
pub use self::write::{writable_names, write};
use super::Source;
use crate::lp::{Lp, Sense};
use crate::{InputError, Names};

pub(super) fn parse(source: &Source) -> Result<Lp, InputError> {
    let sections = Sections::find(source)?;
    // Fixed format differs from free only where names hold spaces, and those never parse as free.
    source.attempt(|| parse_as(source, &sections, Layout::Free)).or_else(|as_free| {
        let as_fixed = source.attempt(|| parse_as(source, &sections, Layout::Fixed));
        as_fixed.map_err(|as_fixed| if as_fixed.line > as_free.line { as_fixed } else { as_free })
    })
}

fn parse_as(source: &Source, sections: &Sections, layout: Layout) -> Result<Lp, InputError> {
    let rows = rows::Rows::read(source, sections, layout)?;
    let columns = columns::Columns::read(source, sections.body(Section::Columns), layout, &rows)?;
    let (sides, constant) = rows.read_sides(source, sections, layout)?;
    let (bounds, relaxed_integers) = bounds::read(source, sections, layout, &columns)?;
    Ok(Lp {
        sense: sense(source, sections)?,
        objective_name: rows.objective.unwrap_or_default().to_owned(),
        constant,
        activities: Names::of(columns.names.iter().copied()),
        objective: columns.objective,
        bounds,
        constraints: Names::of(rows.names.iter().copied()),
        sides,
        matrix: columns.matrix,
        relaxed_integers,
    })
}

fn sense(source: &Source, sections: &Sections) -> Result<Sense, InputError> {
    let Some(word) = sections.value(source, Section::Sense)? else {
        // PuLP's only record of the sense.
        let comments = source.text().lines().take_while(|line| line.starts_with('*'));
        let mark = comments.into_iter().find(|line| line.trim().eq_ignore_ascii_case("*SENSE:Maximize"));
        mark.inspect(|mark| {
            source.warn(mark, "maximising, as this comment says; other solvers may ignore it and minimise")
        });
        return Ok(if mark.is_some() { Sense::Maximise } else { Sense::Minimise });
    };
    match word.to_ascii_uppercase().as_str() {
        "MAX" | "MAXIMIZE" | "MAXIMISE" => Ok(Sense::Maximise),
        "MIN" | "MINIMIZE" | "MINIMISE" => Ok(Sense::Minimise),
        _ => Err(source.error(word, format!("`{word}` is not an objective sense")).hint("write MAX or MIN")),
    }
}
