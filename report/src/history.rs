//! The course of a central constraint's quotas and prices, and `history.csv`, which keeps that of the scarcest or of
//! those that the user has chosen.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::Path;

use counterplan_model::formats::output::{OutputFolder, unwritable};
use counterplan_model::formats::table::unguarded;
use counterplan_model::{CENTRE, InputError, Result};
use counterplan_shared::progress::{Allotment, MemberState, Progress, Share};

use crate::layout::HISTORY;
use crate::ranking::largest;
use crate::tables::{number, text, write_table};

const COLUMNS: [&str; 5] = ["constraint", "sector", "round", "quota", "price"];
const STORED: usize = 3;
/// A report has the first constraints of the file, and between once and twice so many of their rounds.
const CONSTRAINTS_SHOWN: usize = 6;
const ROUNDS_SHOWN: u64 = 200;
/// A constraint with one share has little to show, and so weighs this little.
const ALONE: f64 = 1e-3;

#[derive(Default)]
pub(crate) struct History {
    pub constraint: String,
    /// The centre's, by round.
    pub prices: Vec<(f64, f64)>,
    pub members: Vec<Course>,
}

pub(crate) struct Course {
    pub name: String,
    /// The round, the quota, and its own price or NaN.
    pub points: Vec<[f64; 3]>,
}

impl History {
    pub fn of(progress: &Progress, constraint: usize) -> Self {
        let (mut prices, mut members) = (Vec::new(), BTreeMap::<(u32, u32), Vec<[f64; 3]>>::new());
        for allotment in &progress.allotments {
            let round = allotment.round as f64;
            prices.extend(allotment.prices.get(constraint).map(|&price| (round, price)));
            for share in allotment.shares.iter().filter(|share| share.constraint as usize == constraint) {
                members.entry((share.member, share.others)).or_default().push([round, share.quota, share.price]);
            }
        }
        let course = |((member, others), points)| Course { name: holder(&progress.members, member, others), points };
        let members = members.into_iter().map(course).collect();
        Self { constraint: progress.constraints[constraint].to_owned(), prices, members }
    }

    /// The constraints in which most is at stake in the last round, of those that several members share.
    pub fn scarcest(progress: &Progress, most: usize) -> Vec<usize> {
        let Some(last) = progress.allotments.last() else { return Vec::new() };
        let mut shares = vec![(0, 0.0); progress.constraints.len()];
        for share in &last.shares {
            if let Some((members, turnover)) = shares.get_mut(share.constraint as usize) {
                (*members, *turnover) = (*members + 1, *turnover + share.quota.abs());
            }
        }
        let worth = |&row: &usize| match shares[row] {
            (0 | 1, turnover) => ALONE * turnover * last.prices.get(row).unwrap_or(&1.0),
            (_, turnover) => turnover * last.prices.get(row).unwrap_or(&1.0),
        };
        largest(0..shares.len(), most, worth)
    }

    /// Those that a report shows.
    pub fn kept(progress: &Progress) -> Vec<Self> {
        Self::scarcest(progress, STORED).into_iter().map(|row| Self::of(progress, row)).collect()
    }

    pub fn write(out: &OutputFolder, progress: &Progress) -> Result {
        let mut rows = Vec::new();
        for Self { constraint, prices, members } in Self::kept(progress) {
            rows.extend(prices.into_iter().map(|(round, price)| line(&constraint, "", [round, f64::NAN, price])));
            for Course { name, points } in members {
                rows.extend(points.into_iter().map(|point| line(&constraint, &name, point)));
            }
        }
        write_table(out, HISTORY, COLUMNS, rows.into_iter())
    }

    /// As much as a report shows of a run of so many `rounds`. The file may be far larger than the memory.
    pub fn read(folder: &Path, rounds: u64) -> Result<Vec<Self>> {
        let (mut histories, step) = (Vec::<Self>::new(), 1 << (rounds / ROUNDS_SHOWN).max(1).ilog2());
        each_line(&folder.join(HISTORY), |constraint, sector, point| {
            if histories.len() < CONSTRAINTS_SHOWN && histories.iter().all(|known| known.constraint != constraint) {
                histories.push(Self { constraint: constraint.to_owned(), ..Self::default() });
            }
            let is_shown = (point[0] as u64 - 1).is_multiple_of(step);
            if let Some(history) = histories.iter_mut().find(|known| is_shown && known.constraint == constraint) {
                history.add(sector, point);
            }
            Ok(())
        })?;
        Ok(histories)
    }

