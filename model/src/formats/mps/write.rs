//! Writes free-format MPS that other solvers read as we do.

use std::io::{self, Write};

use foldhash::{HashMap, HashSet};

use crate::formats::Exact;
use crate::lp::{Lp, Sense};
use crate::{Interval, Names};

/// The names with `_` for what MPS and .dec files cannot hold. Different names stay different, and equal ones equal.
pub fn writable_names(names: &Names) -> Names {
    let unfit = |c: char| c.is_whitespace() || c.is_control() || c == '\\';
    let mut taken: Option<HashSet<String>> = None;
    let mut mended: HashMap<&str, String> = HashMap::default();
    for name in names.iter().filter(|name| name.contains(unfit) || *name == "'MARKER'") {
        mended.entry(name).or_insert_with(|| {
            let taken = taken.get_or_insert_with(|| names.iter().map(str::to_owned).collect());
            let mut new = name.replace(unfit, "_");
            while !taken.insert(new.clone()) {
                new.push('_');
            }
            new
        });
    }
    names.iter().map(|name| mended.get(name).map_or(name, String::as_str)).collect()
}

/// The names in `lp` must be writable, the objective's too.
pub fn write(lp: &Lp, title: &str, out: &mut impl Write) -> io::Result<()> {
    let mut objective = if lp.objective_name.is_empty() { "objective" } else { &lp.objective_name }.to_owned();
    while lp.constraints.iter().any(|name| name == objective) {
        objective.push('_');
    }
    let sense = if lp.sense == Sense::Maximise { "MAX" } else { "MIN" };
    writeln!(
        out,
        "NAME {}\nOBJSENSE\n    {sense}\nROWS\n N {objective}",
        title.replace(|c: char| !c.is_alphanumeric() && c != '-', "_")
    )?;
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
    writeln!(out, "RHS")?;
    let all_rhs = rows().map(|(name, (_, rhs, _))| (name, rhs)).chain([(objective.as_str(), -lp.constant)]);
    for (name, rhs) in all_rhs.filter(|&(_, rhs)| rhs != 0.0) {
        writeln!(out, " rhs {name} {}", Exact(rhs))?;
    }
    for (position, (name, range)) in rows().filter_map(|(name, (_, _, range))| Some((name, range?))).enumerate() {
        writeln!(out, "{} range {name} {}", if position == 0 { "RANGES\n" } else { "" }, Exact(range))?;
    }
    writeln!(out, "BOUNDS")?;
    for (column, (name, &bounds)) in lp.activities.iter().zip(&lp.bounds).enumerate() {
        write_bounds(name, bounds, out)?;
        // Readers give an integer without an upper bound the bound 1.
        if bounds.upper.is_infinite() && !bounds.is_free() && lp.is_integer(column) {
            writeln!(out, " PL bound {name}")?;
        }
    }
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

fn write_bounds(name: &str, bounds: Interval, out: &mut impl Write) -> io::Result<()> {
    if bounds.is_free() {
        return writeln!(out, " FR bound {name}");
    }
    if bounds.is_point() {
        return writeln!(out, " FX bound {name} {}", Exact(bounds.lower));
    }
    if bounds.lower == f64::NEG_INFINITY {
        writeln!(out, " MI bound {name}")?;
    } else if bounds.lower != 0.0 || bounds.upper < 0.0 {
        writeln!(out, " LO bound {name} {}", Exact(bounds.lower))?;
    }
    if bounds.upper.is_finite() {
        writeln!(out, " UP bound {name} {}", Exact(bounds.upper))?;
    }
    Ok(())
}
