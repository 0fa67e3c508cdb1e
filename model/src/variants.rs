//! Plan variants: one model under several aims and limits (Kornai 1969, section 1.4 and Requirement 7).
//!
//! Every aim, the model's own objective too, becomes a free central row. A variant is then only other sides and a
//! return on some rows, which is all the centre's business, so the sectors and their proposals stay as they are.

use crate::divided::{CentreModel, Divided};
use crate::lp::{Lp, Sense};
use crate::outcome::SectorPlan;
use crate::tolerance::SWEEP_MARGIN;
use crate::{Interval, Names, breaches};

#[derive(Debug, Clone)]
pub struct Aim {
    pub name: String,
    pub sense: Sense,
    /// What its value has besides its row's sum.
    pub constant: f64,
}

#[derive(Debug, Clone)]
pub struct Variant {
    pub name: String,
    /// By aim. A positive weight pursues it.
    pub weights: Vec<f64>,
    /// By the name of a central row. Later ones replace earlier ones.
    pub sides: Vec<(String, Interval)>,
}

/// The best of one aim at evenly spaced levels of another.
pub struct Sweep {
    /// The first aim alone.
    pub start: Variant,
    pub other_aim: usize,
    pub steps: usize,
}

pub struct Study {
    pub aims: Vec<Aim>,
    pub variants: Vec<Variant>,
    pub sweeps: Vec<Sweep>,
    pub official_plan: Option<Vec<SectorPlan>>,
}

