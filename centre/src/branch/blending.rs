//! A branch under `proposals`. To answer its parent it runs the method among its own members, so each of its
//! proposals is a blend of theirs that meets the branch's constraints.

use counterplan_model::Interval;
use counterplan_model::lp::Sense;
use counterplan_model::outcome::InfeasibleSector;
use counterplan_model::tolerance::{BRANCH_GAP, PROPOSAL_BREACH, WEIGHT_ERROR, unless_cancelled};
use counterplan_numerics::simplex::SolverError;
use counterplan_shared::pool::{StoredProposal, entries};
use counterplan_shared::protocol::{self, Blend, Draft, Drafted, Prices, Proposal, Proposals, all_finite, quotas_of};
use foldhash::{HashMap, HashSet};

use super::handler::{Handler, misfit};
use crate::explanation::Closest;
use crate::methods::proposals::{self, Master, Opening, Rounds};
use crate::monitor::{End, Monitor, Unwatched};
use crate::{Halt, ObjectiveOverride, Sectors};
use counterplan_model::gap::Gap;

/// By member: its blend, that blend's own return, and its uses by share.
pub(super) struct Mixture {
    pub blends: Vec<Blend>,
    pub totals: Vec<(f64, Vec<f64>)>,
}

impl Mixture {
    fn of(master: &Master, sectors: &Sectors) -> Self {
        Self { blends: master.blends(), totals: master.totals(sectors) }
    }
}

/// How the members' problem came out.
pub(super) enum Solved {
    /// `prices` are by constraint.
    Best {
        program: Mixture,
        slack: f64,
        is_boxed: bool,
        prices: Vec<f64>,
    },
    /// A program and a ray.
    Unbounded(Mixture, Mixture),
    Infeasible(Closest),
}

impl Handler {
    pub fn propose(&mut self, sectors: &mut Sectors, directive: &Prices) -> Result<Proposals, Halt> {
        self.pool.forget(&directive.forget);
        self.far = directive.far;
        let (found, slack, is_boxed) = match self.solve(sectors, directive, &[])? {
            Solved::Best { program, slack, is_boxed, .. } => (vec![(program, false)], slack, is_boxed),
            Solved::Unbounded(program, ray) => (vec![(program, false), (ray, true)], 0.0, false),
            Solved::Infeasible(closest) => return Err(self.no_program(closest.conflict(&self.rows.lp))),
        };
        let keep = |(mixture, ray): (Mixture, bool)| self.keep(sectors, mixture, ray, "");
        let proposals = found.into_iter().map(keep).collect();
        let boxed_out = if is_boxed { slack.clamp(f64::MIN_POSITIVE, f64::MAX) } else { 0.0 };
        Ok(Proposals { proposals, slack: slack.max(boxed_out), boxed_out })
    }

    /// For constraints of its own that contradict each other, with their names if they are known.
    pub fn no_program(&self, rows: Vec<String>) -> Halt {
        Halt::NoProgram(vec![InfeasibleSector { sector: self.name.clone(), rows, bounds: Vec::new() }])
    }

    pub fn draft(&mut self, sectors: &mut Sectors, draft: &Draft) -> Result<Drafted, Halt> {
        let prices =
            Prices { objective_weight: draft.objective_weight, prices: draft.prices.clone(), ..Prices::default() };
        let Solved::Best { program, prices, .. } = self.solve(sectors, &prices, &quotas_of(draft))? else {
            return Ok(Drafted::default());
        };
        let proposal = Some(self.keep(sectors, program, false, &draft.label));
        Ok(Drafted { proposal, shadow_prices: self.by_share(&prices) })
    }

    /// Of its own constraints, when those from above have these.
    pub fn prices_under(&mut self, sectors: &mut Sectors, above: &Prices) -> Result<Option<Vec<f64>>, Halt> {
        Ok(match self.solve(sectors, above, &[])? {
            Solved::Best { prices, .. } => Some(prices[self.first_own..].to_vec()),
            _ => None,
        })
    }

