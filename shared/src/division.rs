//! Which sector each row of an undivided LP belongs to, and the split that follows from it.

use rayon::prelude::*;

use crate::Interval;
use crate::divided::{CentreModel, Divided, Sector};
use crate::lp::Lp;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Division {
    pub sectors: Vec<String>,
    /// `None` for a central row.
    pub sector_of_row: Vec<Option<usize>>,
    /// (column, sector) for columns that are given to a sector although they occur in none of its rows.
    pub assigned_columns: Vec<(usize, usize)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Owner {
    Centre,
    Sector(usize),
    /// The column occurs in the rows of these two sectors, and perhaps of more.
    Shared(usize, usize),
}

/// An activity that occurs in the rows of several sectors.
#[derive(Debug, thiserror::Error)]
#[error("activity `{activity}` occurs in the rows of both {first} and {second} ({} in all)", crate::wording::count(*.count, "shared activity"))]
pub struct SharedActivity {
    activity: String,
    first: String,
    second: String,
    count: usize,
}

impl Division {
    /// Columns follow their rows. A free row constrains nothing, so it binds no column.
    pub fn owners(&self, lp: &Lp) -> Vec<Owner> {
        let owner = |column| {
            let binding = lp.matrix.column(column).filter(|&(row, _)| !lp.sides[row].is_free());
            let mut sectors = binding.filter_map(|(row, _)| self.sector_of_row[row]);
            match sectors.next() {
                None => Owner::Centre,
                Some(first) => sectors
                    .find(|&other| other != first)
                    .map_or(Owner::Sector(first), |other| Owner::Shared(first, other)),
            }
        };
        let mut owners: Vec<Owner> = (0..lp.matrix.columns()).into_par_iter().map(owner).collect();
        for &(column, sector) in &self.assigned_columns {
            if owners[column] == Owner::Centre {
                owners[column] = Owner::Sector(sector);
            }
        }
        owners
    }

    /// The rows that are central constraints.
    pub fn central_rows(&self, lp: &Lp) -> Vec<usize> {
        (0..lp.sides.len()).filter(|&row| self.sector_of_row[row].is_none() && !lp.sides[row].is_free()).collect()
    }

    /// Gives each sector its rows, its columns and its shares of the central rows. Free rows are left out.
    pub fn split(&self, lp: &Lp) -> Result<Divided, SharedActivity> {
        let owners = self.owners(lp);
        let mut columns = vec![Vec::new(); self.sectors.len()];
        let mut centre_columns = Vec::new();
        for (column, &owner) in owners.iter().enumerate() {
            match owner {
                Owner::Centre => centre_columns.push(column),
                Owner::Sector(sector) => columns[sector].push(column),
                Owner::Shared(first, second) => {
                    return Err(SharedActivity {
                        activity: lp.activities[column].to_owned(),
                        first: self.sectors[first].clone(),
                        second: self.sectors[second].clone(),
                        count: owners.iter().filter(|owner| matches!(owner, Owner::Shared(..))).count(),
                    });
                }
            }
        }
        let mut rows = vec![Vec::new(); self.sectors.len()];
        for (row, sector) in self.sector_of_row.iter().enumerate().filter(|&(row, _)| !lp.sides[row].is_free()) {
            sector.iter().for_each(|&sector| rows[sector].push(row));
        }

        let no_places = || vec![None; lp.sides.len()];
        let sectors = (self.sectors.par_iter().zip(rows).zip(columns))
            .map_init(no_places, |places, ((name, own), columns)| {
                let shares = self.shares(lp, &columns, places);
                Sector { name: name.clone(), lp: extract(lp, &own, &shares, &columns, places) }
            })
            .collect();
        let mut centre = extract(lp, &self.central_rows(lp), &[], &centre_columns, &mut no_places());
        (centre.constant, centre.relaxed_integers) = (lp.constant, lp.relaxed_integers);
        Ok(Divided {
            centre: CentreModel { lp: centre, sectors: self.sectors.clone(), ..CentreModel::default() },
            sectors,
        })
    }

    /// The central rows in which `columns` occur. Marks them in `places`, which [`extract`] clears.
    fn shares(&self, lp: &Lp, columns: &[usize], places: &mut [Option<u32>]) -> Vec<usize> {
        let rows = columns.iter().flat_map(|&column| lp.matrix.column(column)).map(|(row, _)| row);
        let central = rows.filter(|&row| self.sector_of_row[row].is_none() && !lp.sides[row].is_free());
        let mut shares: Vec<usize> = central.filter(|&row| places[row].replace(0).is_none()).collect();
        shares.sort_unstable();
        shares
    }
}

/// The part of `lp` in these rows and columns. Shares become free rows. `places` is scratch, left empty.
fn extract(lp: &Lp, own: &[usize], shares: &[usize], columns: &[usize], places: &mut [Option<u32>]) -> Lp {
    let rows = own.iter().map(|&row| (row, lp.sides[row])).chain(shares.iter().map(|&row| (row, Interval::FREE)));
    let mut part = Lp::with_constraints(lp.sense, rows.clone().map(|(row, sides)| (&lp.constraints[row], sides)));
    rows.clone().zip(0..).for_each(|((row, _), place)| places[row] = Some(place));
    for &column in columns {
        let entries = lp.matrix.column(column).filter_map(|(row, value)| Some((places[row]? as usize, value)));
        part.push_activity(&lp.activities[column], lp.objective[column], lp.bounds[column], entries);
    }
    rows.for_each(|(row, _)| places[row] = None);
    part
}
