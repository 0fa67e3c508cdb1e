//! The tree of INDEP and BLOCKS: every combination of their outcomes, or a sample.
//!
//! A sample branches in each period that has random figures. Whole paths drawn apart would let the plan foresee them.

use super::budget::Budget;
use super::core::{Change, Core};
use super::law::{Dice, Element, Law};
use super::tree::{Changes, Node, Tree};
use crate::Result;
use crate::outcome::Sample;

/// A node of the last period that has been built.
struct Tip {
    node: usize,
    probability: f64,
    /// What is known already of later periods.
    foreseen: Vec<Change>,
}

pub(super) fn tree(core: &Core, elements: &[Element], sample: Option<Sample>, mut budget: Budget) -> Result<Tree> {
    let mut laws = vec![Vec::<&Law>::new(); core.last_period() + 1];
    elements.iter().for_each(|element| laws[element.period].push(&element.law));
    let outcomes: Vec<f64> = laws.iter().map(|laws| laws.iter().map(|law| law.outcomes()).product()).collect();
    let children = match sample {
        Some(sample) => sampled_shape(&outcomes, sample.scenarios as usize, &mut budget)?,
        None => whole_shape(&outcomes, &mut budget)?,
    };
    let mut dice = sample.map(|sample| Dice::new(sample.seed));
    let (mut nodes, mut tips) = (Vec::new(), vec![Tip { node: 0, probability: 1.0, foreseen: Vec::new() }]);
    for (period, (laws, children)) in laws.iter().zip(children).enumerate() {
        for (parent, children) in std::mem::take(&mut tips).into_iter().zip(children) {
            for child in 0..children {
                let mut changes = parent.foreseen.clone();
                let share = match &mut dice {
                    Some(dice) => {
                        laws.iter().for_each(|law| law.draw(dice, &mut changes));
                        1.0 / children as f64
                    }
                    None => combination(laws, child, &mut changes),
                };
                let (own, foreseen) = changes.into_iter().partition(|change| core.period_of(change.0) == period);
                let probability = parent.probability * share;
                tips.push(Tip { node: nodes.len(), probability, foreseen });
                nodes.push(Node { parent: parent.node, period, probability, changes: Changes::new(own) });
            }
        }
    }
    Ok(Tree { nodes, scenarios: (1..=tips.len()).map(|number| format!("scenario-{number}")).collect() })
}

/// Realises the combination with this number, in which the last law varies fastest. Returns its probability.
fn combination(laws: &[&Law], mut number: usize, changes: &mut Vec<Change>) -> f64 {
    let mut probability = 1.0;
    for law in laws.iter().rev() {
        let outcomes = law.outcomes() as usize;
        probability *= law.realise(number % outcomes, changes);
        number /= outcomes;
    }
    probability
}

/// For each period, the number of children of each node of the one before.
type Shape = Vec<Vec<usize>>;

fn whole_shape(outcomes: &[f64], budget: &mut Budget) -> Result<Shape> {
    budget.allow_scenarios(outcomes.iter().product())?;
    let mut nodes = 1;
    let level = |(period, &outcomes): (usize, &f64)| {
        let children = vec![outcomes as usize; nodes];
        nodes *= outcomes as usize;
        budget.take(period, nodes).map(|()| children)
    };
    outcomes.iter().enumerate().map(level).collect()
}

/// Each node deals its scenarios out evenly, to as many children as it takes to branch alike in all later periods.
fn sampled_shape(outcomes: &[f64], scenarios: usize, budget: &mut Budget) -> Result<Shape> {
    let mut shares = vec![scenarios];
    let level = |period: usize| {
        let branchings = outcomes[period..].iter().filter(|&&outcomes| outcomes > 1.0).count();
        let count = |&share: &usize| {
            let even = (1..share).find(|&count| (count as f64 + 0.5).powi(branchings as i32) > share as f64);
            even.unwrap_or(share).max(share.min(2))
        };
        let children = if outcomes[period] > 1.0 { shares.iter().map(count).collect() } else { vec![1; shares.len()] };
        let dealt =
            shares.iter().zip(&children).flat_map(|(share, &count)| (0..count).map(move |at| (share + at) / count));
        shares = dealt.collect();
        budget.take(period, shares.len()).map(|()| children)
    };
    (0..outcomes.len()).map(level).collect()
}
