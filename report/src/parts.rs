//! The tables that stay with a separate agent: its part of the plan, and of the evidence for the verdict.

use std::io::{self, Write};
use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::formats::Exact;
use counterplan_model::formats::output::write_lasting;
use counterplan_model::formats::result_files::{MULTIPLIERS, OWN_PRICES, OWNERS_FILES, PLAN, RAY};
use counterplan_model::formats::table::guarded;
use counterplan_model::outcome::{Evidence, SectorPlan};
use rayon::prelude::*;

use crate::claim::clear;

/// Turning figures into digits takes longer than writing them, so this many parts are turned side by side.
const PARTS_AT_ONCE: usize = 16;

/// Replaces the folder's earlier ones.
pub(crate) fn write_parts(folder: &Path, parts: &[SectorPlan], evidence: Option<Evidence>) -> Result<(), InputError> {
    clear(OWNERS_FILES.map(|name| folder.join(name)), true)?;
    let by_activity = || match evidence {
        _ if parts.iter().all(|part| part.levels.is_empty()) => Ok(()),
        Some(Evidence::Ray) => write_lasting(&folder.join(RAY), |out| write_activities(parts, "rate", out)),
        _ => write_lasting(&folder.join(PLAN), |out| write_plan(parts, out)),
    };
    let by_row = || match evidence {
        _ if parts.is_empty() => Ok(()),
        Some(Evidence::Prices) => {
            write_lasting(&folder.join(OWN_PRICES), |out| write_rows(parts, "price", |_| true, out))
        }
        Some(Evidence::Multipliers) => write_lasting(&folder.join(MULTIPLIERS), |out| {
            write_rows(parts, "multiplier", |multiplier| multiplier != 0.0, out)
        }),
        _ => Ok(()),
    };
    let (by_activity, by_row) = rayon::join(by_activity, by_row);
    by_activity.and(by_row)
}

pub fn write_plan(parts: &[SectorPlan], out: impl Write) -> io::Result<()> {
    write_activities(parts, "reduced_cost", out)
}

fn write_activities(parts: &[SectorPlan], margin_title: &str, mut out: impl Write) -> io::Result<()> {
    writeln!(out, "sector,activity,level,{margin_title}")?;
    for group in parts.chunks(PARTS_AT_ONCE) {
        let lines: Vec<_> = group.par_iter().map(activity_lines).collect();
        lines.into_iter().try_for_each(|lines| out.write_all(&lines?))?;
    }
    out.flush()
}

fn activity_lines(part: &SectorPlan) -> io::Result<Vec<u8>> {
    let (mut table, sector) = (csv::Writer::from_writer(Vec::new()), guarded(&part.sector));
    let (mut level, mut margin) = (Vec::new(), Vec::new());
    for (column, activity) in part.activities.iter().enumerate() {
        let figures = [digits(&mut level, part.levels.get(column))?, digits(&mut margin, part.margins.get(column))?];
        table.write_record([sector.as_bytes(), guarded(activity).as_bytes(), figures[0], figures[1]])?;
    }
    table.into_inner().map_err(csv::IntoInnerError::into_error)
}

fn write_rows(parts: &[SectorPlan], title: &str, is_wanted: fn(f64) -> bool, out: impl Write) -> io::Result<()> {
    let (mut table, mut buffer) = (csv::Writer::from_writer(out), Vec::new());
    table.write_record(["sector", "constraint", title])?;
    for part in parts {
        let sector = guarded(&part.sector);
        for (row, price) in part.rows.iter().zip(&part.prices).filter(|(_, price)| is_wanted(**price)) {
            table.write_record([sector.as_bytes(), guarded(row).as_bytes(), digits(&mut buffer, Some(price))?])?;
        }
    }
    table.flush()
}

fn digits<'a>(buffer: &'a mut Vec<u8>, figure: Option<&f64>) -> io::Result<&'a [u8]> {
    buffer.clear();
    figure.map_or(Ok(()), |&figure| write!(buffer, "{}", Exact(figure)))?;
    Ok(buffer)
}
