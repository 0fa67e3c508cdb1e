//! Writes free-format MPS that HiGHS, CBC and GLPK read as we do.

use std::io::{self, Write};

use super::constant;
use super::names::unused_name;
use crate::Interval;
use crate::formats::Exact;
use crate::lp::{Lp, Sense};

const TITLE_CHARS: usize = 32;

/// The names in `lp` must be writable, the objective's too.
pub fn write(lp: &Lp, title: &str, out: &mut impl Write) -> io::Result<()> {
    let objective = if lp.objective_name.is_empty() { "objective" } else { &lp.objective_name };
    let objective = unused_name(objective, &lp.constraints);
    let constant = (lp.constant != 0.0).then(|| unused_name("constant", &lp.activities));
    // HiGHS takes a set that has the name of a row or a column for that row or column.
    let [rhs_set, range_set] = ["rhs", "range"].map(|set| unused_name(set, &lp.constraints));
    let bound_set = unused_name("bound", &lp.activities);

    constant.iter().try_for_each(|column| writeln!(out, "{}", constant::comment(column)))?;
    let title: String = title.chars().take(TITLE_CHARS).map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
    // Without FREE, CBC reads a line of short names in fixed format.
    writeln!(out, "NAME {} FREE", if title.is_empty() { "model" } else { &title })?;
    // GLPK refuses OBJSENSE, so it is written only where it is needed.
    if lp.sense == Sense::Maximise {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N {objective}")?;
    let rows = || lp.constraints.iter().zip(lp.sides.iter().map(|&sides| row(sides)));
    for (name, (kind, _, _)) in rows() {
        writeln!(out, " {kind} {name}")?;
    }
    writeln!(out, "COLUMNS")?;
    for (column, name) in lp.activities.iter().enumerate() {
        let is_integer = lp.is_integer(column);
        if is_integer && (column == 0 || !lp.is_integer(column - 1)) {
            writeln!(out, " MARKER 'MARKER' 'INTORG'")?;
        }
        if lp.objective[column] != 0.0 || lp.matrix.column(column).len() == 0 {
            writeln!(out, " {name} {objective} {}", Exact(lp.objective[column]))?;
        }
        for (row, value) in lp.matrix.column(column) {
            writeln!(out, " {name} {} {}", &lp.constraints[row], Exact(value))?;
        }
        if is_integer && !lp.is_integer(column + 1) {
            writeln!(out, " MARKER 'MARKER' 'INTEND'")?;
        }
    }
    constant.iter().try_for_each(|column| writeln!(out, " {column} {objective} {}", Exact(lp.constant)))?;
    writeln!(out, "RHS")?;
    for (name, (_, rhs, _)) in rows().filter(|&(_, (_, rhs, _))| rhs != 0.0) {
        writeln!(out, " {rhs_set} {name} {}", Exact(rhs))?;
    }
    for (position, (name, range)) in rows().filter_map(|(name, (_, _, range))| Some((name, range?))).enumerate() {
        writeln!(out, "{} {range_set} {name} {}", if position == 0 { "RANGES\n" } else { "" }, Exact(range))?;
    }
    writeln!(out, "BOUNDS")?;
    for (column, (name, &bounds)) in lp.activities.iter().zip(&lp.bounds).enumerate() {
        write_bounds(&bound_set, name, bounds, out)?;
        // Readers give an integer without an upper bound the bound 1.
        if bounds.upper.is_infinite() && !bounds.is_free() && lp.is_integer(column) {
            writeln!(out, " PL {bound_set} {name}")?;
        }
    }
    constant.iter().try_for_each(|column| write_bounds(&bound_set, column, Interval::exactly(1.0), out))?;
    writeln!(out, "ENDATA")
}

/// A row's type, right-hand side and range.
fn row(sides: Interval) -> (char, f64, Option<f64>) {
    match (sides.lower.is_finite(), sides.upper.is_finite()) {
        (false, false) => ('N', 0.0, None),
        (false, true) => ('L', sides.upper, None),
        (true, false) => ('G', sides.lower, None),
        _ if sides.is_point() => ('E', sides.lower, None),
        // The other side comes back through a sum, which rounds least when it is the larger one.
        _ if sides.lower.abs() <= sides.upper.abs() => ('G', sides.lower, Some(sides.width())),
        _ => ('L', sides.upper, Some(sides.width())),
    }
}

fn write_bounds(set: &str, name: &str, bounds: Interval, out: &mut impl Write) -> io::Result<()> {
    if bounds.is_free() {
        return writeln!(out, " FR {set} {name}");
    }
    if bounds.is_point() {
        return writeln!(out, " FX {set} {name} {}", Exact(bounds.lower));
    }
    if bounds.lower == f64::NEG_INFINITY {
        writeln!(out, " MI {set} {name}")?;
    } else if bounds.lower != 0.0 || bounds.upper < 0.0 {
        writeln!(out, " LO {set} {name} {}", Exact(bounds.lower))?;
    }
    if bounds.upper.is_finite() {
        writeln!(out, " UP {set} {name} {}", Exact(bounds.upper))?;
    }
    Ok(())
}
