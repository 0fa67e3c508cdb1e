//! Which sector each row of an undivided LP belongs to, and the split that follows from it.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::Interval;
use crate::divided::{CentreModel, Divided, Sector, Tie};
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
    /// The column occurs in the rows of several sectors.
    Shared,
}

#[derive(Clone, Copy)]
enum Column {
    Own(usize),
    Copy(usize),
}

impl Division {
    /// The sector of each own row in which the column occurs. A free row constrains nothing, so it does not count.
    fn sectors_of(&self, lp: &Lp, column: usize) -> impl Iterator<Item = usize> {
        let binding = lp.matrix.column(column).filter(|&(row, _)| !lp.sides[row].is_free());
        binding.filter_map(|(row, _)| self.sector_of_row[row])
    }

    /// Columns follow their rows.
    pub fn owners(&self, lp: &Lp) -> Vec<Owner> {
        let owner = |column| {
            let mut sectors = self.sectors_of(lp, column);
            match sectors.next() {
                None => Owner::Centre,
                Some(first) if sectors.all(|other| other == first) => Owner::Sector(first),
                Some(_) => Owner::Shared,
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
    ///
    /// A shared column goes to the centre, with its objective and its central entries. Each of its sectors
    /// gets a copy with the bounds and the sector's own entries.
    pub fn split(&self, lp: &Lp) -> Divided {
        let mut columns = vec![Vec::new(); self.sectors.len()];
        let (mut centre_columns, mut ties) = (Vec::new(), Vec::new());
        for (column, owner) in self.owners(lp).into_iter().enumerate() {
            match owner {
                Owner::Sector(sector) => columns[sector].push(Column::Own(column)),
                Owner::Centre => centre_columns.push(Column::Own(column)),
                Owner::Shared => {
                    for sector in self.sectors_of(lp, column).collect::<BTreeSet<_>>() {
                        columns[sector].push(Column::Copy(column));
                        ties.push(Tie { activity: centre_columns.len(), sector });
                    }
                    centre_columns.push(Column::Own(column));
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
        centre.constant = lp.constant;
        let centre = CentreModel { lp: centre, sectors: self.sectors.clone(), ties, ..CentreModel::default() };
        Divided { centre, sectors }
    }

    /// Like [`Self::split`], but the free rows stay, as free central rows.
    pub fn split_with_free_rows(&self, lp: &mut Lp) -> Divided {
        let free: Vec<usize> = (0..lp.sides.len()).filter(|&row| lp.sides[row].is_free()).collect();
        let mut division = self.clone();
        free.iter().for_each(|&row| (division.sector_of_row[row], lp.sides[row]) = (None, Interval::NON_NEGATIVE));
        let (mut divided, central) = (division.split(lp), division.central_rows(lp));
        for &row in &free {
            lp.sides[row] = Interval::FREE;
            divided.centre.lp.sides[central.partition_point(|&earlier| earlier < row)] = Interval::FREE;
        }
        divided
    }

    /// The central rows in which `columns` occur. Marks them in `places`, which [`extract`] clears.
    fn shares(&self, lp: &Lp, columns: &[Column], places: &mut [Option<u32>]) -> Vec<usize> {
        let own =
            columns.iter().filter_map(|column| if let Column::Own(column) = column { Some(*column) } else { None });
        let rows = own.flat_map(|column| lp.matrix.column(column)).map(|(row, _)| row);
        let central = rows.filter(|&row| self.sector_of_row[row].is_none() && !lp.sides[row].is_free());
        let mut shares: Vec<usize> = central.filter(|&row| places[row].replace(0).is_none()).collect();
        shares.sort_unstable();
        shares
    }
}

/// The part of `lp` in these rows and columns. Shares become free rows. `places` is scratch, left empty.
fn extract(lp: &Lp, own: &[usize], shares: &[usize], columns: &[Column], places: &mut [Option<u32>]) -> Lp {
    let rows = own.iter().map(|&row| (row, lp.sides[row])).chain(shares.iter().map(|&row| (row, Interval::FREE)));
    let mut part = Lp::with_constraints(lp.sense, rows.clone().map(|(row, sides)| (&lp.constraints[row], sides)));
    rows.clone().zip(0..).for_each(|((row, _), place)| places[row] = Some(place));
    for (place, &column) in columns.iter().enumerate() {
        let (column, objective, rows) = match column {
            Column::Own(column) => (column, lp.objective[column], part.sides.len()),
            Column::Copy(column) => (column, 0.0, own.len()),
        };
        let entries = lp.matrix.column(column).filter_map(|(row, value)| Some((places[row]? as usize, value)));
        part.copy_activity(lp, column, entries.filter(|entry| entry.0 < rows));
        part.objective[place] = objective;
    }
    rows.for_each(|(row, _)| places[row] = None);
    part
}
