//! Every variant measured by every aim: Kornai's Table 2 of 1969, and the totals that lie behind each line.

use std::path::Path;
use std::{fmt, iter};

use counterplan_model::Result;
use counterplan_model::divided::Divided;
use counterplan_model::formats::result_files::{FORMAT, read_json};
use counterplan_model::lp::Sense;
use counterplan_model::outcome::Status;
use counterplan_model::tolerance::SAME_AIM;
use counterplan_model::variants::{Study, Sweep};
use counterplan_model::wording::{count, figure, list, printable};
use serde::{Deserialize, Serialize};

use crate::tables::cells;
use crate::terminal::aligned;

pub const COMPARISON: &str = "comparison.json";
pub(crate) const OFFICIAL: &str = "official plan";

#[derive(Serialize, Deserialize)]
pub struct Comparison {
    format: u32,
    pub(crate) aims: Vec<AimHeading>,
    pub(crate) sweeps: Vec<SweepAxes>,
    /// By aim.
    pub(crate) official_plan: Option<Vec<f64>>,
    pub official_plan_breaks: Vec<String>,
    pub(crate) official_plan_dominated_by: Option<String>,
    pub variants: Vec<Line>,
    /// Of all solves, those that found the ends of sweeps too.
    pub rounds: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct AimHeading {
    pub name: String,
    pub sense: Sense,
}

impl AimHeading {
    pub fn direction(&self) -> &'static str {
        if self.sense == Sense::Maximise { "most" } else { "least" }
    }
}

/// With positions among the aims. Of a mix of aims, `aim` is the one with the most weight.
#[derive(Serialize, Deserialize)]
pub(crate) struct SweepAxes {
    pub name: String,
    pub aim: usize,
    pub against: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Line {
    pub name: String,
    /// The sweep that it is a point of.
    pub sweep: Option<String>,
    pub status: Status,
    pub rounds: u64,
    pub objective: Option<f64>,
    /// By aim; `None` without a plan.
    pub values: Option<Vec<f64>>,
    /// A variant that is as good by every aim, and better by one.
    pub dominated_by: Option<String>,
}

/// The official plan or a variant, as each table of a comparison shows it. A cell that does not apply is empty.
#[derive(Default)]
pub(crate) struct TableRow<'a> {
    pub name: &'a str,
    pub sweep: &'a str,
    pub status: String,
    pub rounds: String,
    /// By aim; empty without a plan.
    pub values: &'a [f64],
    pub dominated_by: &'a str,
}

impl Comparison {
    pub fn new(study: &Study, model: &Divided) -> Self {
        let axes = |Sweep { start, other_aim, .. }: &Sweep| {
            let aim = (0..start.weights.len()).max_by(|&a, &b| start.weights[a].total_cmp(&start.weights[b]));
            SweepAxes { name: start.name.clone(), aim: aim.unwrap_or(0), against: *other_aim }
        };
        Self {
            format: FORMAT,
            sweeps: study.sweeps.iter().map(axes).collect(),
            aims: study.aims.iter().map(|aim| AimHeading { name: aim.name.clone(), sense: aim.sense }).collect(),
            official_plan: study.official_values(model),
            official_plan_breaks: study.official_breaks(model),
            official_plan_dominated_by: None,
            variants: Vec::new(),
            rounds: 0,
        }
    }

    /// `None` if the folder holds none.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        folder.join(COMPARISON).exists().then(|| read_json(&folder.join(COMPARISON))).transpose()
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = TableRow<'_>> {
        let official = self.official_plan.iter().map(|values| {
            let dominated_by = self.official_plan_dominated_by.as_deref().unwrap_or_default();
            TableRow { name: OFFICIAL, values, dominated_by, ..TableRow::default() }
        });
        official.chain(self.variants.iter().map(|line| TableRow {
            name: &line.name,
            sweep: line.sweep.as_deref().unwrap_or_default(),
            status: line.status.to_string(),
            rounds: line.rounds.to_string(),
            values: line.values.as_deref().unwrap_or_default(),
            dominated_by: line.dominated_by.as_deref().unwrap_or_default(),
        }))
    }

    pub fn mark_dominated(&mut self, gap: f64) {
        let tolerance = SAME_AIM.max(2.0 * gap);
        let dominates = |a: &[f64], b: &[f64]| {
            let shares = iter::zip(a, b).map(|(a, b)| (a - b) / a.abs().max(b.abs()).max(1.0));
            let mut leads = shares.zip(&self.aims).map(|(share, aim)| aim.sense.sign() * share);
            leads.clone().all(|lead| lead >= -tolerance) && leads.any(|lead| lead > tolerance)
        };
        let better = |values: &Option<Vec<f64>>| {
            let values = values.as_ref()?;
            let is_better = |line: &&Line| line.values.as_ref().is_some_and(|other| dominates(other, values));
            self.variants.iter().find(is_better).map(|line| line.name.clone())
        };
        let marks: Vec<_> = self.variants.iter().map(|line| better(&line.values)).collect();
        self.official_plan_dominated_by = better(&self.official_plan);
        self.variants.iter_mut().zip(marks).for_each(|(line, mark)| line.dominated_by = mark);
    }

    /// A warning, if the official plan is infeasible.
    pub fn breach(&self) -> Option<String> {
        let names = list(&self.official_plan_breaks);
        (!names.is_empty())
            .then(|| format!("The official plan breaks {names}, so its figures may be out of any variant's reach."))
    }

    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("it has only string keys") + "\n"
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = || self.aims.iter().map(|aim| printable(&aim.name));
        let directions = self.aims.iter().map(|aim| format!("({})", aim.direction()));
        let mut rows = vec![cells(["variant", "status", "rounds"], names()), cells([""; 3], directions)];
        for TableRow { name, status, rounds, values, dominated_by, .. } in self.rows() {
            let mark = (!dominated_by.is_empty()).then(|| format!("dominated by {}", printable(dominated_by)));
            rows.push(cells([name, &status, &rounds], values.iter().map(|&value| figure(value, 7)).chain(mark)));
        }
        write!(f, "{}", aligned(&rows, 2))?;
        if let Some(official) = &self.official_plan {
            let gain = |(aim, value): (usize, &f64)| match self.aims[aim].sense.sign() * (value - official[aim]) {
                gain if gain.abs() > SAME_AIM * official[aim].abs().max(1.0) => figure(gain, 5),
                _ => "0".into(),
            };
            let gains = |line: &Line| Some(cells([&line.name], line.values.as_ref()?.iter().enumerate().map(gain)));
            let mut rows = vec![cells(["variant"], names())];
            rows.extend(self.variants.iter().filter_map(gains));
            write!(f, "\nSavings and surplus returns against the official plan\n{}", aligned(&rows, 1))?;
        }
        self.breach().iter().try_for_each(|breach| writeln!(f, "\n{breach}"))?;
        writeln!(f, "\n{} in {}", count(self.variants.len(), "variant"), count(self.rounds as usize, "round"))
    }
}
