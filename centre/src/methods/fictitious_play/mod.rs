//! Quotas go down, shadow prices come up, and both sides mix each new answer in with weight 1/N.
//!
//! Kornai and Lipták, "Two-Level Planning", Econometrica 33 (1965), sections 1.2 and 2.2.
//! Steps III and IV of a phase are the sectors', in `sector-agent/src/methods/fictitious_play`.
//!
//! | paper | here |
//! | --- | --- |
//! | U, the feasible central programs | [`Allocations`] |
//! | u(N), the centre's counter-strategy | `counter` |
//! | `u*<N>`, the central program that is sent down | `quotas` |
//! | `v*<N>`, the mixed sector strategy | `Evaluation::mixed_prices` |
//! | `Phi*<N>` and `phi*<N>`, the upper and the lower optimum | `upper` and `lower` |
//! | delta | the target gap, times max(1, the plan's value) |

mod allocations;
mod blending;
mod checkpoint;
mod ending;
mod micro_program;
mod penalties;
mod proving;

use counterplan_model::CENTRE;
use counterplan_model::divided::{CentreModel, Sector};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Method, OfficialPlan, Quota, RoundDetail, Stop};
use counterplan_proto::stored::Checkpoint;
use counterplan_shared::protocol::{Evaluation, Mix, Prices, Proposal, Quotas, Survey, welcome};

use self::allocations::{Allocations, ByShare};
use self::blending::Blender;
use self::penalties::Penalties;
use super::proposals::{self, Offers, Opening};
use super::{Conclusion, approximation};
use crate::error::Halt;
use crate::monitor::{End, Monitor};
use crate::{Sectors, Settings};

/// After this many raised penalties or widened ranges, the model is suspected of having no optimum.
const CORRECTIONS_BEFORE_DOUBT: u32 = 3;
/// With guessed ranges, the bound takes an inquiry of its own, made this often.
const ROUNDS_BETWEEN_BOUNDS: u64 = 16;

struct Play<'a, 'b> {
    centre: &'a CentreModel,
    sectors: &'a mut Sectors<'b>,
    allocations: Allocations,
    penalties: Penalties,
    corrections: u32,
    asked_for_proof: bool,
    /// The central program that is sent down next, and its phase.
    quotas: ByShare,
    phase: u64,
    /// The one that the evaluations are of. Empty until this process has played a phase.
    evaluated: ByShare,
    /// Of the best phase that kept to its quotas: those, and the sectors' optima under them.
    best: Option<(ByShare, Vec<f64>)>,
    blender: Blender<'a>,
    /// The sectors' reports of the latest phase.
    evaluations: Vec<Evaluation>,
    /// By sector, proposals from the last inquiry for a bound.
    forget: Vec<Vec<u64>>,
    /// The verdict of `proposals`, if that has ended the play.
    settled: Option<Conclusion>,
}

/// Notes in `judged` how the official plan fares, if there is one.
pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    checkpoint: Checkpoint,
    monitor: &mut Monitor,
    judged: &mut Option<OfficialPlan>,
) -> Result<Conclusion, Halt> {
    let mut opening = Opening::default();
    if monitor.rounds_seen() > 0 {
        opening.proposals = proposals::recall(sectors, Vec::new())?;
    }
    // Under the play's penalties a sector may overdraw even quotas that it could keep to.
    let can_draft = sectors.members().iter().all(|member| member.methods.contains(&Method::Approximation));
    if settings.has_official_plan() && can_draft {
        *judged = Some(approximation::open(centre, sectors, settings, &mut opening, &mut monitor.aside(0.0))?);
    }
    let own = CentreModel { lp: centre.own_activities(), ..CentreModel::default() };
    let welcome = welcome("", &own);
    sectors.add_own_sector(Sector { name: CENTRE.to_owned(), lp: own.lp }, &welcome)?;
    let conclusion = match Play::open(centre, sectors, opening.proposals) {
        Err(Halt::Interrupted(stop)) => Ok(Conclusion::stopped(stop, opening.earlier)),
        opened => opened.and_then(|mut play| {
            let end = End::of(play.phases(&settings.official_quotas, checkpoint, monitor))?;
            play.conclude(end)
        }),
    };
    sectors.remove_own_columns();
    match conclusion? {
        closed @ Conclusion { end: End::Optimal, certificate: None, .. } => {
            proving::prove(centre, sectors, closed, monitor)
        }
        other => Ok(other),
    }
}

impl<'a, 'b> Play<'a, 'b> {
    fn open(centre: &'a CentreModel, sectors: &'a mut Sectors<'b>, known: Vec<Vec<Proposal>>) -> Result<Self, Halt> {
        let uses = sectors.ask(|_, _| Survey {})?;
        Ok(Self {
            allocations: Allocations::new(centre, sectors.members(), &uses),
            penalties: Penalties::new(sectors, &centre.lp),
            forget: vec![Vec::new(); uses.len()],
            centre,
            sectors,
            corrections: 0,
            asked_for_proof: false,
            quotas: Vec::new(),
            phase: 1,
            evaluated: Vec::new(),
            best: None,
            blender: Blender::new(centre, known),
            settled: None,
            evaluations: Vec::new(),
        })
    }

