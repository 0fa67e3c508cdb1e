//! The whole model's Newton equations, as if they were in one place. The split into sectors hides behind this.

use counterplan_model::Lists;
use counterplan_model::divided::CentreModel;
use counterplan_model::tolerance::{HARMLESS_RESIDUAL, POINT_BREACH};
use counterplan_model::wording::figure;
use counterplan_proto::stored::PotentialStage;
use counterplan_shared::progress::Share;
use counterplan_shared::proof::direction;
use counterplan_shared::protocol::{Aim, Begin, Direction, Factorise, Open, Prove, Rewind, Standing, Step, pack};

use super::exchange::Exchange;
use super::opening::{Obstacle, open_all, scales};
use super::schur_complement::{Outline, SchurComplement};
use super::slack_rows::SlackRows;
use super::sums::{self, Factorised, PriceTrack, as_returns};
use super::ties::{FEW_TIES, Shared};
use crate::error::Halt;
use crate::sectors::Magnitudes;
use crate::{Sectors, Settings};

pub(crate) struct Newton {
    pub objective_unit: f64,
    pub forecast: Forecast,
    pub(super) course: Course,
    /// The size of the first prices.
    pub(super) price_unit: f64,
    /// The least so far. Free activities are weighed by it, since a mu that grows with the prices would hold them fast.
    pub(super) least_mu: f64,
    /// In the last factorisation, at all levels.
    pub(super) failed_pivots: u64,
    /// By constraint.
    open: Open,
    /// The number of bounds with their multipliers.
    pub(super) pairs: f64,
    /// The size of the first levels, which sets the scale of the regularisation.
    pub(super) level_unit: f64,
    saves_points: bool,
    /// So many points pass between two checkpoints.
    unsaved_points: u32,
    /// The number of the present point.
    points: u32,
    exchange: Exchange,
    schur: SchurComplement,
    slack_rows: Option<SlackRows>,
    /// What an iterative solve may leave in the central rows, in all.
    pub(super) allowed_error: f64,
    row_scales: Vec<f64>,
    track: PriceTrack,
}

/// What the method is opened for.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Course {
    /// After the second stall it takes no limit for far.
    pub restarts: u32,
    /// The least distance of the first levels, and of the first multipliers, from their bounds.
    pub least_shifts: [f64; 2],
    /// To find any plan.
    pub without_objective: bool,
}

/// The predicted time of a round's work.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub slowest_agent_seconds: f64,
    pub centre_seconds: f64,
    /// Of the centre's matrix.
    pub rows: usize,
}

impl Forecast {
    pub fn round_seconds(&self) -> f64 {
        self.slowest_agent_seconds + self.centre_seconds
    }
}

/// How far a point is from an optimum: the agents' reports taken together, the central rows included.
#[derive(Debug, Default)]
pub(super) struct Residuals {
    pub primal_objective: f64,
    pub dual_objective: f64,
    /// The mean complementarity product.
    pub mu: f64,
    /// The worst breach of a row or a bound, as a share of its terms.
    pub primal_infeasibility: f64,
    /// The same over what a proof allows.
    pub miss: f64,
    /// What all breaches are worth at their prices.
    pub breach_worth: f64,
    /// The largest reduced cost that no bound backs, as a share of its scale.
    pub dual_infeasibility: f64,
    /// The 1-norms of the residuals of the primal and the dual equations.
    pub primal_residual: f64,
    pub dual_residual: f64,
    /// The largest entries of the direction that led here.
    pub level_change: f64,
    pub price_change: f64,
    /// Scaled, by agent and row.
    uses: Vec<Vec<f64>>,
}

impl Residuals {
    pub fn meets_rows(&self) -> bool {
        self.primal_infeasibility <= POINT_BREACH && self.miss <= 1.0
    }

    /// Whether the rows' residuals could keep the point from being a plan.
    pub fn primal_matters(&self) -> bool {
        self.primal_infeasibility > HARMLESS_RESIDUAL
            || self.miss > 0.1
            || self.breach_worth > 10.0 * HARMLESS_RESIDUAL * self.primal_objective.abs().max(1.0)
    }
}

