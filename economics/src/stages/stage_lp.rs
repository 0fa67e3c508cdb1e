//! One stage in one situation, as an LP. Both methods are built from it.

use counterplan_model::lp::{Lp, Sense};
use counterplan_model::{Interval, Matrix};

use super::chain::{Chain, Constraint, Figure, Situation, Step, Terms, Utility, Variable};

/// An LP to be maximised, whose rows and columns come in any order.
#[derive(Default)]
pub(super) struct Draft {
    lp: Lp,
    entries: Vec<(usize, usize, f64)>,
}

impl Draft {
    pub fn column(&mut self, name: &str, objective: f64, bounds: Interval) -> usize {
        self.lp.push_activity(name, objective, bounds, []);
        self.lp.bounds.len() - 1
    }

    pub fn row(&mut self, name: &str, sides: Interval, entries: impl IntoIterator<Item = (usize, f64)>) {
        let row = self.lp.sides.len();
        self.entries.extend(entries.into_iter().map(|(column, value)| (row, column, value)));
        self.lp.constraints.push(name);
        self.lp.sides.push(sides);
    }

    /// Adds another LP, with its objective times `weight` and a `tag` after each name. A column may be `shared` with
    /// one that is there already. Returns the first new column.
    pub fn append(&mut self, lp: &Lp, weight: f64, tag: &str, shared: impl Fn(usize) -> Option<usize>) -> usize {
        let (top, first) = (self.lp.sides.len(), self.lp.bounds.len());
        lp.constraints.iter().zip(&lp.sides).for_each(|(name, &sides)| self.row(&format!("{name}{tag}"), sides, []));
        for (column, name) in lp.activities.iter().enumerate() {
            let (gain, bounds) = (weight * lp.objective[column], lp.bounds[column]);
            let place = shared(column).unwrap_or_else(|| self.column(&format!("{name}{tag}"), 0.0, bounds));
            self.lp.objective[place] += gain;
            self.lp.bounds[place] = self.lp.bounds[place].intersect(bounds);
            self.entries.extend(lp.matrix.column(column).map(|(row, value)| (top + row, place, value)));
        }
        first
    }

    pub fn finish(self) -> Lp {
        let Self { lp, entries } = self;
        Lp { sense: Sense::Maximise, matrix: Matrix::from_triplets(lp.sides.len(), lp.bounds.len(), entries), ..lp }
    }

    /// The column is the sum of one piece for each slope. Since the slopes fall, the pieces fill up in order.
    fn utility(&mut self, column: usize, utility: &Utility, weight: f64) {
        if utility.breaks.is_empty() {
            self.lp.objective[column] += weight * utility.slopes.first().unwrap_or(&0.0);
            return;
        }
        let (name, mut entries) = (self.lp.activities[column].to_owned(), vec![(column, -1.0)]);
        for (piece, slope) in utility.slopes.iter().enumerate() {
            let from = piece.checked_sub(1).map_or(f64::NEG_INFINITY, |before| utility.breaks[before]);
            let reach = Interval::new(from, utility.breaks.get(piece).copied().unwrap_or(f64::INFINITY));
            // Each piece counts from its point nearest to zero.
            let bounds = reach.shifted(-reach.nearest(0.0));
            entries.push((self.column(&format!("piece{}:{name}", piece + 1), weight * slope, bounds), 1.0));
        }
        self.row(&format!("utility:{name}"), Interval::exactly(0.0), entries);
    }
}

impl Chain {
    /// The columns start with the states, the decisions and the next states. Nothing fixes the states yet.
    pub(super) fn stage_lp(&self, situation: Situation) -> Lp {
        let (mut stage, is_last) = (Draft::default(), situation.stage + 1 == self.stages);
        let value = |figure: &Figure| self.figure(figure, situation);
        let interval = |[lower, upper]: &[Figure; 2]| Interval::new(value(lower), value(upper));
        let entries = |terms: &Terms| Vec::from_iter(terms.iter().map(|(column, figure)| (*column, value(figure))));
        for variable in &self.variables {
            stage.column(&variable.name, 0.0, interval(&variable.bounds));
        }
        for (Variable { name, bounds: [lower, upper], .. }, state) in self.variables.iter().zip(&self.states) {
            // What is given outright holds after the last stage too, and spares feasibility cuts before it.
            let end = |figure: &Figure, none: f64| match figure {
                Figure::Given(_) => self.figure(figure, Situation { stage: situation.stage + 1, ..situation }),
                Figure::Parameter { .. } if is_last => value(figure),
                Figure::Parameter { .. } => none,
            };
            let mut bounds = Interval::new(end(lower, f64::NEG_INFINITY), end(upper, f64::INFINITY));
            if is_last {
                bounds = bounds.intersect(Interval::new(state.terminal_bounds[0], state.terminal_bounds[1]));
            }
            let next = stage.column(&format!("next:{name}"), 0.0, bounds);
            let motion = entries(&state.next).into_iter().chain([(next, -1.0)]);
            stage.row(&format!("motion:{name}"), Interval::exactly(-value(&state.inflow)), motion);
        }
        for Constraint { name, terms, sides } in &self.constraints {
            stage.row(&format!("constraint:{name}"), interval(sides), entries(terms));
        }
        let own = self.variables.iter().map(|variable| (&variable.utility, 1.0));
        let terminal = self.states.iter().filter(|_| is_last).map(|state| (&state.terminal, self.discount));
        for (column, (utility, factor)) in own.chain(terminal).enumerate() {
            stage.utility(column, utility, factor * utility.weight.as_ref().map_or(1.0, value));
        }
        stage.finish()
    }

    /// `span` stages from this one on as one LP, in the first one's terms, with the first column of each.
    pub(super) fn block_lp(&self, situation: Situation, span: usize) -> (Lp, Vec<usize>) {
        let (mut block, mut firsts) = (Draft::default(), Vec::<usize>::new());
        for (depth, stage) in (situation.stage..self.stages).take(span).enumerate() {
            let lp = self.stage_lp(Situation { stage, ..situation });
            let first = block.append(&lp, self.discount.powi(depth as i32), "", |_| None);
            if let Some(next) = firsts.last().map(|before| before + self.variables.len()) {
                for state in 0..self.states.len() {
                    block.row("", Interval::exactly(0.0), [(first + state, 1.0), (next + state, -1.0)]);
                }
            }
            firsts.push(first);
        }
        (block.finish(), firsts)
    }

    /// From the levels of a stage's columns.
    pub(super) fn step(&self, levels: &[f64]) -> Step {
        let (states, next) = (self.states.len(), self.variables.len());
        let part = |from: usize, to: usize| levels[from..to].iter().map(|level| level + 0.0).collect();
        Step { states: part(0, states), decisions: part(states, next), next_states: part(next, next + states) }
    }
}
