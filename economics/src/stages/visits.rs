//! Where a policy leads: the blocks of stages that one forward pass has reached.

use std::borrow::Borrow;
use std::collections::HashMap;

use super::chain::Step;

/// States that differ only in so many last bits of a double are the same.
const ROUNDED_BITS: u32 = 10;

/// A block that the policy reaches, by one or more scenarios.
#[derive(Clone)]
pub(super) struct Visit {
    pub probability: f64,
    pub steps: Vec<Step>,
    /// Of the stages up to its last, in the first one's terms.
    pub utility: f64,
}

/// By block.
pub(super) struct Visits(pub Vec<Vec<Visit>>);

impl Visit {
    pub fn next_states(&self) -> &Vec<f64> {
        &self.steps[self.steps.len() - 1].next_states
    }

    fn mean(visits: &[Self]) -> Self {
        let probability: f64 = visits.iter().map(|visit| visit.probability).sum();
        // The chance of a long scenario can be too small for a double.
        let share =
            |visit: &Self| if probability > 0.0 { visit.probability / probability } else { 1.0 / visits.len() as f64 };
        let step = |at: usize| Step::mean(visits.iter().map(|visit| (share(visit), &visit.steps[at])));
        Self {
            probability,
            steps: (0..visits[0].steps.len()).map(step).collect(),
            utility: visits.iter().map(|visit| share(visit) * visit.utility).sum(),
        }
    }

    /// Scenarios that leave the same state have the same future, so they go on as one.
    pub fn recombined(visits: Vec<Self>) -> Vec<Self> {
        let (mut places, mut groups) = (HashMap::new(), Vec::<Vec<Self>>::new());
        for visit in visits {
            let rounded = |level: &f64| (level.to_bits() + (1 << (ROUNDED_BITS - 1))) >> ROUNDED_BITS;
            let place = *places.entry(Vec::from_iter(visit.next_states().iter().map(rounded))).or_insert(groups.len());
            groups.resize(groups.len().max(place + 1), Vec::new());
            groups[place].push(visit);
        }
        let joined = |group: &Vec<Self>| {
            let mut mean = Self::mean(group);
            mean.steps.last_mut().into_iter().for_each(|last| last.next_states.clone_from(group[0].next_states()));
            mean
        };
        groups.iter().map(joined).collect()
    }
}

impl Visits {
    pub fn ends(&self) -> &[Visit] {
        &self.0[self.0.len() - 1]
    }

    pub fn utility(&self) -> f64 {
        self.ends().iter().map(|visit| visit.probability * visit.utility).sum()
    }

    /// By stage, the mean over the scenarios.
    pub fn path(&self) -> Vec<Step> {
        self.0.iter().flat_map(|block| Visit::mean(block).steps).collect()
    }
}

impl Step {
    pub(super) fn mean(steps: impl Iterator<Item = (f64, impl Borrow<Self>)>) -> Self {
        let mut mean = Self::default();
        for (weight, step) in steps {
            let Self { states, decisions, next_states } = step.borrow();
            let sums = [&mut mean.states, &mut mean.decisions, &mut mean.next_states];
            for (sums, values) in sums.into_iter().zip([states, decisions, next_states]) {
                sums.resize(values.len(), 0.0);
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        mean
    }
}
