//! Branch-and-bound around HiGHS's MIP solver, which never prunes on a bound that the numbers cannot support.
//!
//! Each node is narrowed by propagation, and its big-M rows are tightened. If HiGHS can be trusted with what is left, it
//! gets the node whole, and an ordinary model ends there, at the root. Its solution counts only as it is with its
//! integers rounded. Where HiGHS cannot be trusted, or that solution falls short of its bound, the node's LP is solved,
//! a bound is worked out anew from the duals, and the node is branched on.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex};

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::lp::Verdict;
use counterplan_model::sizes::least_size;
use counterplan_model::tolerance::{CANCELLED_OBJECTIVE, MET_BOUND, MIP_LEAK, MIP_TOLERANCES};
use counterplan_model::{Interval, dot};

use super::big_m::{self, Tightened};
use super::by_highs::{Follower, HighsResult, HighsRun, News};
use super::costs::ScaledCosts;
use super::problem::{Best, Mip, fraction};
use crate::simplex::{Change, Constraints, Rigour, Simplex, unless_failed};

/// The nodes that HiGHS gets to find a first solution, where its bound would be of no use.
const SCOUTING_NODES: u32 = 50;
/// After so many runs that did not settle their nodes, HiGHS's MIP solver is not tried again.
const MOST_FAILED_RUNS: u32 = 64;
/// A plunge takes at most so many nodes, since integers without bounds allow a descent without end.
const LONGEST_PLUNGE: usize = 200;

#[derive(Default)]
pub struct Effort<'a> {
    /// As a share of the objective with its `constant`. The bounds come without that.
    pub gap: f64,
    pub constant: f64,
    /// A search that ends there has a true bound, which its programs may not reach.
    pub most_nodes: Option<u32>,
    pub start: Option<&'a [f64]>,
    /// It hears of better solutions and bounds during a long search.
    pub follower: Option<Follower>,
}

struct Node {
    bound: f64,
    /// The limits that branching has put on integers, from the root down.
    decisions: Vec<(usize, Interval)>,
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(other.decisions.len().cmp(&self.decisions.len()))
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

/// A node as the solvers see it.
struct Narrowed {
    /// All that propagation has found.
    implied: Vec<Interval>,
    /// Only the integers' bounds are narrowed here. Implied bounds on the others would only add degeneracy.
    bounds: Vec<Interval>,
    rows: Tightened,
}

struct Tree<'a> {
    mip: &'a Mip,
    returns: &'a [f64],
    root: &'a [Interval],
    /// What propagation has left of those. It holds a best solution, and the relaxation's rows are valid within it.
    implied_at_root: Vec<Interval>,
    resolutions: Vec<f64>,
    gap: f64,
    constant: f64,
    most_nodes: Option<u32>,
    follower: Option<Arc<Mutex<Follower>>>,
    open: BinaryHeap<Node>,
    /// Its bound is the greatest of the nodes that have been closed.
    best: Best,
    /// The LP relaxation, with the rows as they were tightened at the root.
    relaxation: Option<(Simplex, Tightened)>,
    failed_runs: u32,
    cancel: &'a Cancel,
}

impl Mip {
    /// The bound is infinite if the relaxation has no optimum.
    pub fn solve(
        &self,
        returns: &[f64],
        bounds: &[Interval],
        effort: Effort,
        cancel: &Cancel,
    ) -> Result<Best, Cancelled> {
        let mut tree = Tree::new(self, returns, bounds, effort, cancel);
        let (mut next, mut plunge) = (Some(Node { bound: f64::INFINITY, decisions: Vec::new() }), 0);
        while let Some(mut node) = next {
            cancel.check()?;
            let children = if tree.has_nodes_left() { tree.branch(&mut node)? } else { None };
            let is_cut_off = node.bound <= tree.cutoff();
            match children.filter(|_| !is_cut_off) {
                Some([first, second]) if plunge < LONGEST_PLUNGE => {
                    tree.open.push(second);
                    (next, plunge) = (Some(first), plunge + 1);
                    continue;
                }
                Some(children) => tree.open.extend(children),
                None => tree.best.bound = tree.best.bound.max(node.bound),
            }
            tree.tell(None);
            (next, plunge) = (tree.open.pop(), 0);
        }
        Ok(tree.best)
    }

