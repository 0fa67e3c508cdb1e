//! The tree of SCENARIOS, where each follows its parent until the period in which it branches off.

use super::budget::Budget;
use super::core::{Change, Core};
use super::law::{Dice, Weights};
use super::tree::{Changes, Node, Tree};
use crate::Result;
use crate::formats::Source;
use crate::outcome::Sample;

#[derive(Default)]
pub(super) struct Scenario<'a> {
    pub name: &'a str,
    pub parent: usize,
    /// The first in which it has a node of its own.
    pub period: usize,
    /// Each with its line.
    pub changes: Vec<(Change, &'a str)>,
}

pub(super) struct Listed<'a> {
    /// The first stands for ROOT, which is the core and has no weight. Parents come before their children.
    pub all: Vec<Scenario<'a>>,
    weights: Weights,
}

impl<'a> Listed<'a> {
    /// All have the same first period. A first scenario that begins there gives its figures for it.
    pub fn new(core: &Core, weights: Weights, mut all: Vec<Scenario<'a>>) -> Self {
        all.iter_mut().for_each(|scenario| scenario.changes.sort_by_key(|(change, _)| core.period_of(change.0)));
        if all[1].period == 0 {
            all[0].changes = all[1].changes_in(core, 0).to_vec();
        }
        all[1..].iter_mut().for_each(|scenario| scenario.period = scenario.period.max(1));
        Self { all, weights }
    }
}

impl<'a> Scenario<'a> {
    fn changes_in(&self, core: &Core, period: usize) -> &[(Change, &'a str)] {
        let before = |period: usize| self.changes.partition_point(|(change, _)| core.period_of(change.0) < period);
        &self.changes[before(period)..before(period + 1)]
    }
}

pub(super) fn tree(
    source: &Source,
    core: &Core,
    Listed { all, weights }: &Listed,
    sample: Option<Sample>,
    mut budget: Budget,
) -> Result<Tree> {
    let chosen = choose(weights, sample);
    budget.allow_scenarios(chosen.len() as f64)?;
    let mut is_needed = vec![false; all.len()];
    chosen.iter().for_each(|&(scenario, _)| is_needed[scenario] = true);
    (0..all.len()).rev().for_each(|at| is_needed[all[at].parent] |= is_needed[at]);
    let needed = Vec::from_iter((0..all.len()).filter(|&at| is_needed[at]));
    for period in 0..=core.last_period() {
        budget.take(period, needed[1..].iter().filter(|&&at| all[at].period <= period).count().max(1))?;
    }

    // By scenario: whose figures it has in the period, and if they are its own, these and their node.
    let (mut owners, mut figures) = (vec![0; all.len()], vec![Changes::default(); all.len()]);
    let (mut nodes, mut tips, mut leaves) = (Vec::<Node>::new(), vec![0; chosen.len()], Vec::new());
    for period in 0..=core.last_period() {
        for &at in &needed {
            let (scenario, inherited) = (&all[at], owners[all[at].parent]);
            let own = scenario.changes_in(core, period);
            owners[at] = if scenario.period <= period { at } else { inherited };
            let differs = |&(target, value): &Change| {
                value != figures[inherited].get(target).unwrap_or_else(|| core.value(target))
            };
            if owners[at] == at {
                let own = own.iter().map(|(change, _)| *change);
                figures[at] = if at == 0 { Changes::new(own.collect()) } else { figures[inherited].with(own) };
            } else if let Some((_, line)) = own.iter().find(|(change, _)| differs(change)) {
                let (name, period) = (scenario.name, core.periods.names[period]);
                let cause = format!("`{name}` changes a figure of {period}, before it branches off");
                return Err(source.error(line, cause));
            }
        }
        let mut node_of = foldhash::HashMap::default();
        leaves.clear();
        for (&(scenario, probability), tip) in chosen.iter().zip(&mut tips) {
            *tip = *node_of.entry(owners[scenario]).or_insert_with(|| {
                let changes = std::mem::take(&mut figures[owners[scenario]]);
                nodes.push(Node { parent: *tip, period, probability: 0.0, changes });
                leaves.push(scenario);
                nodes.len() - 1
            });
            nodes[*tip].probability += probability;
        }
    }
    Ok(Tree { nodes, scenarios: leaves.into_iter().map(|scenario| all[scenario].name.to_owned()).collect() })
}

/// The scenarios that count, with their probabilities. One that is drawn twice weighs twice as much.
fn choose(weights: &Weights, sample: Option<Sample>) -> Vec<(usize, f64)> {
    let Some(Sample { scenarios, seed }) = sample else {
        return weights.probabilities.iter().copied().enumerate().skip(1).collect();
    };
    let mut dice = Dice::new(seed);
    let mut drawn: Vec<usize> = (0..scenarios).map(|_| weights.draw(&mut dice)).collect();
    drawn.sort_unstable();
    drawn.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as f64 / f64::from(scenarios))).collect()
}
