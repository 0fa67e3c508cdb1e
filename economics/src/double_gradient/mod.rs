//! Frisch's double gradient method, from "Planning for India" (1960), part 2, for small LPs.
//!
//! | paper | here |
//! | --- | --- |
//! | I, the basis form | [`BasisForm`] |
//! | III, into the admissible region | rounds that reduce a `lift`, which is added to every variable |
//! | IV, the potential, the best mix and the ranking | [`Region::shoot`] |
//! | VII, the tentative optimum | [`Region::tentative_optimum`], and freedom truncations if it lies outside |
//! | VI, the optimality test | [`optimality::test`] |
//! | VII and VIII, the inward move | [`Region::inward`] |

mod basis_form;
mod optimality;
mod region;
mod span;

use counterplan_model::lp::Lp;
use counterplan_model::tolerance::{
    CONFLICT_COST, CORNER_TRACE, LEAST_TERMS, NO_LIFT, POINT_TERMS, PROPOSAL_BREACH, WELL_INSIDE, unless_within,
};
use counterplan_model::wording::{figure, list};
use counterplan_model::{Interval, breaches};
use serde::Serialize;

use self::basis_form::{BasisForm, Bound};
use self::region::{Ray, Region};
use self::span::norm;

/// The algebra is dense.
const MOST_ACTIVITIES: usize = 300;
const MOST_CONSTRAINTS: usize = 600;
pub const DEFAULT_ROUNDS: u64 = 300;
/// The lift's first cost, against a preference of length 1, and the factor by which that is raised.
const PENALTY: f64 = 100.0;

#[derive(Debug, Clone, PartialEq)]
pub enum Ending {
    /// The test has passed. `prices` are the rise in the returns for each unit of a row's side.
    Optimal { levels: Vec<f64>, prices: Vec<f64> },
    /// These rows, and the bounds of these activities, cannot all hold.
    Infeasible { rows: Vec<usize>, activities: Vec<usize> },
    /// The region has a point, and a ray along which the preference grows.
    Unbounded,
    /// By `proceed`, or else because rounding leaves no way on. It has the best admissible point, if any.
    Stopped { levels: Option<Vec<f64>>, is_stuck: bool },
}

#[derive(Debug, Clone, Serialize)]
pub struct Round {
    pub round: u64,
    /// Whether the round works its way into the admissible region.
    pub entering: bool,
    /// The best admissible point's value, in the model's sense.
    pub objective: Option<f64>,
    /// The sum of the variables' logarithms, where the round starts.
    pub potential: f64,
    /// The weight of the potential's gradient in the best mix.
    pub mix: f64,
    /// The rows or activities whose bounds rank first.
    pub ranking: Vec<String>,
    pub tentative_optimum_is_admissible: bool,
    pub test_passed: bool,
}

impl std::fmt::Display for Round {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "round {}{}: best {}; potential {}; mix {}; first in rank {}; tentative optimum {}; test {}",
            self.round,
            if self.entering { " (entering)" } else { "" },
            self.objective.map_or("-".into(), |objective| figure(objective, 10)),
            figure(self.potential, 5),
            figure(self.mix, 3),
            list(&self.ranking),
            if self.tentative_optimum_is_admissible { "admissible" } else { "outside" },
            if self.test_passed { "passed" } else { "failed" },
        )
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "the double gradient method takes up to {MOST_ACTIVITIES} activities and {MOST_CONSTRAINTS} constraints, \
     and this model has {activities} and {constraints}"
)]
pub struct TooLarge {
    activities: usize,
    constraints: usize,
}

pub fn check_size(lp: &Lp) -> Result<(), TooLarge> {
    let (activities, constraints) = (lp.bounds.len(), lp.sides.iter().filter(|sides| !sides.is_free()).count());
    if activities > MOST_ACTIVITIES || constraints > MOST_CONSTRAINTS {
        return Err(TooLarge { activities, constraints });
    }
    Ok(())
}

