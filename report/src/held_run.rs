//! A run's result in memory, for a front that hands its figures on and shows its report without a folder.

use std::path::Path;

use counterplan_model::economy_view::EconomyView;
use counterplan_model::formats::result_files::{MULTIPLIERS, OWN_PRICES, PLAN, QUOTAS, RAY};
use counterplan_model::formats::table::Row;
use counterplan_model::outcome::{Outcome, Quota, SectorPlan};
use counterplan_model::{Names, Result};
use counterplan_shared::progress::Progress;

use crate::history::History;
use crate::stored_run::{StoredRun, read_parts};
use crate::tables::{read_if_there, read_prices};
use crate::views::plan::Constraint;
use crate::{RunRecord, html};

/// The figures are as in an [`Outcome`].
pub struct HeldRun {
    pub record: RunRecord,
    pub parts: Vec<SectorPlan>,
    /// The central ones.
    pub constraints: Names,
    pub prices: Vec<f64>,
    pub quotas: Vec<Quota>,
    course: Course,
}

enum Course {
    Seen(Box<Progress>, EconomyView),
    /// The report that its folder gave.
    Told(String),
}

impl HeldRun {
    pub fn of(record: RunRecord, outcome: Outcome, progress: Progress, economy: Option<EconomyView>) -> Self {
        let Outcome { plans: parts, prices, quotas, .. } = outcome;
        let constraints = Names::clone(&progress.constraints);
        let course = Course::Seen(progress.into(), economy.unwrap_or_default());
        Self { record, parts, constraints, prices, quotas, course }
    }

    pub fn read(run: &Path, constraints: Names) -> Result<Self> {
        let (record, folder) = RunRecord::read(run)?;
        let mut parts = Vec::new();
        for (file, margin) in [(PLAN, "reduced_cost"), (RAY, "rate")] {
            parts.extend(read_parts(&folder, file, ["activity", "level", margin])?);
        }
        for (file, figure) in [(OWN_PRICES, "price"), (MULTIPLIERS, "multiplier")] {
            for part in read_parts(&folder, file, ["constraint", figure, figure])? {
                let SectorPlan { sector, activities: rows, levels: prices, .. } = part;
                parts.push(SectorPlan { sector, rows, prices, ..SectorPlan::default() });
            }
        }
        let prices = read_prices(&folder)?.into_iter().map(|(_, price)| price).collect();
        let (quotas, course) = (read_quotas(&folder, &constraints)?, Course::Told(html::of_run(&folder, None)?));
        Ok(Self { record, parts, constraints, prices, quotas, course })
    }

    /// The page that `report.html` would hold.
    pub fn report(&self) -> String {
        let (progress, economy) = match &self.course {
            Course::Told(page) => return page.clone(),
            Course::Seen(progress, economy) => (progress, economy),
        };
        let constraint = |(at, name): (usize, &str)| {
            let price = self.prices.get(at).copied().unwrap_or(0.0);
            Constraint { name: name.to_owned(), price, is_branchs: false, quotas: Vec::new() }
        };
        let mut constraints: Vec<Constraint> = self.constraints.iter().enumerate().map(constraint).collect();
        self.quotas.iter().for_each(|one| constraints[one.constraint].quotas.push((one.sector.clone(), one.quota)));
        html::of_stored(&StoredRun {
            record: self.record.clone(),
            rounds: progress.rounds.clone(),
            constraints,
            histories: History::kept(progress),
            plans: if self.record.objective.is_some() { &self.parts[..] } else { &[] }.into(),
            economy: economy.clone(),
        })
    }
}

fn read_quotas(folder: &Path, constraints: &Names) -> Result<Vec<Quota>> {
    let Some(table) = read_if_there(&folder.join(QUOTAS), "constraint")? else { return Ok(Vec::new()) };
    let [sector, name, quota, price] = table.columns(["sector", "constraint", "quota", "shadow_price"])?;
    let positions = constraints.positions();
    let read = |row: &Row| {
        let &constraint =
            positions.get(row.name(name)).ok_or_else(|| table.error(row, "this is no central constraint"))?;
        let (quota, shadow_price) = (table.required_number(row, quota)?, table.number(row, price)?);
        Ok(Quota { sector: row.name(sector).to_owned(), constraint, quota, shadow_price })
    };
    table.rows.iter().map(read).collect()
}