    /// A good solution, if HiGHS finds one within so many nodes.
    pub fn find_solution(
        &self,
        returns: &[f64],
        gap: f64,
        nodes: u32,
        cancel: &Cancel,
    ) -> Result<Option<Vec<f64>>, Cancelled> {
        let mut tree = Tree::new(self, returns, &self.bounds, Effort { gap, ..Effort::default() }, cancel);
        tree.scout(nodes)?;
        Ok(tree.best.programs.into_iter().next())
    }
}

impl<'a> Tree<'a> {
    fn new(mip: &'a Mip, returns: &'a [f64], root: &'a [Interval], effort: Effort, cancel: &'a Cancel) -> Self {
        let Effort { gap, constant, most_nodes, start, follower } = effort;
        let mut tree = Self {
            mip,
            returns,
            root,
            implied_at_root: root.to_vec(),
            resolutions: big_m::resolutions(mip.rows()),
            gap,
            constant,
            most_nodes,
            follower: follower.map(|follower| Arc::new(Mutex::new(follower))),
            open: BinaryHeap::new(),
            best: Best::NONE,
            relaxation: None,
            failed_runs: 0,
            cancel,
        };
        tree.take(start.map(<[f64]>::to_vec));
        tree
    }

    fn has_nodes_left(&self) -> bool {
        self.most_nodes.is_none_or(|most| self.best.nodes < most.into())
    }

    /// The best solution's value, and the sum of its absolute terms.
    fn incumbent(&self) -> Option<(f64, f64)> {
        let levels = self.best.programs.first()?;
        let terms = self.returns.iter().zip(levels).map(|(gain, level)| (gain * level).abs()).sum();
        Some((dot(self.returns, levels), terms))
    }

    /// A node whose bound is no higher holds nothing that is wanted.
    fn cutoff(&self) -> f64 {
        self.incumbent().map_or(f64::NEG_INFINITY, |(value, terms)| {
            value + (MET_BOUND * terms).max(0.99 * self.gap * (value + self.constant).abs())
        })
    }

    /// What the objective's accuracy is measured against. It is never taken for less than the least cost.
    fn objective_size(&self) -> Option<f64> {
        let (value, terms) = self.incumbent()?;
        Some((value + self.constant).abs().max(CANCELLED_OBJECTIVE * terms).max(self.least_return()))
    }

    fn least_return(&self) -> f64 {
        least_size(self.returns.iter().copied()).unwrap_or(1.0)
    }

    /// For a solution that has passed its test.
    fn take(&mut self, levels: Option<Vec<f64>>) {
        let is_better = |new: &Vec<f64>| Some(dot(self.returns, new)) > self.incumbent().map(|(value, _)| value);
        if let Some(levels) = levels.filter(is_better) {
            self.best.bound = self.best.bound.max(dot(self.returns, &levels));
            self.best.programs.insert(0, levels);
            self.tell(self.best.programs.first().map(Vec::as_slice));
        }
    }

    /// Takes the solution that these levels give once their integers are rounded.
    fn take_repaired(&mut self, levels: Option<&[f64]>) -> Result<(), Cancelled> {
        let Some(levels) = levels else { return Ok(()) };
        self.mip.repaired(self.returns, levels, self.cancel).map(|repaired| self.take(repaired))
    }

    /// The greatest bound of all nodes but the one in hand.
    fn bound_of_others(&self) -> f64 {
        self.open.peek().map_or(self.best.bound, |node| node.bound.max(self.best.bound))
    }

    /// A bound is told only between nodes, and so not with a solution.
    fn tell(&self, better_levels: Option<&[f64]>) {
        if let Some(Ok(mut follower)) = self.follower.as_ref().map(|follower| follower.lock()) {
            let bound = if better_levels.is_some() { f64::INFINITY } else { self.bound_of_others() };
            follower(News { nodes: self.best.nodes, bound, better_levels });
        }
    }

    /// `None` if the node holds no solution as good as the best.
    fn narrowed(&self, decisions: &[(usize, Interval)]) -> Option<Narrowed> {
        let (mut implied, mut bounds) = (self.implied_at_root.clone(), self.root.to_vec());
        decisions.iter().for_each(|&(column, limits)| implied[column] = implied[column].intersect(limits));
        let cutoff = self.incumbent().map_or(f64::NEG_INFINITY, |(value, _)| value);
        self.mip.rows().narrow(&mut implied, self.returns, cutoff).then(|| {
            self.mip.integers.iter().for_each(|&column| bounds[column] = implied[column]);
            Narrowed { rows: big_m::tighten(self.mip.rows(), &implied, &self.resolutions), implied, bounds }
        })
    }