    /// `quotas` are by share, or empty.
    pub fn solve(&mut self, sectors: &mut Sectors, above: &Prices, quotas: &[Interval]) -> Result<Solved, Halt> {
        let mut problem = self.rows.clone();
        self.profile.constraints.iter().zip(quotas).for_each(|(&row, &quota)| problem.lp.sides[row as usize] = quota);
        let known = self.members_proposals(sectors)?;
        self.unneeded = known.iter().map(|proposals| proposals.iter().map(|proposal| proposal.id).collect()).collect();
        sectors.objective = ObjectiveOverride {
            own_weight: above.objective_weight,
            gains: self.spread(&above.prices).into_iter().map(|price| -price).collect(),
        };
        let (mut master, mut unwatched) = (Master::new(&problem, sectors)?, Unwatched);
        let mut monitor = Monitor::unrecorded(Gap::new(Sense::Maximise, 0.0, BRANCH_GAP), &mut unwatched);
        monitor.gap.target_distance = above.allowed_slack;
        monitor.gap.least_return = sectors.unit_return(&problem.lp);
        // A branch widens its members' boxes only on its parent's word.
        let (mut rounds, opening) =
            (Rounds::new(above.widen.into()), Opening { proposals: known, hoard: usize::MAX, ..Opening::default() });
        let search = (&mut master, &mut rounds);
        let end = proposals::converge(search, sectors, &mut monitor, (opening, above.far), &mut |_, _, _| Ok(()));
        let is_boxed = rounds.is_boxed();
        sectors.objective = ObjectiveOverride::default();
        sectors.insist_on_all()?;
        if let Ok(Some(End::Stopped(stop))) = end
            && sectors.cancel.raised() == Some(stop)
        {
            return Err(Halt::Interrupted(stop));
        }
        Ok(match end? {
            None => {
                let program = Mixture::of(&master, sectors);
                master.ray().ok_or_else(|| SolverError::Failed("it finds no ray where it claims one".into()))?;
                Solved::Unbounded(program, Mixture::of(&master, sectors))
            }
            Some(End::Infeasible(closest)) => Solved::Infeasible(closest),
            Some(_) => {
                let (bound, prices) =
                    monitor.gap.best_bound().unwrap_or_else(|| (f64::INFINITY, master.prices().to_vec()));
                let slack = (bound - master.value()).max(0.0);
                Solved::Best { program: Mixture::of(&master, sectors), slack, is_boxed, prices }
            }
        })
    }

    /// What the members keep, once they have forgotten the old proposals that none of the branch's is made of.
    fn members_proposals(&mut self, sectors: &mut Sectors) -> Result<Vec<Vec<Proposal>>, Halt> {
        let needed: HashSet<(usize, u64)> =
            self.pool.all().flat_map(parts).map(|(member, id, _)| (member, id)).collect();
        let mut forget = std::mem::take(&mut self.unneeded);
        forget.iter_mut().enumerate().for_each(|(member, ids)| ids.retain(|&id| !needed.contains(&(member, id))));
        proposals::recall(sectors, forget)
    }

    /// Its proposals are worked out anew from its members'. Those that lack a part, or no longer meet the branch's
    /// constraints, are dropped.
    pub fn recall(&mut self, sectors: &mut Sectors, forget: &[u64]) -> Result<protocol::Pool, Halt> {
        self.pool.forget(forget);
        let known = self.members_proposals(sectors)?;
        let by_id =
            Vec::from_iter(known.iter().map(|all| all.iter().map(|proposal| (proposal.id, proposal)).collect()));
        let (mut proposals, mut spoilt) = (Vec::new(), Vec::new());
        for stored in self.pool.all() {
            match totals(sectors, stored, &by_id).map(|totals| self.summary(sectors, stored, &totals)) {
                Some((proposal, is_allowed)) if is_allowed || self.vouched.contains(&stored.id) => {
                    proposals.push(proposal)
                }
                _ => spoilt.push(stored.id),
            }
        }
        self.pool.forget(&spoilt);
        self.vouched.retain(|&id| self.pool.get(id).is_some());
        Ok(protocol::Pool { proposals, dropped: std::mem::take(&mut self.pool.dropped) + spoilt.len() as u64 })
    }