/// `proceed` hears of each round, and says whether there may be another.
pub fn solve(lp: &Lp, proceed: &mut dyn FnMut(&Round) -> bool) -> Ending {
    let form = BasisForm::of(lp);
    let mut search = Climb { lp, form: &form, proceed, rounds: 0, may_go_on: true, best: None };
    search.run().unwrap_or_else(|| Ending::Stopped { levels: search.best.take(), is_stuck: search.may_go_on })
}

struct Climb<'a> {
    lp: &'a Lp,
    form: &'a BasisForm,
    proceed: &'a mut dyn FnMut(&Round) -> bool,
    rounds: u64,
    may_go_on: bool,
    /// Admissible levels.
    best: Option<Vec<f64>>,
}

enum Reached {
    /// A corner, with each variable's cost.
    Optimum(Vec<f64>, Vec<f64>),
    Ray(Vec<f64>),
    /// While entering: a point with no variable at zero.
    Inside(Vec<f64>),
}

impl Climb<'_> {
    fn run(&mut self) -> Option<Ending> {
        let (plain, dimension) = (&self.form.region, self.form.region.preference.len());
        if let Some(row) = self.form.impossible {
            return Some(Ending::Infeasible { rows: vec![row], activities: Vec::new() });
        }
        let start = [vec![0.0; dimension], vec![2.0 * plain.size]].concat();
        let entering = lifted(plain, vec![0.0; dimension], 1.0, -plain.size);
        let (inner, corner) = match self.rounds_in(&entering, start.clone(), true)? {
            Reached::Inside(point) => (Some(point[..dimension].to_vec()), point),
            Reached::Optimum(corner, costs)
                if !self.is_plan(&self.form.levels(&corner)) || has_lift(plain, &corner, &costs) =>
            {
                return (corner[dimension] > 0.0).then(|| self.conflict(&costs));
            }
            Reached::Optimum(corner, _) => (None, corner),
            Reached::Ray(_) => return None,
        };
        let length = norm(&plain.preference);
        if self.form.has_free_gain {
            return Some(Ending::Unbounded);
        } else if length == 0.0 {
            return self.optimum(&corner, &[]);
        } else if let Some(inner) = inner {
            return match self.rounds_in(plain, inner, false)? {
                Reached::Optimum(corner, costs) => self.optimum(&corner, &costs),
                _ => Some(Ending::Unbounded),
            };
        }
        // Equations leave the region no inside. So the lift stays, at a cost that is raised until it ends at zero.
        for penalty in (1..=6).map(|raises| length * PENALTY.powi(raises)) {
            match self.rounds_in(&lifted(plain, plain.preference.clone(), penalty, 0.0), start.clone(), false)? {
                Reached::Optimum(corner, costs) if !has_lift(plain, &corner, &costs) => {
                    return self.optimum(&corner, &costs);
                }
                Reached::Ray(ray) if ray[dimension] <= NO_LIFT * norm(&ray) => return Some(Ending::Unbounded),
                _ => {}
            }
        }
        None
    }

    /// `None` if it has to stop.
    fn rounds_in(&mut self, region: &Region, mut point: Vec<f64>, entering: bool) -> Option<Reached> {
        while self.may_go_on && region.variables(&point).iter().all(|&variable| variable > 0.0) {
            let shot = match region.shoot(&point) {
                Ok(shot) => shot,
                Err(Ray(ray)) => return ray.iter().all(|value| value.is_finite()).then_some(Reached::Ray(ray)),
            };
            let tentative = region.tentative_optimum(&shot.ranking);
            let is_admissible = region.admits(&tentative);
            let is_better = region.value(&tentative) >= region.value(&shot.break_out);
            let corner = match (is_admissible, is_better) {
                (true, true) => Ok(tentative),
                (false, true) => region.corner_from(&region.towards(&shot.break_out, &tentative)),
                (_, false) => region.corner_from(&shot.break_out),
            };
            let corner = match corner {
                Ok(corner) => corner,
                Err(Ray(ray)) => return Some(Reached::Ray(ray)),
            };
            let costs = region.admits(&corner).then(|| optimality::test(region, &corner)).flatten();
            self.note(&corner);
            self.rounds += 1;
            let round = Round {
                round: self.rounds,
                entering,
                objective: self.best.as_ref().map(|levels| self.lp.value(levels)),
                potential: shot.potential,
                mix: shot.mix,
                ranking: shot.ranking.iter().filter_map(|&variable| self.name(variable)).take(2).collect(),
                tentative_optimum_is_admissible: is_admissible,
                test_passed: costs.is_some(),
            };
            self.may_go_on = (self.proceed)(&round);
            if entering && corner[corner.len() - 1] < -WELL_INSIDE * self.form.region.size {
                return Some(Reached::Inside(corner));
            } else if let Some(costs) = costs {
                return Some(Reached::Optimum(corner, costs));
            }
            let next = region.inward(&corner, &point);
            if region.value(&next) <= region.value(&point) || !region.value(&next).is_finite() {
                return None;
            }
            point = next;
        }
        None
    }

    fn name(&self, variable: usize) -> Option<String> {
        Some(match self.form.bounds.get(variable)?.0 {
            Bound::Row(row) => self.lp.constraints[row].to_owned(),
            Bound::Activity(column) => self.lp.activities[column].to_owned(),
        })
    }

    /// By the LP's own rows, with nothing of this method's scaling.
    fn is_plan(&self, levels: &[f64]) -> bool {
        let Lp { matrix, sides, bounds, .. } = self.lp;
        breaches::of_levels(matrix, sides, bounds, levels).all(|breach| breach.share <= PROPOSAL_BREACH)
    }

    fn note(&mut self, point: &[f64]) {
        let (levels, sign) = (self.form.levels(point), self.lp.sense.sign());
        let is_better = |best: &Vec<f64>| sign * self.lp.value(best) < sign * self.lp.value(&levels);
        if self.is_plan(&levels) && self.best.as_ref().is_none_or(is_better) {
            self.best = Some(levels);
        }
    }

    fn optimum(&self, corner: &[f64], costs: &[f64]) -> Option<Ending> {
        let levels: Vec<f64> = self.form.levels(corner);
        let length = norm(&levels);
        let tidy = |(&level, bounds): (&f64, &Interval)| bounds.nearest(unless_within(CORNER_TRACE, level, length));
        let tidied: Vec<f64> = levels.iter().zip(&self.lp.bounds).map(tidy).collect();
        let levels = [tidied, levels].into_iter().find(|levels| self.is_plan(levels))?;
        Some(Ending::Optimal { levels, prices: self.form.prices(costs, self.lp.sides.len()) })
    }

    fn conflict(&self, costs: &[f64]) -> Ending {
        let (mut rows, mut activities) = (Vec::new(), Vec::new());
        for ((bound, _), _) in self.form.bounds.iter().zip(costs).filter(|(_, cost)| **cost > CONFLICT_COST) {
            match *bound {
                Bound::Row(row) => rows.push(row),
                Bound::Activity(column) => activities.push(column),
            }
        }
        rows.dedup();
        activities.dedup();
        Ending::Infeasible { rows, activities }
    }
}

/// With one more coordinate, the lift, which is added to every variable, costs `penalty`, and is at least `least`.
fn lifted(plain: &Region, preference: Vec<f64>, penalty: f64, least: f64) -> Region {
    let half = std::f64::consts::FRAC_1_SQRT_2;
    let normals = plain.normals.iter().map(|normal| normal.iter().chain(&[1.0]).map(|value| half * value).collect());
    Region {
        normals: normals.chain([[vec![0.0; preference.len()], vec![1.0]].concat()]).collect(),
        constants: plain.constants.iter().map(|constant| half * constant).chain([-least]).collect(),
        preference: [preference, vec![-penalty]].concat(),
        size: plain.size,
    }
}

fn has_lift(plain: &Region, corner: &[f64], costs: &[f64]) -> bool {
    let binding = plain.constants.iter().zip(costs).filter(|(_, cost)| **cost > 0.0);
    let least = LEAST_TERMS + POINT_TERMS * norm(corner);
    corner[corner.len() - 1] > NO_LIFT * binding.fold(least, |size, (constant, _)| constant.abs().max(size))
}
