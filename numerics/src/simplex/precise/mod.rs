//! The primal simplex method in double-double arithmetic. It finishes an LP on which HiGHS's answer fails its test.
//!
//! It has no absolute tolerance and needs no scaling. The arithmetic is as good as exact, but the data are rounded. So
//! a pivot, a gain or a contradiction counts only if a small relative change in the entries could not undo it.

mod basis;
mod inverse;

use counterplan_model::Interval;
use counterplan_model::lp::Verdict;
use counterplan_model::tolerance::{CANCELLED, NOISE, PLAN_TOLERANCE, SOLVED};
use qd::Quad;

use self::basis::Basis;
use self::inverse::quad;
use super::problem::Problem;

/// It gives up after about so many multiplications, which take some seconds.
const MOST_WORK: usize = 100_000_000;
const PIVOTS_PER_DIMENSION: usize = 20;
const PIVOTS_PER_INVERSE: usize = 40;
/// After so many pivots in a row that do not move, Bland's rule keeps them from going in circles.
const IDLE_PIVOTS: usize = 30;
/// How often an optimum that rounding has left outside its limits is brought back.
const SECOND_LOOKS: usize = 3;
/// Rounding in a gain is moved to a column whose terms are this many times larger.
const ROOMIER: f64 = 16.0;

struct PreciseSimplex<'a> {
    basis: Basis<'a>,
    row_floors: Vec<f64>,
    /// By variable: its largest entry, as a share of that row's.
    lengths: Vec<f64>,
    /// Variables whose gain at this basis is rounding.
    passed_over: Vec<bool>,
    /// Variables that have been within their limits. What rounding then does to them calls for no new first phase.
    has_arrived: Vec<bool>,
    idle_pivots: usize,
}

/// The direction in which one variable rises or falls, and the basic ones follow.
struct Edge {
    entering: usize,
    way: f64,
    /// By position. A basic variable changes by `-way` times its entry.
    column: Vec<Quad>,
}

/// Starts from this basis and these values, which are by column and then by row. `None` if that takes too long.
///
/// In a degenerate LP rounding puts many basic variables just outside their limits, and bringing them all back can take
/// thousands of pivots. So that waits until there is an optimum, and is left out if that one holds and `will_do`.
pub(super) fn finish(problem: &Problem, is_basic: Vec<bool>, values: &[f64], will_do: bool) -> Option<Verdict> {
    let basis = Basis::new(problem, is_basic, values);
    let length = |variable| {
        let sizes = basis.entries(variable).map(|(row, value)| (value / basis.row_sizes[row]).abs());
        sizes.fold(f64::MIN_POSITIVE, f64::max)
    };
    let mut search = PreciseSimplex {
        lengths: (0..values.len()).map(length).collect(),
        row_floors: problem.row_floors(),
        passed_over: vec![false; values.len()],
        has_arrived: vec![false; values.len()],
        idle_pivots: 0,
        basis,
    };
    search.overlook_rounding();
    let (mut second_looks, mut good_enough) = (0..SECOND_LOOKS, None);
    for pivot in 1..1_000 + PIVOTS_PER_DIMENSION * values.len() {
        match search.pivot() {
            Some(Verdict::Optimal { levels, prices }) => {
                let holds = problem.is_optimum(&levels, &prices);
                // A long run of pivots on the data's rounding can lose the rows.
                let is_near = !problem.is_large() || problem.is_roughly_met(&levels, PLAN_TOLERANCE);
                let optimum = Some(Verdict::Optimal { levels, prices });
                if holds && will_do || second_looks.next().is_none() || !search.look_again() {
                    return if holds { optimum } else { good_enough.or(optimum.filter(|_| is_near)) };
                }
                good_enough = optimum.filter(|_| holds).or(good_enough);
            }
            // A ray counts only from a program.
            Some(Verdict::Unbounded { .. }) if second_looks.next().is_some() && search.look_again() => {}
            Some(answer) => return Some(answer),
            None => {}
        }
        search.basis.inverse.work += 2 * problem.matrix.entries() + values.len();
        if search.basis.inverse.work > MOST_WORK {
            break;
        }
        if pivot % PIVOTS_PER_INVERSE == 0 {
            search.basis.invert(0.0);
        }
    }
    good_enough
}