/// Why a variant is solved.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Listed,
    PointOf(&'a Sweep),
    /// To find where a sweep ends. It is no result, unless it has no optimum.
    EndOf(&'a Sweep),
}

impl Aim {
    pub fn row(&self) -> String {
        format!("aim[{}]", self.name.replace(|c: char| c.is_whitespace() || c.is_control() || c == '\\', "_"))
    }

    /// The sides of its row that keep it at `value` or better.
    fn no_worse_than(&self, value: f64) -> Interval {
        let sides = if self.sense == Sense::Maximise { Interval::at_least(value) } else { Interval::at_most(value) };
        sides.shifted(-self.constant)
    }
}

impl Study {
    /// Has `solve` plan each variant, and tell its aims' values if it found an optimum.
    pub fn conduct<E>(&self, mut solve: impl FnMut(&Variant, Purpose) -> Result<Option<Vec<f64>>, E>) -> Result<(), E> {
        self.variants.iter().try_for_each(|variant| solve(variant, Purpose::Listed).map(drop))?;
        self.sweeps.iter().try_for_each(|sweep| self.trace(sweep, &mut solve))
    }

    fn trace<E>(
        &self,
        sweep: &Sweep,
        solve: &mut impl FnMut(&Variant, Purpose) -> Result<Option<Vec<f64>>, E>,
    ) -> Result<(), E> {
        let (start, other) = (&sweep.start, sweep.other_aim);
        let point = |step: usize| Variant { name: sweep.point_name(step), ..start.clone() };
        let keep = |aim: usize, value: f64, size: f64| {
            let (aim, row) = (&self.aims[aim], self.aims[aim].row());
            let limit =
                start.sides.iter().rfind(|(limited, _)| *limited == row).map_or(Interval::FREE, |(_, sides)| *sides);
            (row, limit.intersect(aim.no_worse_than(value - aim.sense.sign() * SWEEP_MARGIN * value.abs().max(size))))
        };
        let Some(best) = solve(&point(0), Purpose::EndOf(sweep))? else { return Ok(()) };
        let weights: Vec<f64> = (0..self.aims.len()).map(|aim| f64::from(aim == other)).collect();
        let Some(last) = solve(&Variant { weights: weights.clone(), ..point(sweep.steps - 1) }, Purpose::EndOf(sweep))?
        else {
            return Ok(());
        };
        // Of the plans that are best by the first aim, the curve starts with the best by the other.
        let mut tie_break = Variant { weights, ..point(0) };
        let pursued = (0..self.aims.len()).filter(|&aim| start.weights[aim] > 0.0);
        tie_break.sides.extend(pursued.map(|aim| keep(aim, best[aim], (best[aim] - last[aim]).abs())));
        let Some(first) = solve(&tie_break, Purpose::EndOf(sweep))? else { return Ok(()) };
        let (first, length) = (first[other], last[other] - first[other]);
        (0..sweep.steps).try_for_each(|step| {
            let mut variant = point(step);
            variant.sides.push(keep(other, first + length * step as f64 / (sweep.steps - 1) as f64, length.abs()));
            solve(&variant, Purpose::PointOf(sweep)).map(drop)
        })
    }

    /// By aim.
    pub fn official_values(&self, model: &Divided) -> Option<Vec<f64>> {
        Some(totals(self.aims.len(), &self.measure(model, self.official_plan.as_ref()?)))
    }

    /// The constraints and the bounds that the official plan breaks.
    pub fn official_breaks(&self, model: &Divided) -> Vec<String> {
        let Some(plans) = &self.official_plan else { return Vec::new() };
        let (lp, by_owner) = (model.merge().lp, model.levels_in(plans));
        let levels: Vec<f64> = model.activities().into_iter().map(|(owner, column)| by_owner[owner][column]).collect();
        let breaches = breaches::of_levels(&lp.matrix, &lp.sides, &lp.bounds, &levels);
        let names = lp.constraints.iter().chain(lp.activities.iter());
        breaches::broken(names, breaches).map(|(name, _)| name.to_owned()).collect()
    }

    /// Like "the least manpower".
    pub fn aim_in_words(&self, variant: &Variant) -> String {
        let pursued = self.aims.iter().zip(&variant.weights).filter(|(_, weight)| **weight != 0.0);
        let words = pursued.map(|(aim, _)| {
            format!("the {} {}", if aim.sense == Sense::Maximise { "most" } else { "least" }, aim.name)
        });
        words.collect::<Vec<_>>().join(", weighed against ")
    }

    /// The rows that the top level must have.
    pub fn rows(&self) -> Names {
        let limited =
            self.variants.iter().chain(self.sweeps.iter().map(|sweep| &sweep.start)).flat_map(|variant| &variant.sides);
        limited.map(|(row, _)| row.clone()).chain(self.aims.iter().map(Aim::row)).collect()
    }

    /// Each owner's part of each aim in these plans. The constants are the centre's.
    pub fn measure(&self, model: &Divided, plans: &[SectorPlan]) -> Vec<Vec<f64>> {
        let part = |(owner, ((_, lp), levels)): (usize, ((&str, &Lp), Vec<f64>))| {
            let (sums, rows, is_centre) =
                (lp.matrix.times(&levels), lp.constraints.positions(), owner == model.sectors.len());
            let value = |aim: &Aim| {
                rows.get(aim.row().as_str()).map_or(0.0, |&row| sums[row]) + f64::from(is_centre) * aim.constant
            };
            self.aims.iter().map(value).collect()
        };
        model.owners().zip(model.levels_in(plans)).enumerate().map(part).collect()
    }

    /// The centre under a variant, and the return on a unit of each central row's sum.
    pub fn centre_for(&self, variant: &Variant, centre: &CentreModel) -> (CentreModel, Vec<f64>) {
        let (rows, mut changed) = (centre.lp.constraints.positions(), centre.clone());
        let lp = &mut changed.lp;
        variant.sides.iter().for_each(|(row, sides)| lp.sides[rows[row.as_str()]] = *sides);
        let pursued: Vec<_> = self.aims.iter().zip(&variant.weights).filter(|(_, weight)| **weight != 0.0).collect();
        // One aim keeps its own sense, and a mix is maximised.
        lp.sense = if let [(aim, _)] = pursued[..] { aim.sense } else { Sense::Maximise };
        let mut gains = vec![0.0; lp.sides.len()];
        for (aim, weight) in pursued {
            gains[rows[aim.row().as_str()]] = weight * aim.sense.sign();
            lp.constant += lp.sense.sign() * weight * aim.sense.sign() * aim.constant;
        }
        lp.objective =
            (0..lp.bounds.len()).map(|column| lp.sense.sign() * lp.matrix.column_dot(column, &gains)).collect();
        (changed, gains)
    }

    /// The variant as a model of its own.
    pub fn apply(&self, variant: &Variant, mut model: Divided) -> Divided {
        let gains;
        (model.centre, gains) = self.centre_for(variant, &model.centre);
        let (central, sense) = (model.centre.lp.constraints.positions(), model.centre.lp.sense);
        for lp in model.sectors.iter_mut().map(|sector| &mut sector.lp) {
            let gain = |row| central.get(row).map_or(0.0, |&row| sense.sign() * gains[row]);
            let by_row: Vec<f64> = lp.constraints.iter().map(gain).collect();
            lp.sense = sense;
            lp.objective = (0..lp.bounds.len()).map(|column| lp.matrix.column_dot(column, &by_row)).collect();
        }
        model.release_free_rows();
        model
    }
}

impl Sweep {
    pub fn point_name(&self, step: usize) -> String {
        format!("{}-{}", self.start.name, step + 1)
    }
}

/// Sums the owners' parts from [`Study::measure`].
pub fn totals<'a>(aims: usize, parts: impl IntoIterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    parts.into_iter().fold(vec![0.0; aims], |sums, part| sums.iter().zip(part).map(|(sum, more)| sum + more).collect())
}
