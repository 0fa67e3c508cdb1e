//! A simplex method and branch-and-bound in rational arithmetic. They have no tolerance and no scaling, and no code in
//! common with the solvers.

use counterplan_model::lp::Lp;
use num_rational::BigRational as Ratio;
use num_traits::{Signed, ToPrimitive, Zero};

#[derive(Debug, Clone, PartialEq)]
pub enum Truth {
    /// With the rows' prices, if no others are optimal.
    Optimal {
        value: f64,
        prices: Option<Vec<f64>>,
    },
    Infeasible,
    Unbounded,
}

/// The variables are the columns, and then the rows' sums. Each basic one is a line of multiples of the others.
#[derive(Clone)]
struct Tableau {
    limits: Vec<[Option<Ratio>; 2]>,
    values: Vec<Ratio>,
    basic: Vec<usize>,
    others: Vec<usize>,
    lines: Vec<Vec<Ratio>>,
}

fn exact(value: f64) -> Ratio {
    Ratio::from_float(value).unwrap()
}

/// For the LP relaxation.
pub fn judge(lp: &Lp) -> Truth {
    let Some(mut tableau) = Tableau::new(lp) else { return Truth::Infeasible };
    tableau.solve(lp).map_or_else(|no_optimum| no_optimum, |gains| tableau.optimum(lp, &gains))
}

/// With whole integers. The relaxation must not be unbounded, and the tree must be finite.
pub fn judge_whole(lp: &Lp) -> Truth {
    let (mut open, mut best) = (Vec::from_iter(Tableau::new(lp)), None::<Ratio>);
    let sign = exact(lp.sense.sign());
    while let Some(mut node) = open.pop() {
        match node.solve(lp) {
            Err(Truth::Infeasible) => continue,
            Err(_) => panic!("the relaxation is unbounded"),
            Ok(_) => {}
        }
        let value = &sign * node.value(lp);
        if best.as_ref().is_some_and(|best| value <= *best) {
            continue;
        }
        let Some(&column) = lp.integers.iter().find(|&&column| !node.values[column].is_integer()) else {
            best = Some(value);
            continue;
        };
        for (end, limit) in [(1, node.values[column].floor()), (0, node.values[column].ceil())] {
            let mut child = node.clone();
            child.limits[column][end] = Some(limit);
            open.push(child);
        }
    }
    best.map_or(Truth::Infeasible, |best| Truth::Optimal { value: (sign * best).to_f64().unwrap(), prices: None })
}

impl Tableau {
    /// `None` if some limits cross.
    fn new(lp: &Lp) -> Option<Self> {
        let (columns, all) = (lp.bounds.len(), [&lp.bounds[..], &lp.sides].concat());
        if all.iter().any(|limits| limits.lower > limits.upper) {
            return None;
        }
        let levels = lp.bounds.iter().map(|bounds| exact(bounds.nearest(0.0)));
        let mut tableau = Self {
            limits: all.iter().map(|limits| [limits.lower, limits.upper].map(Ratio::from_float)).collect(),
            values: levels.chain(lp.sides.iter().map(|_| Ratio::zero())).collect(),
            basic: (columns..all.len()).collect(),
            others: (0..columns).collect(),
            lines: vec![vec![Ratio::zero(); columns]; lp.sides.len()],
        };
        for column in 0..columns {
            for (row, entry) in lp.matrix.column(column) {
                let term = exact(entry) * &tableau.values[column];
                tableau.values[columns + row] += term;
                tableau.lines[row][column] = exact(entry);
            }
        }
        Some(tableau)
    }

    /// Goes on from its basis, and returns the reduced returns at the optimum.
    fn solve(&mut self, lp: &Lp) -> Result<Vec<Ratio>, Truth> {
        let returns: Vec<Ratio> = lp.returns().into_iter().chain(lp.sides.iter().map(|_| 0.0)).map(exact).collect();
        loop {
            // The first phase pulls each variable that is outside its limits towards them.
            let pulls: Vec<Ratio> = (0..self.values.len()).map(|variable| exact(self.pull(variable))).collect();
            let is_feasible = pulls.iter().all(Zero::is_zero);
            let gains = self.gains(if is_feasible { &returns } else { &pulls });
            let can_move = |&at: &usize| {
                let variable = self.others[at];
                !gains[at].is_zero()
                    && self.limits[variable][usize::from(gains[at].is_positive())].as_ref()
                        != Some(&self.values[variable])
            };
            // Bland's rule.
            match (0..self.others.len()).filter(can_move).min_by_key(|&at| self.others[at]) {
                Some(at) if self.advance(at, gains[at].signum()) => {}
                Some(_) => return Err(Truth::Unbounded),
                None if is_feasible => return Ok(gains),
                None => return Err(Truth::Infeasible),
            }
        }
    }