    /// Lowers the node's bound. Returns its children, unless it is settled or nothing more can be learnt of it.
    fn branch(&mut self, node: &mut Node) -> Result<Option<[Node; 2]>, Cancelled> {
        let mut may_scout = node.decisions.is_empty();
        let narrowed = loop {
            let Some(narrowed) = self.narrowed(&node.decisions).filter(|_| node.bound > self.cutoff()) else {
                node.bound = if node.bound > self.cutoff() { f64::NEG_INFINITY } else { node.bound };
                return Ok(None);
            };
            let (size, before) = (self.objective_size(), self.incumbent());
            let costs = ScaledCosts::new(self.returns, &narrowed.bounds, size);
            let is_reliable = narrowed.tolerance().is_some();
            if !(is_reliable && costs.suits(size.unwrap_or(self.least_return()))) && std::mem::take(&mut may_scout) {
                self.scout(SCOUTING_NODES)?;
                continue;
            }
            if !is_reliable || self.failed_runs >= MOST_FAILED_RUNS || size.is_some_and(|size| !costs.suits(size)) {
                break narrowed;
            }
            let Some(result) = self.run_highs(&narrowed, &costs, None)? else { break narrowed };
            let is_accurate = self.objective_size().is_none_or(|size| costs.suits(size));
            node.bound = node.bound.min(result.bound + if is_accurate { 0.0 } else { costs.bound_error() });
            if node.bound > self.cutoff()
                && let Some(levels) = &result.levels
            {
                self.take(self.mip.completed(self.returns, levels, self.cancel)?);
            }
            if node.bound <= self.cutoff() || result.has_reached_limit {
                return Ok(None);
            }
            self.failed_runs += 1;
            // A better solution calls for another scaling, and may tighten the rows further.
            if is_accurate || self.incumbent() == before {
                break narrowed;
            }
        };
        self.branch_by_lp(node, &narrowed)
    }

    /// Has HiGHS look for a solution at the root, however unreliable the numbers are.
    fn scout(&mut self, nodes: u32) -> Result<(), Cancelled> {
        if let Some(root) = self.narrowed(&[]) {
            self.run_highs(&root, &ScaledCosts::new(self.returns, &root.bounds, self.objective_size()), Some(nodes))?;
        }
        Ok(())
    }

    /// Takes its solution. With `scouting` nodes, its bound is not used. `None` if HiGHS fails.
    fn run_highs(
        &mut self,
        node: &Narrowed,
        costs: &ScaledCosts,
        scouting: Option<u32>,
    ) -> Result<Option<HighsResult>, Cancelled> {
        let (earlier_nodes, others) = (self.best.nodes, self.bound_of_others());
        let error = if scouting.is_some() { f64::INFINITY } else { costs.bound_error() };
        let relay = |follower: Arc<Mutex<Follower>>| -> Follower {
            Box::new(move |news: News| {
                let bound = if news.bound.is_finite() { others.max(news.bound + error) } else { f64::INFINITY };
                if let Ok(mut tell) = follower.lock() {
                    tell(News { nodes: earlier_nodes + news.nodes, bound, ..news });
                }
            })
        };
        let is_within =
            |levels: &&Vec<f64>| levels.iter().zip(&node.bounds).all(|(&at, bounds)| bounds.distance(at) == 0.0);
        let run = HighsRun {
            rows: &node.rows,
            bounds: &node.bounds,
            integers: &self.mip.integers,
            costs,
            constant: self.constant,
            gap: self.gap,
            tolerance: node.tolerance().unwrap_or(MIP_TOLERANCES[1]),
            most_nodes: scouting.or(self.most_nodes),
            is_heuristic: scouting.is_some(),
            start: self.best.programs.first().filter(is_within).map(Vec::as_slice),
            follower: self.follower.clone().map(relay),
        };
        let Some(result) = unless_failed(run.solve(self.cancel))? else {
            self.failed_runs += 1;
            return Ok(None);
        };
        self.best.nodes += if scouting.is_some() { 0 } else { result.nodes };
        self.take_repaired(result.levels.as_deref())?;
        Ok(Some(result))
    }

