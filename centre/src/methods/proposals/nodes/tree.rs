//! The nodes that are still open, and the order in which they are taken: the best bound first, with plunges.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use counterplan_proto::stored::{Decision, NodesStage, OpenNode};

use super::pseudo_costs::Origin;

/// A plunge goes on while the child's bound is within this share of the gap from the best bound.
const PLUNGE_SHARE: f64 = 0.3;
/// And for at most so many nodes, since integers without bounds allow a descent without end.
const LONGEST_PLUNGE: usize = 200;
/// With more nodes than this, those that wait do not keep their parents' prices.
const MOST_WITH_PRICES: usize = 5_000;

#[derive(Debug, Clone, Default)]
pub(super) struct Node {
    pub bound: f64,
    /// From the root down.
    pub decisions: Vec<Rc<Decision>>,
    pub origin: Option<Origin>,
    /// The parent's best bound before rounding, and its prices.
    pub anchor: Option<Rc<(f64, Vec<f64>)>>,
}

impl Ord for Node {
    /// Among equal bounds the deeper node is nearer to a plan. Without a bound, no node may wait for ever.
    fn cmp(&self, other: &Self) -> Ordering {
        let by_depth = self.decisions.len().cmp(&other.decisions.len());
        self.bound.total_cmp(&other.bound).then(if self.bound.is_finite() { by_depth } else { by_depth.reverse() })
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

#[derive(Default)]
pub(super) struct Tree {
    pub begun: u64,
    /// Those within the target gap stay here too, for a run that is resumed with a narrower one.
    waiting: BinaryHeap<Node>,
    current: Option<Node>,
    /// The child that a plunge would take next, and the plunge's length.
    favourite: Option<Node>,
    plunge: usize,
    /// The greatest bound of a node that rounding has kept from being settled.
    given_up: Option<f64>,
    /// The cutoff by which `waiting` was last thinned.
    thinned_at: Option<f64>,
}

impl From<&NodesStage> for Tree {
    fn from(stage: &NodesStage) -> Self {
        let node = |open: &OpenNode| Node {
            bound: open.bound,
            decisions: open.decisions.iter().cloned().map(Rc::new).collect(),
            ..Node::default()
        };
        let waiting = stage.open.iter().map(node).collect();
        Self { begun: stage.nodes, waiting, given_up: stage.closed_bound, ..Self::default() }
    }
}

impl Tree {
    pub fn rooted(begun: u64) -> Self {
        Self { begun, waiting: [Node { bound: f64::INFINITY, ..Node::default() }].into(), ..Self::default() }
    }

    fn in_hand(&self) -> impl Iterator<Item = &Node> {
        self.current.iter().chain(&self.favourite).filter(|node| node.bound > f64::NEG_INFINITY)
    }

    /// No plan that has not been found returns more.
    pub fn bound(&self) -> f64 {
        let bounds = self.in_hand().chain(self.waiting.peek()).map(|node| node.bound);
        bounds.chain(self.given_up).fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn is_empty(&self) -> bool {
        self.bound() == f64::NEG_INFINITY
    }

    /// How many nodes are left, as long as any has a bound above the cutoff.
    pub fn open(&self, cutoff: f64) -> usize {
        let is_over = self.in_hand().chain(self.waiting.peek()).all(|node| node.bound <= cutoff);
        if is_over { 0 } else { self.waiting.len() + self.in_hand().count() }
    }

    /// Begins the next node. Those up to the first cutoff are dropped, and those up to the second are left waiting.
    pub fn next(&mut self, [met, within_gap]: [f64; 2], incumbent: Option<f64>) -> Option<Node> {
        let best = self.bound();
        let least = incumbent.map_or(f64::NEG_INFINITY, |value| best - PLUNGE_SHARE * (best - value));
        let goes_on =
            |child: &mut Node| child.bound >= least && child.bound > within_gap && self.plunge < LONGEST_PLUNGE;
        let child = self.favourite.take_if(goes_on);
        self.plunge = if child.is_some() { self.plunge + 1 } else { 0 };
        self.waiting
            .extend(self.current.take().into_iter().chain(self.favourite.take()).filter(|node| node.bound > met));
        if self.thinned_at.replace(met) != Some(met) {
            self.waiting.retain(|node| node.bound > met);
        }
        let is_wanted = self.waiting.peek().is_some_and(|node| node.bound > within_gap);
        self.current = child.or_else(|| is_wanted.then(|| self.waiting.pop())?);
        self.begun += u64::from(self.current.is_some());
        self.current.clone()
    }

    /// The current node has this bound.
    pub fn narrow(&mut self, bound: f64) {
        self.current.iter_mut().for_each(|node| node.bound = node.bound.min(bound));
    }

    pub fn divide(&mut self, [favourite, mut other]: [Node; 2]) {
        other.anchor.take_if(|_| self.waiting.len() > MOST_WITH_PRICES);
        self.waiting.push(other);
        (self.current, self.favourite) = (None, Some(favourite));
    }

    pub fn give_up(&mut self) {
        self.given_up = self.current.take().map(|node| node.bound).into_iter().chain(self.given_up).reduce(f64::max);
    }

    pub fn stored(&self, stage: NodesStage) -> NodesStage {
        let open = self.in_hand().chain(&self.waiting).map(|node| OpenNode {
            bound: node.bound,
            decisions: node.decisions.iter().map(|decision| (**decision).clone()).collect(),
        });
        NodesStage { nodes: self.begun, open: open.collect(), closed_bound: self.given_up, ..stage }
    }
}
