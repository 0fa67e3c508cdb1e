//! A divided model's sizes, its coupling and the ranges of its coefficients.

use std::fmt;

use counterplan_model::Interval;
use counterplan_model::divided::{Divided, Sector};
use counterplan_model::levels::Level;
use counterplan_model::lp::Sense;
use counterplan_model::wording::{count, figure, printable};
use serde::Serialize;

use crate::tables::cells;
use crate::terminal::aligned;

/// The text lists this many of the largest sectors. The JSON has all.
const SECTORS_SHOWN: usize = 25;

#[derive(Serialize)]
pub struct Inspection {
    sense: Sense,
    constraints: usize,
    activities: usize,
    entries: usize,
    central_constraints: usize,
    centre_activities: usize,
    /// Those of the centre's activities that sectors share.
    shared_activities: usize,
    relaxed_integers: usize,
    /// The least and the greatest absolute value that is neither zero nor infinite.
    ranges: Ranges,
    sectors: Vec<SectorSize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    branches: Vec<BranchSize>,
}

#[derive(Serialize)]
struct BranchSize {
    name: String,
    /// At any depth.
    sectors: usize,
    constraints: usize,
}

/// The least and the greatest of the absolute values that are finite and not zero.
#[derive(Serialize)]
pub struct Ranges {
    matrix: Option<[f64; 2]>,
    objective: Option<[f64; 2]>,
    right_hand_sides: Option<[f64; 2]>,
    bounds: Option<[f64; 2]>,
}

#[derive(Serialize)]
struct SectorSize {
    name: String,
    constraints: usize,
    activities: usize,
    entries: usize,
    /// The central constraints in which it has a share.
    shares: usize,
    /// Those of its activities that it shares with others.
    shared_activities: usize,
}

impl Inspection {
    pub fn of(model: &Divided) -> Self {
        let centre = &model.centre.lp;
        let central = centre.constraints.positions();
        let size = |(Sector { name, lp }, shared_activities): (&Sector, usize)| {
            let shares = lp.constraints.iter().filter(|row| central.contains_key(row)).count();
            SectorSize {
                name: name.clone(),
                constraints: lp.sides.len() - shares,
                activities: lp.bounds.len(),
                entries: lp.matrix.entries(),
                shares,
                shared_activities,
            }
        };
        let sectors: Vec<_> = model.sectors.iter().zip(model.centre.tie_counts()).map(size).collect();
        let top = (!model.centre.branches.is_empty()).then(|| Level::place(model.clone(), &[]));
        let branch = |level: &Level| BranchSize {
            name: level.name.clone(),
            sectors: level.all_sectors().count(),
            constraints: level.centre.lp.sides.len(),
        };
        let branches: Vec<_> = top.iter().flat_map(|top| top.all().into_iter().skip(1).map(branch)).collect();
        Self {
            sense: centre.sense,
            constraints: central.len() + sectors.iter().map(|sector| sector.constraints).sum::<usize>(),
            activities: model.activities().len(),
            entries: model.owners().map(|(_, lp)| lp.matrix.entries()).sum(),
            central_constraints: central.len() - branches.iter().map(|branch| branch.constraints).sum::<usize>(),
            centre_activities: centre.bounds.len(),
            shared_activities: model.centre.ties_by_activity().count(),
            relaxed_integers: model.integers(),
            ranges: Ranges::of(model),
            sectors,
            branches,
        }
    }
}

impl Ranges {
    pub fn of(model: &Divided) -> Self {
        let parts = || model.owners().map(|(_, lp)| lp);
        let ends = |limits: &Interval| [limits.lower, limits.upper];
        Self {
            matrix: range(parts().flat_map(|lp| lp.matrix.parts().2).copied()),
            objective: range(parts().flat_map(|lp| &lp.objective).copied()),
            right_hand_sides: range(parts().flat_map(|lp| &lp.sides).flat_map(ends)),
            bounds: range(parts().flat_map(|lp| &lp.bounds).flat_map(ends)),
        }
    }

    /// Each with its name.
    pub fn in_words(&self) -> impl Iterator<Item = (&str, String)> {
        let words = |ends: [f64; 2]| ends.map(|end| figure(end, 3)).join(" to ");
        let ranges = [self.matrix, self.objective, self.right_hand_sides, self.bounds];
        let names = ["matrix", "objective", "right-hand sides", "bounds"];
        names.into_iter().zip(ranges.map(|range| range.map_or("none".into(), words)))
    }
}

fn range(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let sizes = values.filter(|value| value.is_normal()).map(|value| [value.abs(); 2]);
    sizes.reduce(|range, size| [range[0].min(size[0]), range[1].max(size[1])])
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (activities, constraints) = (count(self.activities, "activity"), count(self.constraints, "constraint"));
        writeln!(f, "To {}: {activities}, {constraints}, {}", self.sense.verb(), count(self.entries, "entry"))?;
        let own = count(self.centre_activities, "activity");
        writeln!(f, "The centre: {}, {own} of its own", count(self.central_constraints, "constraint"))?;
        for branch in &self.branches {
            let (constraints, sectors) = (count(branch.constraints, "constraint"), count(branch.sectors, "sector"));
            writeln!(f, "The branch {}: {constraints}, over {sectors}", printable(&branch.name))?;
        }
        let shares: usize = self.sectors.iter().map(|sector| sector.shares).sum();
        let linking = self.central_constraints + self.branches.iter().map(|branch| branch.constraints).sum::<usize>();
        let sharing = shares as f64 / linking.max(1) as f64;
        let sectors = count(self.sectors.len(), "sector");
        writeln!(f, "Coupling: {sectors}, and {sharing:.1} of them in a central constraint on average")?;
        if self.shared_activities > 0 {
            let ties: usize = self.sectors.iter().map(|sector| sector.shared_activities).sum();
            let sharing = ties as f64 / self.shared_activities as f64;
            let shared = count(self.shared_activities, "activity");
            writeln!(f, "Shared by sectors: {shared}, each by {sharing:.1} on average")?;
        }
        if self.relaxed_integers > 0 {
            writeln!(f, "Whole unless --relax is given: {}", count(self.relaxed_integers, "integer activity"))?;
        }
        writeln!(f, "\nSizes of the coefficients")?;
        for (name, range) in self.ranges.in_words() {
            writeln!(f, "  {name:<17} {range}")?;
        }

        let mut shown: Vec<&SectorSize> = self.sectors.iter().collect();
        if shown.len() > SECTORS_SHOWN {
            shown.sort_by_key(|sector| std::cmp::Reverse(sector.entries));
            shown.truncate(SECTORS_SHOWN);
        }
        let titles = ["sector", "constraints", "activities", "entries", "shares", "shared activities"];
        let mut rows = vec![titles.map(String::from).to_vec()];
        for SectorSize { name, constraints, activities, entries, shares, shared_activities } in &shown {
            let sizes = [constraints, activities, entries, shares, shared_activities];
            rows.push(cells([name], sizes.map(usize::to_string)));
        }
        write!(f, "\n{}", aligned(&rows, 1))?;
        match self.sectors.len() - shown.len() {
            0 => Ok(()),
            more => writeln!(f, "and {more} no larger; --json lists all"),
        }
    }
}
