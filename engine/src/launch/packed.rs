//! Sectors as raw arrays. `solve` hands them to its agents so, which saves writing and parsing MPS.
//!
//! Both ends are the same binary on the same machine, so there is no version.

use std::io::{self, Read, Write};

use counterplan_model::divided::{CentreModel, Sector, Tie};
use counterplan_model::levels::Level;
use counterplan_model::lp::{Lp, Sense};
use counterplan_model::{Interval, Matrix, Names};
use counterplan_shared::arrays::{damaged, put, take, text};

pub fn write(sector: &Sector, out: &mut impl Write) -> io::Result<()> {
    put(out, sector.name.as_bytes())?;
    let lp = &sector.lp;
    put(out, &[lp.sense.sign(), lp.constant])?;
    for (text, ends) in [lp.activities.parts(), lp.constraints.parts()] {
        put(out, text.as_bytes())?;
        put(out, ends)?;
    }
    for intervals in [&lp.bounds, &lp.sides] {
        put(out, &intervals.iter().map(|interval| [interval.lower, interval.upper]).collect::<Vec<_>>())?;
    }
    let (starts, rows, values) = lp.matrix.parts();
    put(out, &lp.objective)?;
    put(out, &lp.integers)?;
    put(out, starts)?;
    put(out, rows)?;
    put(out, values)
}

/// A branch with all that is below it.
pub fn write_level(level: &Level, out: &mut impl Write) -> io::Result<()> {
    let centre = &level.centre;
    write(&Sector { name: level.name.clone(), lp: centre.lp.clone() }, out)?;
    put(out, &[centre.sectors.len(), level.sectors.len(), level.branches.len()])?;
    put(out, &centre.give_way_first)?;
    put(out, &centre.ties.iter().map(|tie| [tie.activity, tie.sector]).collect::<Vec<_>>())?;
    centre.sectors.iter().try_for_each(|name| put(out, name.as_bytes()))?;
    level.sectors.iter().try_for_each(|sector| write(sector, out))?;
    level.branches.iter().try_for_each(|branch| write_level(branch, out))
}

pub fn read_level(input: &mut impl Read) -> io::Result<Level> {
    let Sector { name, lp } = read(input)?;
    let [members, sectors, branches] = take::<usize>(input)?[..] else { return Err(damaged()) };
    let give_way_first = take(input)?;
    let ties = take(input)?.into_iter().map(|[activity, sector]: [usize; 2]| Tie { activity, sector }).collect();
    let members = (0..members).map(|_| text(input)).collect::<Result<_, _>>()?;
    Ok(Level {
        name,
        centre: CentreModel { lp, sectors: members, give_way_first, ties, ..CentreModel::default() },
        sectors: (0..sectors).map(|_| read(input)).collect::<Result<_, _>>()?,
        branches: (0..branches).map(|_| read_level(input)).collect::<Result<_, _>>()?,
    })
}

/// Reads sectors until the input ends.
pub fn read_all(input: &mut impl io::BufRead) -> io::Result<Vec<Sector>> {
    let mut sectors = Vec::new();
    while !input.fill_buf()?.is_empty() {
        sectors.push(read(input)?);
    }
    Ok(sectors)
}

fn read(input: &mut impl Read) -> io::Result<Sector> {
    let name = text(input)?;
    let [sign, constant] = take::<f64>(input)?[..] else { return Err(damaged()) };
    let mut names = || Names::from_parts(text(input)?, take(input)?).ok_or_else(damaged);
    let (activities, constraints) = (names()?, names()?);
    let mut intervals =
        || take(input).map(|ends: Vec<[f64; 2]>| ends.iter().map(|ends| Interval::new(ends[0], ends[1])).collect());
    let (bounds, sides) = (intervals()?, intervals()?);
    let (objective, integers) = (take(input)?, take(input)?);
    let matrix = Matrix::from_parts(constraints.len(), take(input)?, take(input)?, take(input)?).ok_or_else(damaged)?;
    let sense = if sign > 0.0 { Sense::Maximise } else { Sense::Minimise };
    Ok(Sector {
        name,
        lp: Lp {
            sense,
            objective_name: String::new(),
            constant,
            activities,
            objective,
            bounds,
            constraints,
            sides,
            matrix,
            integers,
        },
    })
}
