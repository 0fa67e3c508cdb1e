//! The matrix, reordered by sector, as an SVG picture.

use std::io::{self, Write};

use counterplan_model::division::Owner;
use counterplan_model::merging::Merged;

/// The matrix is drawn on a grid of at most this many cells a side, so the file stays small.
const GRID: usize = 360;
const SIDE: usize = 720;
const MARGIN: usize = 30;
/// Neighbouring sectors alternate between the first two. The colours stay apart for colour-blind readers.
const KINDS: [(&str, &str); 4] = [
    ("#0072b2", "a sector's own rows"),
    ("#56b4e9", "the next sector's"),
    ("#d55e00", "central rows"),
    ("#009e73", "shared activities"),
];

pub fn write(Merged { lp, division, .. }: &Merged, out: &mut impl Write) -> io::Result<()> {
    let owners = division.owners(lp);
    let rows = places(lp.sides.len(), |row| division.sector_of_row[row].unwrap_or(usize::MAX));
    let columns = places(owners.len(), |column| match owners[column] {
        Owner::Sector(sector) => sector,
        Owner::Shared => usize::MAX - 1,
        Owner::Centre => usize::MAX,
    });
    let (height, width) = (rows.len().clamp(1, GRID), columns.len().clamp(1, GRID));
    let mut cells = vec![None; height * width];
    for (column, &owner) in owners.iter().enumerate() {
        for (row, _) in lp.matrix.column(column) {
            let kind =
                division.sector_of_row[row].map_or(2, |sector| if owner == Owner::Shared { 3 } else { sector % 2 });
            let cell = &mut cells[rows[row] * height / rows.len() * width + columns[column] * width / columns.len()];
            *cell = Some(kind).max(*cell);
        }
    }

    let (full_width, full_height) = (SIDE + 2 * MARGIN, SIDE + 3 * MARGIN);
    let frame = format!(r#"viewBox="0 0 {full_width} {full_height}" font-family="sans-serif" font-size="14""#);
    writeln!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" {frame}>"#)?;
    writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    let sizes = format!(
        "Rows: {}. Columns: {}. Sectors: {}. Central rows: {}. Shared columns: {}.",
        rows.len(),
        columns.len(),
        division.sectors.len(),
        division.central_rows(lp).len(),
        owners.iter().filter(|&&owner| owner == Owner::Shared).count()
    );
    writeln!(out, r#"<text x="{MARGIN}" y="{}">{sizes}</text>"#, MARGIN - 10)?;
    let (across, down) = (SIDE as f64 / width as f64, SIDE as f64 / height as f64);
    for (kind, (colour, meaning)) in KINDS.into_iter().enumerate().filter(|(kind, _)| cells.contains(&Some(*kind))) {
        let transform = format!("translate({MARGIN} {MARGIN}) scale({across} {down})");
        write!(out, r#"<path transform="{transform}" shape-rendering="crispEdges" fill="{colour}" d=""#)?;
        for (y, line) in cells.chunks(width).enumerate() {
            let mut x = 0;
            for run in line.chunk_by(|a, b| a == b) {
                if run[0] == Some(kind) {
                    write!(out, "M{x} {y}h{0}v1h-{0}z", run.len())?;
                }
                x += run.len();
            }
        }
        let (x, y) = (MARGIN + kind * SIDE / KINDS.len(), SIDE + 2 * MARGIN);
        write!(out, r#""/><rect x="{x}" y="{}" width="12" height="12" fill="{colour}"/>"#, y - 11)?;
        writeln!(out, r#"<text x="{}" y="{y}">{meaning}</text>"#, x + 18)?;
    }
    writeln!(out, r#"<rect x="{MARGIN}" y="{MARGIN}" width="{SIDE}" height="{SIDE}" fill="none" stroke="grey"/></svg>"#)
}

/// Where each item stands when they are sorted by `key`.
fn places(items: usize, key: impl Fn(usize) -> usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..items).collect();
    order.sort_by_key(|&item| key(item));
    let mut places = vec![0; items];
    order.into_iter().enumerate().for_each(|(place, item)| places[item] = place);
    places
}