    fn phases(&mut self, official: &[Quota], checkpoint: Checkpoint, monitor: &mut Monitor) -> Result<End, Halt> {
        if !self.take_up(checkpoint, monitor) {
            if !self.allocations.can_be_met()
                && let Some(end) = self.settle_doubt(monitor)?
            {
                return Ok(end);
            }
            self.quotas = self.allocations.start(official, self.sectors.members(), &self.centre.lp.constraints);
        }
        self.without_own_columns(|play| play.blender.open(play.sectors))?;
        self.offer_blend(None, monitor);
        loop {
            let restarts = self.checkpoint_if_due(monitor);
            // Steps III and IV: the sectors evaluate the quotas, and mix their prices.
            self.evaluations = self.send_quotas(restarts)?;
            self.evaluated.clone_from(&self.quotas);
            let (mut detail, mut penalties_hold) = (RoundDetail::default(), false);
            if self.evaluations.iter().all(|evaluation| !evaluation.unbounded) {
                let lower = self.offer_plan(monitor);
                self.blend_if_due(monitor)?;
                // Step I: the micro-programs give the counter-strategy and the upper optimum (2.20).
                let (counter, worth) = self.allocations.counter_strategy(&self.evaluations);
                let upper = worth + self.evaluations.iter().map(|evaluation| evaluation.mixed_special).sum::<f64>();
                self.offer_bound(upper, monitor)?;
                penalties_hold = !self.penalties.are_too_low(&self.artificial_levels(), upper, lower);
                detail = self.show(lower, upper, monitor);
                // Step II: mixing (2.21).
                self.phase += 1;
                mix(&mut self.quotas, &counter, 1.0 / self.phase as f64);
            }
            // The delta-termination (1.39), on the best of all phases.
            if let Some(end) = monitor.close_round(detail) {
                return Ok(end);
            }
            if let Some(end) = self.correct_the_game(penalties_hold, monitor)? {
                return Ok(end);
            }
        }
    }

    fn send_quotas(&mut self, restarts: Vec<Mix>) -> Result<Vec<Evaluation>, Halt> {
        let mut restarts = restarts.into_iter();
        self.sectors.ask(|sector, member| Quotas {
            quotas: self.quotas[sector].clone(),
            penalties: member.by_share(&self.penalties.by_constraint),
            phase: self.phase,
            restart: restarts.next(),
        })
    }

    /// Returns the lower optimum. It is a plan's value only if no sector has paid a penalty.
    fn offer_plan(&mut self, monitor: &mut Monitor) -> f64 {
        let optima = self.evaluations.iter().map(|evaluation| evaluation.optimum);
        let lower = optima.clone().sum();
        let is_plan = self.evaluations.iter().all(|evaluation| evaluation.artificial.is_empty());
        if is_plan && self.best_phase().is_none_or(|best| lower > best) {
            monitor.gap.offer_plan(lower);
            self.best = Some((self.quotas.clone(), optima.collect()));
        }
        lower
    }

    /// Its value.
    fn best_phase(&self) -> Option<f64> {
        self.best.as_ref().map(|(_, optima)| optima.iter().sum())
    }

    /// A play of a few phases that has a plan ends as in the paper, with no blend.
    fn blend_if_due(&mut self, monitor: &mut Monitor) -> Result<(), Halt> {
        let round = monitor.rounds + 1;
        let is_last = (blending::has_been_due(round) || !monitor.gap.has_plan()) && monitor.is_last_round();
        if blending::is_due(round) || is_last {
            let before = self.blender.value();
            let blended = self.without_own_columns(|play| play.blender.blend(play.sectors, &mut play.forget));
            self.offer_blend(before, monitor);
            // The phase has been played, and counts.
            if !matches!(blended, Err(Halt::Interrupted(_))) {
                blended?;
            }
        }
        Ok(())
    }

    /// The blend had a value `before`, and may have been lost since.
    fn offer_blend(&self, before: Option<f64>, monitor: &mut Monitor) {
        match self.blender.value() {
            Some(value) => _ = monitor.gap.offer_plan(value),
            None if before.is_some() => monitor.gap.replace_plan(self.best_phase()),
            None => {}
        }
    }