impl PreciseSimplex<'_> {
    /// One step of the first phase if a basic variable is outside its limits, and else of the second.
    fn pivot(&mut self) -> Option<Verdict> {
        let (row_terms, pulls) = self.pulls();
        let is_feasible = pulls.iter().all(|&pull| pull == 0.0);
        let returns: Vec<f64> = match is_feasible {
            true => self.basis.basic.iter().map(|&variable| self.own_return(variable, true).0).collect(),
            false => pulls.clone(),
        };
        let prices = self.basis.prices(returns.into_iter().enumerate());
        loop {
            let Some((mut edge, gain)) = self.best_edge(&prices, is_feasible) else {
                let prices = self.rounded(&prices);
                return if is_feasible {
                    Some(self.optimum(prices))
                } else {
                    self.contradiction(prices, &pulls, &row_terms)
                };
            };
            let terms = |(variable, step): (usize, f64)| self.gain(variable, &prices, is_feasible).1 * step.abs();
            let terms: Vec<f64> = self.steps(&edge).map(terms).collect();
            let share = gain / terms.iter().sum::<f64>();
            let blocking = if share > NOISE { Some(self.ratio_test(&mut edge, &pulls)) } else { None };
            match blocking {
                Some(Some((position, limit))) => self.advance(&edge, position, limit),
                Some(None) if is_feasible && share > SOLVED => {
                    return Some(Verdict::Unbounded { ray: self.ray(&edge) });
                }
                _ if self.hide_rounding(&mut edge, &terms) => {}
                _ => {
                    self.passed_over[edge.entering] = true;
                    continue;
                }
            }
            self.passed_over.fill(false);
            return None;
        }
    }

    /// The rows' terms, and each basic variable's [`Self::pull`].
    fn pulls(&mut self) -> (Vec<f64>, Vec<f64>) {
        let row_terms = self.basis.row_terms(self.basis.values.iter().map(|value| value.0).enumerate());
        let pull = |&variable: &usize| if self.has_arrived[variable] { 0.0 } else { self.pull(variable, &row_terms) };
        let pulls: Vec<f64> = self.basis.basic.iter().map(pull).collect();
        self.has_arrived.fill(true);
        self.basis.basic.iter().zip(&pulls).for_each(|(&variable, &pull)| self.has_arrived[variable] = pull == 0.0);
        (row_terms, pulls)
    }

    /// Takes the variables for arrived if no row would show their excess to a test of the answer.
    fn overlook_rounding(&mut self) {
        let row_terms = self.basis.row_terms(self.basis.values.iter().map(|value| value.0).enumerate());
        let is_small = |variable: usize| {
            let excess = self.excess(variable);
            let allowed = |row: usize| 0.5 * SOLVED * row_terms[row].max(self.row_floors[row]);
            self.basis.entries(variable).all(|(row, value)| (value * excess).abs() <= allowed(row))
        };
        self.has_arrived = (0..self.has_arrived.len()).map(is_small).collect();
    }

    /// Tells whether any variable is outside its limits after all.
    fn look_again(&mut self) -> bool {
        self.has_arrived.fill(false);
        self.passed_over.fill(false);
        self.pulls().1.iter().any(|&pull| pull != 0.0)
    }

    /// In the first phase: the return that draws a variable back within its limits. Zero if it is there, or if moving
    /// it there would change no row by more than rounding.
    fn pull(&self, variable: usize, row_terms: &[f64]) -> f64 {
        let excess = self.excess(variable);
        let shows = |(row, value): (usize, f64)| {
            (value * excess).abs() > 0.1 * CANCELLED * row_terms[row].max(CANCELLED * self.row_floors[row])
        };
        if excess != 0.0 && self.basis.entries(variable).any(shows) {
            -excess.signum() * self.lengths[variable]
        } else {
            0.0
        }
    }

    /// How far a variable is above its limits, or if negative below.
    fn excess(&self, variable: usize) -> f64 {
        let (value, limits) = (self.basis.values[variable], self.basis.limits[variable]);
        let beyond = |limit: f64| (value.0 - limit) + value.1;
        beyond(limits.upper).max(0.0) + beyond(limits.lower).min(0.0)
    }

    /// With its terms.
    fn own_return(&self, variable: usize, counts: bool) -> (f64, f64) {
        let Problem { returns, return_terms, .. } = self.basis.problem;
        returns.get(variable).filter(|_| counts).map_or((0.0, 0.0), |&own| (own, return_terms[variable]))
    }

    /// The reduced return, and its terms.
    fn gain(&self, variable: usize, prices: &[Quad], with_own: bool) -> (f64, f64) {
        let (own, mut terms) = self.own_return(variable, with_own);
        let mut gain = quad(own);
        for (row, value) in self.basis.entries(variable).filter(|(row, _)| prices[*row].0 != 0.0) {
            let charge = quad(value) * prices[row];
            (gain, terms) = (gain.sub_accurate(charge), terms + charge.0.abs());
        }
        (gain.0, terms)
    }

    fn best_edge(&mut self, prices: &[Quad], with_own: bool) -> Option<(Edge, f64)> {
        let Basis { is_basic, limits, values, .. } = &self.basis;
        let mut candidates = (0..values.len()).filter(|&at| !is_basic[at] && !self.passed_over[at]).filter_map(|at| {
            let (gain, terms) = self.gain(at, prices, with_own);
            (gain.abs() > NOISE * terms && quad(limits[at].best_end(gain)) != values[at]).then_some((at, gain))
        });
        let steepness = |&(at, gain): &(usize, f64)| gain.abs() / self.lengths[at];
        let (entering, gain) = match self.idle_pivots > IDLE_PIVOTS {
            true => candidates.next(),
            false => candidates.max_by(|a, b| steepness(a).total_cmp(&steepness(b))),
        }?;
        Some((Edge { entering, way: gain.signum(), column: self.basis.expressed(entering) }, gain.abs()))
    }

    /// The change of each basic variable, and last of the entering one.
    fn steps<'s>(&'s self, edge: &'s Edge) -> impl Iterator<Item = (usize, f64)> + 's {
        let basic = self.basis.basic.iter().zip(&edge.column).map(|(&variable, entry)| (variable, -edge.way * entry.0));
        basic.chain([(edge.entering, edge.way)])
    }

    /// Whether an entry of the edge is more than the data's rounding could make of a zero. If not, it is cleared.
    fn is_pivot(&mut self, edge: &mut Edge, position: usize) -> bool {
        let line = self.basis.prices([(position, 1.0)].into_iter());
        let terms: f64 =
            self.basis.row_terms(self.steps(edge)).iter().zip(line).map(|(terms, by)| terms * by.0.abs()).sum();
        let holds = edge.column[position].0.abs() > NOISE * terms;
        if !holds {
            edge.column[position] = Quad::ZERO;
        }
        holds
    }

    /// The first variable to meet a limit: its position unless it is the entering one, and that limit.
    fn ratio_test(&mut self, edge: &mut Edge, pulls: &[f64]) -> Option<(Option<usize>, f64)> {
        loop {
            let meeting = |(position, (variable, step)): (usize, (usize, f64))| {
                let (limits, value) = (self.basis.limits[variable], self.basis.values[variable]);
                let limit = match pulls.get(position).filter(|pull| **pull != 0.0) {
                    Some(pull) if pull * step > 0.0 => limits.best_end(-step),
                    Some(_) => return None,
                    None => limits.best_end(step),
                };
                let length = (((limit - value.0) - value.1) / step).max(0.0);
                let rank =
                    if self.idle_pivots > IDLE_PIVOTS { variable as f64 } else { -step.abs() * self.lengths[variable] };
                (step != 0.0 && limit.is_finite()).then_some((length, rank, position, limit))
            };
            let meetings = self.steps(edge).enumerate().filter_map(meeting);
            let (length, _, position, limit) = meetings.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
            let position = Some(position).filter(|&position| position < pulls.len());
            if position.is_none_or(|position| self.is_pivot(edge, position)) {
                self.idle_pivots = if length > 0.0 { 0 } else { self.idle_pivots + 1 };
                return Some((position, limit));
            }
        }
    }

    fn advance(&mut self, edge: &Edge, position: Option<usize>, limit: f64) {
        let stopped = position.map_or(edge.entering, |position| self.basis.basic[position]);
        // One that rounding has put past its limit stays there, or the entering one would step back.
        let is_past = position.is_some_and(|position| self.excess(stopped) * edge.way * edge.column[position].0 < 0.0);
        if is_past {
            self.widen(stopped, self.basis.values[stopped].0);
        }
        self.basis.values[stopped] = quad(if is_past { self.basis.values[stopped].0 } else { limit });
        position.into_iter().for_each(|position| self.basis.exchange(position, edge.entering, &edge.column));
        self.basis.settle();
    }

    fn widen(&mut self, variable: usize, to: f64) {
        let limits = &mut self.basis.limits[variable];
        *limits = Interval::new(limits.lower.min(to), limits.upper.max(to));
    }

    /// For an edge whose gain is rounding: makes the variable with the largest terms the one that shows it, by taking
    /// that out of the basis where it stands. Tells whether there was such a one.
    fn hide_rounding(&mut self, edge: &mut Edge, terms: &[f64]) -> bool {
        let (own, basic) = terms.split_last().expect("the entering variable has terms");
        let roomiest = (0..basic.len()).max_by(|&a, &b| basic[a].total_cmp(&basic[b]));
        let Some(position) = roomiest.filter(|&at| basic[at] > ROOMIER * own && self.is_pivot(edge, at)) else {
            return false;
        };
        let leaving = self.basis.basic[position];
        self.basis.exchange(position, edge.entering, &edge.column);
        self.basis.values[leaving] = quad(self.basis.limits[leaving].nearest(self.basis.values[leaving].0));
        self.basis.settle();
        true
    }

    /// Without those that no side backs.
    fn rounded(&self, prices: &[Quad]) -> Vec<f64> {
        let columns = self.basis.columns();
        let backed = |(row, price): (usize, &Quad)| {
            let (limits, value) = (self.basis.limits[columns + row], self.basis.values[columns + row]);
            let binds = self.basis.is_basic[columns + row] || limits.best_end(price.0) == value.0;
            if binds { limits.bounded_slope(price.0) } else { 0.0 }
        };
        prices.iter().enumerate().map(backed).collect()
    }

    fn optimum(&self, prices: Vec<f64>) -> Verdict {
        let levels =
            self.basis.problem.bounds.iter().zip(&self.basis.values).map(|(bounds, value)| bounds.nearest(value.0));
        Verdict::Optimal { levels: levels.collect(), prices }
    }

    fn ray(&self, edge: &Edge) -> Vec<f64> {
        let mut ray = vec![0.0; self.basis.values.len()];
        self.steps(edge).for_each(|(variable, step)| ray[variable] = step);
        ray.truncate(self.basis.columns());
        ray
    }

    /// At the end of a first phase that failed. If what is missing is only rounding, the row with the largest terms
    /// gives way by that much, and the search goes on.
    fn contradiction(&mut self, multipliers: Vec<f64>, pulls: &[f64], row_terms: &[f64]) -> Option<Verdict> {
        let missing: f64 =
            self.basis.basic.iter().zip(pulls).map(|(&variable, pull)| -pull * self.excess(variable)).sum();
        let terms = |row: usize| multipliers[row].abs() * row_terms[row];
        let roomiest = (0..multipliers.len()).max_by(|&a, &b| terms(a).total_cmp(&terms(b)))?;
        if missing > 0.5 * SOLVED * (0..multipliers.len()).map(terms).sum::<f64>() {
            return Some(Verdict::Infeasible { multipliers });
        }
        let (variable, multiplier) = (self.basis.columns() + roomiest, multipliers[roomiest]);
        let side = self.basis.limits[variable].best_end(multiplier);
        let least = f64::EPSILON * side.abs();
        self.widen(variable, side + multiplier.signum() * (1.01 * missing / multiplier.abs()).max(least));
        self.passed_over.fill(false);
        None
    }
}
