//! The tables that stay with a separate agent: its part of the plan, and of the evidence for the verdict.

use std::io::{self, Write};
use std::path::Path;

use counterplan_model::formats::Exact;
use counterplan_model::formats::output::{OutputFolder, lasting};
use counterplan_model::formats::result_files::{MULTIPLIERS, OWN_PRICES, OWNERS_FILES, PLAN, RAY};
use counterplan_model::formats::table::guarded;
use counterplan_model::outcome::{Evidence, SectorPlan};
use counterplan_model::{Names, Result};
use rayon::prelude::*;

/// Turning figures into digits takes longer than writing them, so this many pieces are turned side by side.
const PIECES_AT_ONCE: usize = 16;
const LINES_OF_PIECE: usize = 2048;

/// Writes into a `folder` within `out`, and replaces the earlier ones there.
pub fn write_parts(out: &OutputFolder, folder: &Path, parts: &[SectorPlan], evidence: Option<Evidence>) -> Result {
    out.remove(OWNERS_FILES.map(|name| folder.join(name)))?;
    let by_activity = || match evidence {
        _ if parts.iter().all(|part| part.levels.is_empty()) => Ok(()),
        Some(Evidence::Ray) => out.write(folder.join(RAY), lasting(|file| write_activities(parts, "rate", file))),
        _ => out.write(folder.join(PLAN), lasting(|file| write_plan(parts, file))),
    };
    let write_rows = |name: &str, title: &str, is_wanted| {
        let titles = format!("constraint,{title}");
        out.write(folder.join(name), lasting(|file| write_lines(parts, &titles, prices, is_wanted, file)))
    };
    let by_row = || match evidence {
        _ if parts.is_empty() => Ok(()),
        Some(Evidence::Prices) => write_rows(OWN_PRICES, "price", |price| price.is_some()),
        Some(Evidence::Multipliers) => write_rows(MULTIPLIERS, "multiplier", |one| one.is_some_and(|&one| one != 0.0)),
        _ => Ok(()),
    };
    let (by_activity, by_row) = rayon::join(by_activity, by_row);
    by_activity.and(by_row)
}

pub fn write_plan(parts: &[SectorPlan], out: impl Write) -> io::Result<()> {
    write_activities(parts, "reduced_cost", out)
}

fn write_activities(parts: &[SectorPlan], margin_title: &str, out: impl Write) -> io::Result<()> {
    let titles = format!("activity,level,{margin_title}");
    write_lines(parts, &titles, |part| (&part.activities, [&part.levels, &part.margins]), |_| true, out)
}

fn prices(part: &SectorPlan) -> (&Names, [&[f64]; 1]) {
    (&part.rows, [&part.prices])
}

/// `columns` gives a part's names and their figures. A name gets a line if its first figure `is_wanted`.
fn write_lines<const N: usize>(
    parts: &[SectorPlan],
    titles: &str,
    columns: fn(&SectorPlan) -> (&Names, [&[f64]; N]),
    is_wanted: fn(Option<&f64>) -> bool,
    mut out: impl Write,
) -> io::Result<()> {
    writeln!(out, "sector,{titles}")?;
    let starts = |part| (0..columns(part).0.len()).step_by(LINES_OF_PIECE).map(move |first| (part, first));
    let text = |&(part, first): &(&SectorPlan, usize)| {
        let (sector, (names, figures)) = (guarded(&part.sector), columns(part));
        let (mut table, mut digits) = (csv::Writer::from_writer(Vec::new()), Vec::new());
        for line in (first..names.len().min(first + LINES_OF_PIECE)).filter(|&line| is_wanted(figures[0].get(line))) {
            table.write_field(sector.as_bytes())?;
            table.write_field(guarded(&names[line]).as_bytes())?;
            for column in figures {
                digits.clear();
                column.get(line).map_or(Ok(()), |&figure| write!(digits, "{}", Exact(figure)))?;
                table.write_field(&digits)?;
            }
            table.write_record(None::<&[u8]>)?;
        }
        table.into_inner().map_err(csv::IntoInnerError::into_error)
    };
    for group in Vec::from_iter(parts.iter().flat_map(starts)).chunks(PIECES_AT_ONCE) {
        let texts: Vec<_> = group.par_iter().map(text).collect();
        texts.into_iter().try_for_each(|text| out.write_all(&text?))?;
    }
    out.flush()
}