impl Newton {
    /// Has the sectors presolve and order, and lays out the centre's matrix if the memory allows.
    pub fn open(
        centre: &CentreModel,
        sectors: &mut Sectors,
        settings: &Settings,
        course: Course,
    ) -> Result<Result<Self, Obstacle>, Halt> {
        let (memory, cores) = (settings.memory, settings.cores.max(1));
        let (objective_unit, row_sizes) = (sectors.unit_return(&centre.lp), sectors.row_sizes(&centre.lp));
        let (row_scales, gains) = (scales(&centre.lp, &row_sizes), sectors.objective.by_constraint(row_sizes.len()));
        let Magnitudes { least_return, far } = sectors.magnitudes;
        let (far, without_objective) = (if course.restarts > 1 { 0.0 } else { far }, course.without_objective);
        let open = Open { row_scales: row_scales.clone(), objective_unit, gains, ..Open::default() };
        let open = Open { far, least_return, without_objective, ..open };
        let has_many_ties = centre.ties.len() > settings.few_ties.unwrap_or(FEW_TIES);
        let shared = if has_many_ties { Shared::of(centre, 0, |_| None) } else { Shared::default() };
        let (exchange, opened) = match open_all(centre.own_activities(), sectors, 0, &row_sizes, shared, &open)? {
            Ok(opened) => opened,
            Err(obstacle) => return Ok(Err(obstacle)),
        };
        let agents_bytes =
            if memory.holds_agents { opened.iter().map(|opened| opened.bytes as f64).sum() } else { 0.0 };
        let (outline, spare) = (Outline::new(&exchange, 0, &row_scales), memory.bytes as f64 - agents_bytes);
        let schur = SchurComplement::of_centre(outline, &exchange, &opened, spare, cores);
        let gigabytes = |bytes: f64| figure(bytes / 1e9, 2);
        let too_large = |needed| {
            Obstacle::Other(format!(
                "its matrices would take {} GB of memory, and {} GB are free",
                gigabytes(needed + agents_bytes),
                gigabytes(memory.bytes as f64)
            ))
        };
        Ok(schur.map_err(too_large).map(|schur| {
            let seconds = || opened.iter().map(|opened| opened.seconds);
            // Agents on this machine wait for its cores.
            let in_turns = if memory.holds_agents { seconds().sum::<f64>() / cores as f64 } else { 0.0 };
            let forecast = Forecast {
                slowest_agent_seconds: seconds().fold(in_turns, f64::max),
                centre_seconds: schur.seconds(),
                rows: schur.rows(),
            };
            Self {
                objective_unit,
                forecast,
                course,
                price_unit: 1.0,
                least_mu: f64::INFINITY,
                failed_pivots: 0,
                open,
                pairs: 0.0,
                level_unit: 1.0,
                saves_points: settings.save_points && !without_objective,
                unsaved_points: settings.unsaved_points,
                slack_rows: SlackRows::worth_trying(schur.seconds(), cores).filter(|_| {
                    exchange.shared.columns.is_empty() && !sectors.members().iter().any(|member| member.is_branch())
                }),
                allowed_error: f64::INFINITY,
                exchange,
                points: 0,
                schur,
                row_scales,
                track: PriceTrack::new(row_sizes.len()),
            }
        }))
    }

    /// Per unit of right-hand side, as returns.
    pub(super) fn prices(&self) -> Vec<f64> {
        as_returns(&self.track.prices, &self.row_scales, self.objective_unit)
    }

    /// Their changes in the last step's direction.
    pub(super) fn price_changes(&self, directive: &Prove) -> Vec<f64> {
        as_returns(&direction(&self.track.accepted, directive), &self.row_scales, self.objective_unit)
    }

    /// The uses at a point. An agent reports them only as sums over its sectors, and the own columns have the slacks.
    pub(super) fn shares(&self, sectors: &Sectors, residuals: &Residuals) -> Vec<Share> {
        let members = &sectors.members()[..sectors.members().len() - 1];
        let hosted = Lists::grouped(residuals.uses.len(), members.iter().map(|member| member.agent).zip(0..));
        let mut shares = Vec::new();
        for ((hosted, rows), uses) in hosted.iter().zip(sectors.joint_rows()).zip(&residuals.uses) {
            let [member, others @ ..] = hosted else { continue };
            shares.extend(rows.iter().zip(uses).map(|(&constraint, used)| Share {
                member: *member,
                others: others.len() as u32,
                constraint,
                quota: used / self.row_scales[constraint as usize],
                price: f64::NAN,
            }));
        }
        shares
    }

    /// Factorises at the present point, and finds the predictor as the trial direction.
    pub(super) fn factorise(&mut self, sectors: &mut Sectors, directive: Factorise) -> Result<Direction, Halt> {
        let in_part = self.slack_rows.as_mut().map(|rows| rows.factorise(&self.exchange, sectors, directive));
        let right_side = match in_part.transpose()?.flatten() {
            Some(right_side) => right_side,
            None => {
                let Factorised { parts, right_side, .. } =
                    sums::factorise(&mut self.schur, &self.exchange, sectors, directive)?;
                self.failed_pivots = self.schur.failed_pivots(&parts);
                right_side
            }
        };
        self.track.start_round();
        self.solve(sectors, &right_side)
    }

    /// Finds another trial direction with the same factors.
    pub(super) fn aim(&mut self, sectors: &mut Sectors, aim: Aim) -> Result<Direction, Halt> {
        self.track.accept_if(aim.accept);
        let (_, right_side) = self.exchange.condense(sectors, aim)?;
        self.solve(sectors, &right_side)
    }