    fn add(&mut self, sector: &str, point: [f64; 3]) {
        match self.members.iter_mut().rfind(|member| member.name == sector) {
            _ if sector.is_empty() => self.prices.push((point[0], point[2])),
            Some(member) => member.points.push(point),
            None => self.members.push(Course { name: sector.to_owned(), points: vec![point] }),
        }
    }
}

fn holder(members: &[MemberState], member: u32, others: u32) -> String {
    let first = members.get(member as usize).map_or(CENTRE, |member| &member.name);
    if others == 0 { first.to_owned() } else { format!("{first} and {others} more") }
}

/// The centre's price has a line without a sector.
fn line(constraint: &str, sector: &str, point: [f64; 3]) -> [String; 5] {
    let [round, quota, price] = point.map(|figure| number(figure.is_finite().then_some(figure)));
    [text(constraint), text(sector), round, quota, price]
}

/// If the file is there. A last line that a crash has cut short is left out.
fn each_line(path: &Path, mut take: impl FnMut(&str, &str, [f64; 3]) -> io::Result<()>) -> Result {
    let Ok(file) = File::open(path) else { return Ok(()) };
    let mut records = csv::ReaderBuilder::new().flexible(true).from_reader(file).into_records().peekable();
    while let Some(record) = records.next() {
        let record = record.map_err(|error| InputError::new(path, error))?;
        let figure = |column| {
            record.get(column).and_then(|cell| if cell.is_empty() { Some(f64::NAN) } else { cell.parse().ok() })
        };
        match [2, 3, 4].map(figure) {
            [Some(round @ 1.0..), Some(quota), Some(price)] => {
                take(unguarded(&record[0]), unguarded(&record[1]), [round, quota, price])
                    .map_err(|error| unwritable(path, &error))?;
            }
            _ if records.peek().is_none() => {}
            _ => {
                let error = InputError::new(path, format!("expected the columns {}", COLUMNS.join(",")));
                return Err(error.at_line(record.position().map_or(0, |position| position.line() as usize)));
            }
        }
    }
    Ok(())
}

/// `history.csv` as `--history` has it: every round of the chosen constraints, written as the run goes.
pub struct Recording {
    /// Ascending.
    constraints: Vec<usize>,
    table: csv::Writer<File>,
}

impl Recording {
    /// It keeps the lines of the rounds that are past.
    pub fn start(out: &OutputFolder, constraints: Vec<usize>, past_rounds: u64) -> Result<Self> {
        let path = out.path().join(HISTORY);
        out.write(HISTORY, |file| {
            let mut table = csv::Writer::from_writer(file);
            table.write_record(COLUMNS)?;
            let mut keep = |constraint: &str, sector: &str, point: [f64; 3]| match point[0] <= past_rounds as f64 {
                true => Ok(table.write_record(line(constraint, sector, point))?),
                false => Ok(()),
            };
            each_line(&path, &mut keep).map_err(|error| io::Error::other(error.cause))?;
            table.flush()
        })?;
        let file = File::options().append(true).open(&path).map_err(|error| unwritable(&path, &error))?;
        Ok(Self { constraints, table: csv::Writer::from_writer(file) })
    }

    pub fn add(&mut self, allotment: &Allotment, progress: &Progress) -> io::Result<()> {
        let round = allotment.round as f64;
        for (&row, &price) in self.constraints.iter().filter_map(|row| Some((row, allotment.prices.get(*row)?))) {
            self.table.write_record(line(&progress.constraints[row], "", [round, f64::NAN, price]))?;
        }
        for &Share { member, others, constraint, quota, price } in &allotment.shares {
            if self.constraints.binary_search(&(constraint as usize)).is_ok() {
                let sector = holder(&progress.members, member, others);
                let name = &progress.constraints[constraint as usize];
                self.table.write_record(line(name, &sector, [round, quota, price]))?;
            }
        }
        self.table.flush()
    }
}