    fn without_own_columns<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Halt>) -> Result<T, Halt> {
        let own = self.sectors.remove_own_columns();
        let done = work(self);
        own.into_iter().for_each(|own| self.sectors.restore_own_columns(own));
        done
    }

    fn show(&self, lower: f64, upper: f64, monitor: &mut Monitor) -> RoundDetail {
        monitor.show(|| {
            let shares = self.sectors.shares(|at| (&self.quotas[at], &self.evaluations[at].mixed_prices));
            (self.allocations.marginal_prices(&self.evaluations), shares)
        });
        RoundDetail {
            lower_optimum: Some(monitor.gap.in_model_sense(lower)),
            upper_optimum: Some(monitor.gap.in_model_sense(upper)),
            price_spread: Some(self.allocations.price_spread(&self.quotas, &self.evaluations)),
            ..RoundDetail::default()
        }
    }

    /// The upper optimum is a bound only if no range was guessed. Otherwise the sectors are asked what
    /// they would earn at the centre's prices, with no quotas at all. If the game ends and that has proved
    /// too little, `proposals` supplies the proof.
    fn offer_bound(&mut self, upper: f64, monitor: &mut Monitor) -> Result<(), Halt> {
        let prices = || self.allocations.marginal_prices(&self.evaluations);
        if !self.allocations.has_guesses() {
            monitor.gap.offer_bound(upper, prices);
        } else if monitor.gap.would_close(upper) && !monitor.gap.is_closed() && !self.asked_for_proof {
            tracing::info!(
                "the game has closed within guessed ranges, which proves no bound; asking for proposals to get one"
            );
            self.asked_for_proof = true;
            let mut aside = monitor.aside(monitor.gap.target / 100.0);
            self.ask_for_proposals(&mut aside)?;
            aside.gap.best_bound().into_iter().for_each(|(bound, prices)| monitor.gap.offer_bound(bound, || prices));
        } else if monitor.rounds.is_multiple_of(ROUNDS_BETWEEN_BOUNDS) {
            // The centre's own columns are among the members.
            let rows = Lp { sides: self.centre.lp.sides.clone(), ..Lp::default() };
            let terms = Prices { objective_weight: 1.0, ..Prices::default() };
            let offers = Offers::call(&rows, self.sectors, prices(), &mut self.forget, &terms)?;
            self.forget = offers.proposals.iter().map(|all| all.iter().map(|proposal| proposal.id).collect()).collect();
            offers.bound.inspect(|&bound| monitor.gap.offer_bound(bound, || offers.prices.clone()));
        }
        Ok(())
    }

    /// Raises penalties that proved too low, which starts a new mix, and widens guessed ranges that pinch.
    fn correct_the_game(&mut self, penalties_hold: bool, monitor: &mut Monitor) -> Result<Option<End>, Halt> {
        let widened = self.allocations.widen_guesses(&self.quotas, self.phase, !penalties_hold);
        // The model is known by now to have an optimum, so quotas that still run away are drawn by cheap overdrafts.
        let runs_away = widened
            && self.corrections >= CORRECTIONS_BEFORE_DOUBT
            && self.evaluations.iter().any(|evaluation| !evaluation.artificial.is_empty());
        if !penalties_hold || runs_away {
            if !self.penalties.raise(self.sectors.members(), &self.evaluations) {
                return Ok(Some(End::Stopped(Stop::Precision)));
            }
            tracing::debug!("round {}: a penalty proved too low and is raised", monitor.rounds);
            self.phase = 1;
        }
        if widened || !penalties_hold {
            self.corrections += 1;
            if self.corrections == CORRECTIONS_BEFORE_DOUBT {
                return self.settle_doubt(monitor);
            }
        }
        Ok(None)
    }

    /// The game assumes that an optimum exists, and cannot prove otherwise. `proposals` can.
    fn settle_doubt(&mut self, monitor: &mut Monitor) -> Result<Option<End>, Halt> {
        tracing::info!("the play suggests that there may be no optimum; asking for proposals to settle it");
        // Any plan with any bound ends the doubt.
        let conclusion = self.ask_for_proposals(&mut monitor.aside(f64::INFINITY))?;
        let end =
            Some(conclusion.end.clone()).filter(|end| !matches!(end, End::Optimal | End::Stopped(Stop::Precision)));
        self.settled = Some(conclusion).filter(|_| matches!(end, Some(End::Infeasible(_) | End::Unbounded(_))));
        Ok(end)
    }

    fn ask_for_proposals(&mut self, aside: &mut Monitor) -> Result<Conclusion, Halt> {
        self.without_own_columns(|play| proposals::run(play.centre, play.sectors, Opening::default(), aside))
    }

    /// By central constraint, summed over the sectors.
    fn artificial_levels(&self) -> Vec<f64> {
        let mut levels = vec![0.0; self.centre.lp.sides.len()];
        let artificial = self.evaluations.iter().map(|evaluation| &evaluation.artificial);
        self.sectors.by_row(artificial).for_each(|(row, level)| levels[row] += level);
        levels
    }
}

fn mix(mixed: &mut ByShare, new: &ByShare, weight: f64) {
    for (mixed, new) in mixed.iter_mut().flatten().zip(new.iter().flatten()) {
        *mixed += weight * (new - *mixed);
    }
}
