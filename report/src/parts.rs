//! The tables that stay with a separate agent: its part of the plan, and of the evidence for the verdict.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::formats::Exact;
use counterplan_model::formats::output::{OutputFolder, lasting};
use counterplan_model::formats::result_files::{MULTIPLIERS, OWN_PRICES, OWNERS_FILES, PLAN, RAY};
use counterplan_model::formats::table::guarded;
use counterplan_model::outcome::{Evidence, SectorPlan};
use rayon::prelude::*;

/// Turning figures into digits takes longer than writing them, so this many pieces are turned side by side.
const PIECES_AT_ONCE: usize = 16;
const LINES_OF_PIECE: usize = 2048;

type Table = csv::Writer<Vec<u8>>;

/// Writes into a `folder` within `out`, and replaces the earlier ones there.
pub fn write_parts(
    out: &OutputFolder,
    folder: &Path,
    parts: &[SectorPlan],
    evidence: Option<Evidence>,
) -> Result<(), InputError> {
    out.remove(OWNERS_FILES.map(|name| folder.join(name)))?;
    let by_activity = || match evidence {
        _ if parts.iter().all(|part| part.levels.is_empty()) => Ok(()),
        Some(Evidence::Ray) => out.write(folder.join(RAY), lasting(|file| write_activities(parts, "rate", file))),
        _ => out.write(folder.join(PLAN), lasting(|file| write_plan(parts, file))),
    };
    let by_row = || match evidence {
        _ if parts.is_empty() => Ok(()),
        Some(Evidence::Prices) => {
            out.write(folder.join(OWN_PRICES), lasting(|file| write_rows(parts, "price", |_| true, file)))
        }
        Some(Evidence::Multipliers) => out.write(
            folder.join(MULTIPLIERS),
            lasting(|file| write_rows(parts, "multiplier", |multiplier| multiplier != 0.0, file)),
        ),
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
    write_pieces(
        parts,
        |part| part.activities.len(),
        out,
        |part, columns, table| {
            let (sector, mut level, mut margin) = (guarded(&part.sector), Vec::new(), Vec::new());
            for column in columns {
                let figures =
                    [digits(&mut level, part.levels.get(column))?, digits(&mut margin, part.margins.get(column))?];
                table.write_record([
                    sector.as_bytes(),
                    guarded(&part.activities[column]).as_bytes(),
                    figures[0],
                    figures[1],
                ])?;
            }
            Ok(())
        },
    )
}

fn write_rows(parts: &[SectorPlan], title: &str, is_wanted: fn(f64) -> bool, mut out: impl Write) -> io::Result<()> {
    writeln!(out, "sector,constraint,{title}")?;
    write_pieces(
        parts,
        |part| part.prices.len(),
        out,
        |part, rows, table| {
            let (sector, mut buffer) = (guarded(&part.sector), Vec::new());
            for row in rows.filter(|&row| is_wanted(part.prices[row])) {
                let price = digits(&mut buffer, part.prices.get(row))?;
                table.write_record([sector.as_bytes(), guarded(&part.rows[row]).as_bytes(), price])?;
            }
            Ok(())
        },
    )
}

/// Each part has so many `lines`, of which `fill` writes a range.
fn write_pieces(
    parts: &[SectorPlan],
    lines: fn(&SectorPlan) -> usize,
    mut out: impl Write,
    fill: impl Fn(&SectorPlan, Range<usize>, &mut Table) -> io::Result<()> + Sync,
) -> io::Result<()> {
    let starts = parts.iter().flat_map(|part| (0..lines(part)).step_by(LINES_OF_PIECE).map(move |first| (part, first)));
    let text = |&(part, first): &(&SectorPlan, usize)| {
        let mut table = Table::from_writer(Vec::new());
        fill(part, first..lines(part).min(first + LINES_OF_PIECE), &mut table)?;
        table.into_inner().map_err(csv::IntoInnerError::into_error)
    };
    for group in starts.collect::<Vec<_>>().chunks(PIECES_AT_ONCE) {
        let texts: Vec<_> = group.par_iter().map(text).collect();
        texts.into_iter().try_for_each(|text| out.write_all(&text?))?;
    }
    out.flush()
}

fn digits<'a>(buffer: &'a mut Vec<u8>, figure: Option<&f64>) -> io::Result<&'a [u8]> {
    buffer.clear();
    figure.map_or(Ok(()), |&figure| write!(buffer, "{}", Exact(figure)))?;
    Ok(buffer)
}