    pub fn keep(&mut self, sectors: &Sectors, Mixture { blends, totals }: Mixture, ray: bool, label: &str) -> Proposal {
        let mut stored = StoredProposal { ray, label: label.to_owned(), ..StoredProposal::default() };
        for (blend, member) in blends.into_iter().zip(0..) {
            stored.columns.extend(std::iter::repeat_n(member, blend.ids.len()));
            stored.ids.extend(blend.ids);
            stored.levels.extend(blend.weights);
        }
        let proposal = self.summary(sectors, &stored, &totals).0;
        let id = self.pool.keep(stored).id;
        self.vouched.insert(id);
        Proposal { id, ..proposal }
    }

    /// Also tells whether it meets the branch's own constraints.
    fn summary(&self, sectors: &Sectors, stored: &StoredProposal, totals: &[(f64, Vec<f64>)]) -> (Proposal, bool) {
        let mut sums = vec![(0.0, 0.0); self.rows.lp.sides.len()];
        for (row, used) in sectors.by_row(totals.iter().map(|(_, uses)| uses)) {
            sums[row] = (sums[row].0 + used, sums[row].1 + used.abs());
        }
        let holds = |(sides, &(sum, terms)): (&Interval, &(f64, f64))| match stored.ray {
            true => sides.recession().distance(sum) <= WEIGHT_ERROR * terms,
            false => sides.breach(sum, terms) <= PROPOSAL_BREACH,
        };
        let is_allowed = self.rows.lp.sides.iter().zip(&sums).all(holds);
        let uses: Vec<f64> = sums.into_iter().map(|(sum, terms)| unless_cancelled(sum, terms)).collect();
        let value = totals.iter().map(|(value, _)| value).sum();
        let (uses, label) = (self.by_share(&uses), stored.label.clone());
        (Proposal { id: stored.id, ray: stored.ray, value, uses, label }, is_allowed)
    }

    /// A blend of the branch's proposals, as one for each member.
    pub fn members_blends(&self, blend: &Blend) -> Result<Vec<Blend>, Halt> {
        if !all_finite(&blend.weights, blend.ids.len()) {
            return Err(misfit());
        }
        let mut blends = vec![Blend::default(); self.members.len()];
        for (&id, weight) in blend.ids.iter().zip(&blend.weights) {
            for (member, id, share) in parts(self.pool.get(id).ok_or_else(misfit)?) {
                blends[member].ids.push(id);
                blends[member].weights.push(weight * share);
            }
        }
        Ok(blends)
    }
}

/// Each part's member, id and weight.
fn parts(stored: &StoredProposal) -> impl Iterator<Item = (usize, u64, f64)> {
    entries(stored).zip(&stored.ids).map(|((member, weight), &id)| (member, id, weight))
}

/// `None` unless every part is there, and the programs' weights add up.
fn totals(
    sectors: &Sectors,
    stored: &StoredProposal,
    known: &[HashMap<u64, &Proposal>],
) -> Option<Vec<(f64, Vec<f64>)>> {
    let mut totals: Vec<_> =
        sectors.members().iter().map(|member| (0.0, vec![0.0; member.constraints().len()])).collect();
    let mut sums = vec![0.0; totals.len()];
    for (member, id, weight) in parts(stored) {
        let (part, (value, uses)) = (known.get(member)?.get(&id)?, &mut totals[member]);
        *value += weight * part.value;
        uses.iter_mut().zip(&part.uses).for_each(|(sum, used)| *sum += weight * used);
        sums[member] += if part.ray { 0.0 } else { weight };
    }
    sums.iter().all(|sum| (sum - f64::from(!stored.ray)).abs() <= WEIGHT_ERROR).then_some(totals)
}
