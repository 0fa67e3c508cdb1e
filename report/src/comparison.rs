//! Every variant measured by every aim: Kornai's Table 2 of 1969, and the totals that lie behind each line.

use std::path::Path;
use std::{fmt, iter};

use counterplan_model::InputError;
use counterplan_model::divided::Divided;
use counterplan_model::formats::result_files::{FORMAT, read_json};
use counterplan_model::lp::Sense;
use counterplan_model::outcome::Status;
use counterplan_model::tolerance::SAME_AIM;
use counterplan_model::variants::{Study, Sweep, totals};
use counterplan_model::wording::{count, figure, list, printable};
use serde::{Deserialize, Serialize};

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
            official_plan: study
                .official_plan
                .as_ref()
                .map(|plans| totals(study.aims.len(), &study.measure(model, plans))),
            official_plan_breaks: study.official_breaks(model),
            official_plan_dominated_by: None,
            variants: Vec::new(),
            rounds: 0,
        }
    }

    /// `None` if the folder holds none.
    pub fn read(folder: &Path) -> Result<Option<Self>, InputError> {
        folder.join(COMPARISON).exists().then(|| read_json(&folder.join(COMPARISON))).transpose()
    }

    pub fn mark_dominated(&mut self, gap: f64) {
        let dominates = |a: &[f64], b: &[f64]| {
            let leads = iter::zip(a, b)
                .zip(&self.aims)
                .map(|((a, b), aim)| aim.sense.sign() * (a - b) / a.abs().max(b.abs()).max(1.0));
            let (least, most) =
                leads.fold((f64::MAX, f64::MIN), |(least, most), lead| (least.min(lead), most.max(lead)));
            least >= -SAME_AIM.max(2.0 * gap) && most > SAME_AIM.max(2.0 * gap)
        };
        let better = |values: &Option<Vec<f64>>| {
            let values = values.as_ref()?;
            self.variants
                .iter()
                .find(|other| other.values.as_ref().is_some_and(|other| dominates(other, values)))
                .map(|other| other.name.clone())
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
        let row =
            |first: [&str; 3], rest: Vec<String>| first.map(printable).into_iter().chain(rest).collect::<Vec<_>>();
        let names = || self.aims.iter().map(|aim| printable(&aim.name)).collect();
        let figures = |values: &[f64]| values.iter().map(|&value| figure(value, 7)).collect();
        let directions =
            self.aims.iter().map(|aim| if aim.sense == Sense::Maximise { "(most)" } else { "(least)" }.into());
        let mut rows = vec![row(["variant", "status", "rounds"], names()), row([""; 3], directions.collect())];
        let mark = |better: &Option<String>| {
            Vec::from_iter(better.iter().map(|better| format!("dominated by {}", printable(better))))
        };
        rows.extend(
            self.official_plan.iter().map(|values| {
                [row([OFFICIAL, "", ""], figures(values)), mark(&self.official_plan_dominated_by)].concat()
            }),
        );
        for line in &self.variants {
            let mut cells = row(
                [&line.name, &line.status.to_string(), &line.rounds.to_string()],
                line.values.as_deref().map_or(Vec::new(), figures),
            );
            cells.extend(mark(&line.dominated_by));
            rows.push(cells);
        }
        write!(f, "{}", aligned(&rows, 2))?;
        if let Some(official) = &self.official_plan {
            let gain =
                |((value, official), aim): ((&f64, &f64), &AimHeading)| match aim.sense.sign() * (value - official) {
                    gain if gain.abs() > SAME_AIM * official.abs().max(1.0) => figure(gain, 5),
                    _ => "0".into(),
                };
            let gains = |line: &Line| {
                Some(
                    iter::once(printable(&line.name))
                        .chain(line.values.as_ref()?.iter().zip(official).zip(&self.aims).map(gain))
                        .collect(),
                )
            };
            let rows: Vec<Vec<String>> = [[vec!["variant".into()], names()].concat()]
                .into_iter()
                .chain(self.variants.iter().filter_map(gains))
                .collect();
            write!(f, "\nSavings and surplus returns against the official plan\n{}", aligned(&rows, 1))?;
        }
        self.breach().iter().try_for_each(|breach| writeln!(f, "\n{breach}"))?;
        writeln!(f, "\n{} in {}", count(self.variants.len(), "variant"), count(self.rounds as usize, "round"))
    }
}