    fn branch_by_lp(&mut self, node: &mut Node, narrowed: &Narrowed) -> Result<Option<[Node; 2]>, Cancelled> {
        self.best.nodes += 1;
        let verdict = self.solve_lp(node, narrowed, Rigour::Tested)?;
        let is_unbounded = matches!(verdict, Some(Verdict::Unbounded { .. }));
        if node.bound <= self.cutoff() || node.bound == f64::INFINITY && is_unbounded {
            return Ok(None);
        }
        let open = self.mip.integers.iter().copied().filter(|&column| !narrowed.bounds[column].is_point());
        let leverage = &narrowed.rows.leverage;
        if let Some(Verdict::Optimal { levels, .. }) = &verdict {
            // A switch that is all but off can matter more than an integer at one half.
            let urgency = |&column: &usize| fraction(levels[column]) * leverage[column].max(1.0);
            if let Some(column) =
                open.clone().filter(|at| urgency(at) > 0.0).max_by(|a, b| urgency(a).total_cmp(&urgency(b)))
            {
                self.take(self.mip.exactly_rounded(levels));
                return Ok(Some(node.children(column, levels[column].floor())));
            }
            self.take_repaired(Some(levels))?;
            if node.bound > self.cutoff()
                && let Some(Verdict::Optimal { levels, .. }) = self.solve_lp(node, narrowed, Rigour::Exacting)?
            {
                self.take_repaired(Some(&levels))?;
            }
        }
        // Rounding has kept the LP from settling the node. Its halves may have better numbers.
        let bounded = open.filter(|&column| narrowed.bounds[column].width().is_finite());
        let Some(column) = bounded.max_by(|&a, &b| leverage[a].total_cmp(&leverage[b])) else { return Ok(None) };
        let Interval { lower, upper } = narrowed.bounds[column];
        Ok(Some(node.children(column, lower.midpoint(upper).floor())))
    }

    /// Lowers the node's bound to what the duals prove. `None` if the solver fails.
    fn solve_lp(&mut self, node: &mut Node, narrowed: &Narrowed, rigour: Rigour) -> Result<Option<Verdict>, Cancelled> {
        if self.relaxation.is_none() && node.decisions.is_empty() {
            let Narrowed { rows, bounds, implied } = narrowed;
            let simplex = Simplex::new(&rows.matrix, bounds, &rows.sides);
            if let Ok(simplex) = simplex.and_then(|mut simplex| simplex.set_returns(self.returns).map(|()| simplex)) {
                (self.relaxation, self.implied_at_root) = (Some((simplex, rows.clone())), implied.clone());
            }
        }
        let Some((simplex, Tightened { matrix, sides, .. })) = &mut self.relaxation else { return Ok(None) };
        simplex.rigour = rigour;
        let verdict = simplex.set_bounds(0, &narrowed.bounds).and_then(|()| simplex.solve(Change::Quotas, self.cancel));
        let (verdict, proof) = (unless_failed(verdict)?, Constraints { matrix, sides, bounds: &narrowed.implied });
        node.bound = match &verdict {
            Some(Verdict::Optimal { prices, .. }) => node.bound.min(proof.on_return(self.returns, prices).0),
            Some(Verdict::Infeasible { multipliers })
                if !multipliers.is_empty() && proof.is_infeasible(multipliers) =>
            {
                f64::NEG_INFINITY
            }
            _ => node.bound,
        };
        Ok(verdict)
    }
}

impl Node {
    /// With the integer above this level, and at most at it. Raising comes first, since it tends to open a switch.
    fn children(&self, column: usize, level: f64) -> [Self; 2] {
        [Interval::at_least(level + 1.0), Interval::at_most(level)]
            .map(|half| Self { bound: self.bound, decisions: [&self.decisions[..], &[(column, half)]].concat() })
    }
}

impl Narrowed {
    /// The loosest tolerance under which HiGHS can be trusted with these rows, if there is one.
    fn tolerance(&self) -> Option<f64> {
        let leverage = self.rows.leverage.iter().copied().fold(0.0, f64::max);
        MIP_TOLERANCES.into_iter().find(|tolerance| tolerance * leverage <= MIP_LEAK)
    }
}