    fn value(&self, lp: &Lp) -> Ratio {
        lp.objective.iter().zip(&self.values).fold(exact(lp.constant), |sum, (&cost, level)| sum + exact(cost) * level)
    }

    fn pull(&self, variable: usize) -> f64 {
        let ([lower, upper], value) = (&self.limits[variable], &self.values[variable]);
        f64::from(lower.as_ref().is_some_and(|lower| value < lower))
            - f64::from(upper.as_ref().is_some_and(|upper| value > upper))
    }

    fn gains(&self, returns: &[Ratio]) -> Vec<Ratio> {
        let mut gains: Vec<Ratio> = self.others.iter().map(|&variable| returns[variable].clone()).collect();
        for (line, own) in self
            .lines
            .iter()
            .zip(self.basic.iter().map(|&variable| &returns[variable]))
            .filter(|line| !line.1.is_zero())
        {
            gains
                .iter_mut()
                .zip(line)
                .filter(|(_, entry)| !entry.is_zero())
                .for_each(|(gain, entry)| *gain += own * entry);
        }
        gains
    }

    /// Moves a variable as far as it goes. Tells whether that is not endless.
    fn advance(&mut self, at: usize, way: Ratio) -> bool {
        let basic = self.basic.iter().zip(&self.lines).map(|(&variable, line)| (variable, &line[at] * &way));
        let rates: Vec<(usize, Ratio)> =
            basic.chain([(self.others[at], way.clone())]).filter(|(_, rate)| !rate.is_zero()).collect();
        let room = |(variable, rate): &(usize, Ratio)| {
            let (pull, rises) = (self.pull(*variable), rate.is_positive());
            let limit = self.limits[*variable][usize::from(rises == (pull == 0.0))]
                .as_ref()
                .filter(|_| pull == 0.0 || rises == (pull > 0.0))?;
            Some(((limit - &self.values[*variable]) / rate, *variable))
        };
        let Some((length, stopped)) = rates.iter().filter_map(room).min() else { return false };
        rates.iter().for_each(|(variable, rate)| self.values[*variable] += rate * &length);
        if let Some(row) = self.basic.iter().position(|&variable| variable == stopped) {
            let pivot = std::mem::replace(&mut self.lines[row][at], exact(-1.0));
            let solved: Vec<Ratio> = self.lines[row].iter().map(|entry| -entry / &pivot).collect();
            for line in self.lines.iter_mut().filter(|line| !line[at].is_zero()) {
                let factor = std::mem::replace(&mut line[at], Ratio::zero());
                line.iter_mut()
                    .zip(&solved)
                    .filter(|(_, by)| !by.is_zero())
                    .for_each(|(entry, by)| *entry += &factor * by);
            }
            self.lines[row] = solved;
            std::mem::swap(&mut self.basic[row], &mut self.others[at]);
        }
        true
    }

    fn optimum(&self, lp: &Lp, gains: &[Ratio]) -> Truth {
        let value = self.value(lp);
        let mut prices = vec![0.0; lp.sides.len()];
        for (row, gain) in self
            .others
            .iter()
            .zip(gains)
            .filter_map(|(variable, gain)| Some((variable.checked_sub(lp.bounds.len())?, gain)))
        {
            prices[row] = lp.sense.sign() * gain.to_f64().unwrap();
        }
        // A variable that is all but at a limit leaves other prices all but optimal.
        let is_inside = |&variable: &usize| {
            self.limits[variable].iter().flatten().all(|limit| (limit - &self.values[variable]).abs() > exact(0.1))
        };
        Truth::Optimal { value: value.to_f64().unwrap(), prices: self.basic.iter().all(is_inside).then_some(prices) }
    }
}
