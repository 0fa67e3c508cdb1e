//! Keeps a sector's proposals near, where its LP has vertices at far bounds.
//!
//! A blend of programs at +1e10 and -1e10 has no digits left for a level near 1. So the sector proposes its best program
//! within a box, and reports what lies outside as slack. The box widens only where the plan presses on it.

use counterplan_model::Interval;
use counterplan_model::cancel::Cancel;
use counterplan_model::lp::Verdict;
use counterplan_model::sums::Margin;
use counterplan_model::tolerance::SOLVED;
use counterplan_numerics::simplex::{Change, Simplex, SolverError};

use crate::program::Program;

const WIDENING: f64 = 32.0;
/// A model whose levels are simply large would else need a widening for each of its activities.
const SELECTIVE_WIDENINGS: u32 = 8;

pub(crate) struct Boxed {
    simplex: Simplex,
    pub far: f64,
    /// By activity.
    room: Vec<Interval>,
    widenings: u32,
}

fn room(bounds: Interval, far: f64) -> Interval {
    bounds.intersect(Interval::new(-far, far).shifted(bounds.nearest(0.0)))
}

pub(crate) fn is_near(program: &Program, levels: &[f64], far: f64) -> bool {
    let mut columns = levels.iter().zip(&program.bounds);
    columns.all(|(&level, &bounds)| level.abs() <= far || room(bounds, far).distance(level) == 0.0)
}

impl Boxed {
    pub fn new(program: &Program, far: f64) -> Result<Self, SolverError> {
        let room: Vec<Interval> = program.bounds.iter().map(|&bounds| room(bounds, far)).collect();
        Ok(Self { simplex: Simplex::new(&program.own, &room, &program.own_sides)?, far, room, widenings: 0 })
    }

    /// The best program in the box, and whether the box holds it back. `None` if no widening makes room for one.
    pub fn best(
        &mut self,
        program: &Program,
        (returns, terms): (&[f64], &[f64]),
        mut widen: bool,
        cancel: &Cancel,
    ) -> Result<Option<(Vec<f64>, bool)>, SolverError> {
        self.simplex.set_net_returns(returns, terms)?;
        loop {
            let pressed = match self.simplex.solve(Change::Prices, cancel)? {
                Verdict::Optimal { levels, prices } => {
                    let pressed = self.pressed(program, |column| (returns[column], terms[column]), &prices);
                    if pressed.is_empty() || !std::mem::take(&mut widen) {
                        return Ok(Some((levels, !pressed.is_empty())));
                    }
                    pressed
                }
                Verdict::Infeasible { multipliers } if !multipliers.is_empty() => {
                    self.pressed(program, |_| (0.0, 0.0), &multipliers)
                }
                _ => Vec::new(),
            };
            if pressed.is_empty() {
                return Ok(None);
            }
            self.widen(program, pressed)?;
        }
    }

    /// The activities whose reduced costs point to an end of the box that is not their own bound, each with the way.
    fn pressed(&self, program: &Program, own: impl Fn(usize) -> (f64, f64), prices: &[f64]) -> Vec<(usize, f64)> {
        let presses = |column: usize| {
            let (own, terms) = own(column);
            let margin = Margin::of(own, program.own.column(column).map(|(row, value)| (value, prices[row])));
            let is_boxed = self.room[column].best_end(margin.gain) != program.bounds[column].best_end(margin.gain);
            (is_boxed && margin.gain.abs() > SOLVED * (margin.terms + terms)).then_some((column, margin.gain.signum()))
        };
        (0..self.room.len()).filter_map(presses).collect()
    }

    fn widen(&mut self, program: &Program, mut pressed: Vec<(usize, f64)>) -> Result<(), SolverError> {
        self.widenings += 1;
        if self.widenings > SELECTIVE_WIDENINGS {
            pressed = (0..self.room.len()).flat_map(|column| [(column, -1.0), (column, 1.0)]).collect();
        }
        for (column, way) in pressed {
            let (old, bounds) = (self.room[column], program.bounds[column]);
            let wider = room(bounds, WIDENING * (old.best_end(way) - bounds.nearest(0.0)).abs().max(self.far));
            self.room[column] =
                if way > 0.0 { Interval::new(old.lower, wider.upper) } else { Interval::new(wider.lower, old.upper) };
        }
        self.simplex.set_bounds(0, &self.room)
    }
}
