//! One stage in one situation, as an LP. Both methods are built from it.

use counterplan_model::lp::{Lp, Sense};
use counterplan_model::{Interval, Matrix};

use super::chain::{Chain, Figure, Situation, Step, Terms, Utility};

struct Builder<'a> {
    chain: &'a Chain,
    situation: Situation,
    lp: Lp,
    entries: Vec<(usize, usize, f64)>,
}

impl Chain {
    /// The columns start with the states, the decisions and the next states. Nothing fixes the states yet.
    pub(super) fn stage_lp(&self, situation: Situation) -> Lp {
        let mut stage =
            Builder { chain: self, situation, lp: Lp { sense: Sense::Maximise, ..Lp::default() }, entries: Vec::new() };
        let is_last = situation.stage + 1 == self.stages;
        for variable in &self.variables {
            stage.column(&variable.name, 0.0, stage.interval(&variable.bounds));
        }
        for (variable, state) in self.variables.iter().zip(&self.states) {
            // What is given outright holds after the last stage too, and spares feasibility cuts before it.
            let end = |figure: &Figure, none: f64| match figure {
                Figure::Given(_) => self.figure(figure, Situation { stage: situation.stage + 1, ..situation }),
                Figure::Parameter { .. } => {
                    if is_last {
                        self.figure(figure, situation)
                    } else {
                        none
                    }
                }
            };
            let mut bounds =
                Interval::new(end(&variable.bounds[0], f64::NEG_INFINITY), end(&variable.bounds[1], f64::INFINITY));
            if is_last {
                bounds = bounds.intersect(Interval::new(state.terminal_bounds[0], state.terminal_bounds[1]));
            }
            let next = stage.column(&format!("next:{}", variable.name), 0.0, bounds);
            let row = stage.row(
                &format!("motion:{}", variable.name),
                Interval::exactly(-self.figure(&state.inflow, situation)),
                &state.next,
            );
            stage.entries.push((row, next, -1.0));
        }
        for constraint in &self.constraints {
            stage.row(&format!("constraint:{}", constraint.name), stage.interval(&constraint.sides), &constraint.terms);
        }
        self.variables.iter().enumerate().for_each(|(column, variable)| stage.utility(column, &variable.utility, 1.0));
        for (at, state) in self.states.iter().enumerate().filter(|_| is_last) {
            stage.utility(self.variables.len() + at, &state.terminal, self.discount);
        }
        let Builder { lp, mut entries, .. } = stage;
        entries.retain(|entry| entry.2 != 0.0);
        Lp { matrix: Matrix::from_triplets(lp.sides.len(), lp.bounds.len(), entries), ..lp }
    }

    /// `span` stages from this one on as one LP, in the first one's terms, with the first column of each.
    pub(super) fn block_lp(&self, situation: Situation, span: usize) -> (Lp, Vec<usize>) {
        let (mut block, mut entries, mut firsts) =
            (Lp { sense: Sense::Maximise, ..Lp::default() }, Vec::new(), Vec::<usize>::new());
        for (depth, stage) in (situation.stage..self.stages).take(span).enumerate() {
            let (lp, first, top) =
                (self.stage_lp(Situation { stage, ..situation }), block.bounds.len(), block.sides.len());
            block.sides.extend(&lp.sides);
            for column in 0..lp.bounds.len() {
                block.push_activity("", self.discount.powi(depth as i32) * lp.objective[column], lp.bounds[column], []);
                entries.extend(lp.matrix.column(column).map(|(row, value)| (top + row, first + column, value)));
            }
            for (before, state) in
                firsts.last().into_iter().flat_map(|before| (0..self.states.len()).map(move |state| (before, state)))
            {
                let link = block.sides.len();
                entries.extend([(link, first + state, 1.0), (link, before + self.variables.len() + state, -1.0)]);
                block.sides.push(Interval::exactly(0.0));
            }
            firsts.push(first);
        }
        let (constraints, matrix) = (
            block.sides.iter().map(|_| "").collect(),
            Matrix::from_triplets(block.sides.len(), block.bounds.len(), entries),
        );
        (Lp { constraints, matrix, ..block }, firsts)
    }

    /// From the levels of a stage's columns.
    pub(super) fn step(&self, levels: &[f64]) -> Step {
        let (states, next) = (self.states.len(), self.variables.len());
        let part = |from: usize, to: usize| levels[from..to].iter().map(|level| level + 0.0).collect();
        Step { states: part(0, states), decisions: part(states, next), next_states: part(next, next + states) }
    }
}

impl Builder<'_> {
    fn interval(&self, [lower, upper]: &[Figure; 2]) -> Interval {
        Interval::new(self.chain.figure(lower, self.situation), self.chain.figure(upper, self.situation))
    }

    fn column(&mut self, name: &str, objective: f64, bounds: Interval) -> usize {
        self.lp.push_activity(name, objective, bounds, []);
        self.lp.bounds.len() - 1
    }

    fn row(&mut self, name: &str, sides: Interval, terms: &Terms) -> usize {
        let row = self.lp.sides.len();
        self.lp.constraints.push(name);
        self.lp.sides.push(sides);
        self.entries
            .extend(terms.iter().map(|(column, figure)| (row, *column, self.chain.figure(figure, self.situation))));
        row
    }

    /// The column is the sum of one piece for each slope. Since the slopes fall, the pieces fill up in order.
    fn utility(&mut self, column: usize, utility: &Utility, factor: f64) {
        let weight = factor * utility.weight.as_ref().map_or(1.0, |weight| self.chain.figure(weight, self.situation));
        if utility.breaks.is_empty() {
            self.lp.objective[column] += weight * utility.slopes.first().unwrap_or(&0.0);
            return;
        }
        let name = self.lp.activities[column].to_owned();
        let row = self.row(&format!("utility:{name}"), Interval::exactly(0.0), &Vec::new());
        self.entries.push((row, column, -1.0));
        for (piece, slope) in utility.slopes.iter().enumerate() {
            let from = piece.checked_sub(1).map_or(f64::NEG_INFINITY, |before| utility.breaks[before]);
            let reach = Interval::new(from, utility.breaks.get(piece).copied().unwrap_or(f64::INFINITY));
            // Each piece counts from its point nearest to zero.
            let piece =
                self.column(&format!("piece{}:{name}", piece + 1), weight * slope, reach.shifted(-reach.nearest(0.0)));
            self.entries.push((row, piece, 1.0));
        }
    }
}
