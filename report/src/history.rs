//! The course of a central constraint's quotas and prices, and `history.csv`, which keeps that of the scarcest.

use std::collections::BTreeMap;
use std::path::Path;

use counterplan_model::formats::table::Table;
use counterplan_model::{CENTRE, InputError};
use counterplan_shared::progress::Progress;

use crate::ranking::largest;
use crate::tables::{number, text, write_table};

pub(crate) const HISTORY: &str = "history.csv";
const STORED: usize = 3;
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
        let course = |((member, others), points): ((u32, u32), _)| {
            let first = progress.members.get(member as usize).map_or(CENTRE, |member| &member.name);
            Course { name: if others == 0 { first.to_owned() } else { format!("{first} and {others} more") }, points }
        };
        Self {
            constraint: progress.constraints[constraint].to_owned(),
            prices,
            members: members.into_iter().map(course).collect(),
        }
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

    /// The centre's price has a line without a sector.
    pub fn write(folder: &Path, progress: &Progress) -> Result<(), InputError> {
        let mut rows = Vec::new();
        for history in Self::kept(progress) {
            let central = history.prices.iter().map(|&(round, price)| ("", [round, f64::NAN, price]));
            let own = history
                .members
                .iter()
                .flat_map(|member| member.points.iter().map(|&point| (member.name.as_str(), point)));
            for (sector, figures) in central.chain(own) {
                let [round, quota, price] = figures.map(|figure| number(figure.is_finite().then_some(figure)));
                rows.push([text(&history.constraint), text(sector), round, quota, price]);
            }
        }
        write_table(&folder.join(HISTORY), ["constraint", "sector", "round", "quota", "price"], rows.into_iter())
    }

    pub fn read(folder: &Path) -> Result<Vec<Self>, InputError> {
        let mut histories = Vec::<Self>::new();
        let Some(table) = crate::tables::read_if_there(&folder.join(HISTORY), "constraint")? else {
            return Ok(histories);
        };
        let [constraint, sector, round, quota, price] =
            table.columns(["constraint", "sector", "round", "quota", "price"])?;
        for lines in table.rows.chunk_by(|a, b| a.name(constraint) == b.name(constraint)) {
            let mut history = Self { constraint: lines[0].name(constraint).to_owned(), ..Self::default() };
            for lines in lines.chunk_by(|a, b| a.name(sector) == b.name(sector)) {
                let figure = |row, column| Table::number(&table, row, column).map(|figure| figure.unwrap_or(f64::NAN));
                let points =
                    lines.iter().map(|row| Ok([figure(row, round)?, figure(row, quota)?, figure(row, price)?]));
                let points: Vec<[f64; 3]> = points.collect::<Result<_, InputError>>()?;
                match lines[0].name(sector) {
                    "" => history.prices = points.iter().map(|point| (point[0], point[2])).collect(),
                    name => history.members.push(Course { name: name.to_owned(), points }),
                }
            }
            histories.push(history);
        }
        Ok(histories)
    }
}