    /// Measures the error that the accepted direction leaves in the rows, with the own rows' and the central ones'
    /// absolute values added up. If `is_worth_correcting` says so, finds the corrected direction as the trial.
    pub(super) fn refine(
        &mut self,
        sectors: &mut Sectors,
        accept: bool,
        is_worth_correcting: impl FnOnce(f64) -> bool,
    ) -> Result<Option<Direction>, Halt> {
        self.track.accept_if(accept);
        let (parts, right_side) = self.exchange.condense(sectors, Aim { accept, kind: None })?;
        let error = sums::error(&parts, &right_side[..self.row_scales.len()]);
        is_worth_correcting(error).then(|| self.solve(sectors, &right_side)).transpose()
    }

    pub(super) fn begin(&mut self, sectors: &mut Sectors, begin: Begin) -> Result<Residuals, Halt> {
        self.track.begin();
        self.points += 1;
        let parts = sectors.ask_jointly(|_| Begin { label: self.label(), ..begin })?;
        Ok(self.residuals(sectors, &parts))
    }

    pub(super) fn advance(&mut self, sectors: &mut Sectors, step: Step) -> Result<Residuals, Halt> {
        self.track.accept_if(step.accept);
        self.track.step(step.dual_step);
        self.points += 1;
        let parts = sectors.ask_jointly(|_| Step { label: self.label(), ..step })?;
        Ok(self.residuals(sectors, &parts))
    }

    /// The sectors hold copies of the central prices, and the bound is true only if all copies agree. So the label
    /// has a checksum of the prices, which keeps apart the points of paths that parted after a lost process.
    fn label(&self) -> u64 {
        if self.saves_points && self.is_at_checkpoint() {
            u64::from(self.points) << 32 | u64::from(crc32fast::hash(&pack(&self.track.prices)))
        } else {
            0
        }
    }

    pub(super) fn is_at_checkpoint(&self) -> bool {
        self.points.saturating_sub(1).is_multiple_of(self.unsaved_points + 1)
    }

    pub(super) fn saved(&self) -> PotentialStage {
        let (label, prices) = (self.label(), self.track.prices.clone());
        PotentialStage {
            label,
            prices,
            pairs: self.pairs,
            level_unit: self.level_unit,
            price_unit: self.price_unit,
            restarts: self.course.restarts,
            ..PotentialStage::default()
        }
    }

    /// Goes to a saved point. If a sector does not have it, all are left as they were opened.
    pub(super) fn rewind(&mut self, sectors: &mut Sectors, stage: &PotentialStage) -> Result<Option<Residuals>, Halt> {
        if stage.label == 0 || stage.prices.len() != self.track.prices.len() {
            return Ok(None);
        }
        let rewound = sectors.ask_jointly(|_| Rewind { label: stage.label })?;
        let Some(parts) = rewound.into_iter().map(|part| part.standing).collect::<Option<Vec<_>>>() else {
            (self.exchange, _) = Exchange::open(sectors, std::mem::take(&mut self.exchange.shared), &self.open)?;
            return Ok(None);
        };
        (self.pairs, self.level_unit, self.points) = (stage.pairs, stage.level_unit, (stage.label >> 32) as u32);
        self.price_unit = if stage.price_unit > 0.0 { stage.price_unit } else { 1.0 };
        self.track.prices.clone_from(&stage.prices);
        Ok(Some(self.residuals(sectors, &parts)))
    }

    fn solve(&mut self, sectors: &mut Sectors, right_side: &[f64]) -> Result<Direction, Halt> {
        let mut changes = vec![0.0; right_side.len()];
        if let Some(rows) = self.slack_rows.as_mut().filter(|rows| rows.is_in_use()) {
            changes = rows.solve(&self.exchange, sectors, right_side, self.allowed_error)?;
        } else {
            self.schur.forward_substitute(right_side);
            self.schur.back_substitute(&[], &mut changes);
        }
        let direction = self.exchange.expand(sectors, &mut changes)?;
        self.track.try_out(&changes);
        Ok(direction)
    }

    fn residuals(&self, sectors: &Sectors, parts: &[Standing]) -> Residuals {
        let all = sums::residuals(sectors, parts, &self.row_scales, &self.track.prices);
        Residuals {
            primal_objective: all.cost,
            dual_objective: all.least_cost,
            mu: all.products / self.pairs.max(1.0),
            primal_infeasibility: all.breach,
            miss: all.miss,
            breach_worth: all.breach_worth,
            dual_infeasibility: all.price_error,
            primal_residual: all.primal_residual,
            dual_residual: all.dual_residual,
            level_change: all.level_change,
            price_change: all.price_change,
            uses: parts.iter().map(|part| part.uses.clone()).collect(),
        }
    }
}
