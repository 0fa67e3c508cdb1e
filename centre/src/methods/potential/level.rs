//! The Newton system of a centre or a branch with all that is below it.
//!
//! A level adds up its agents' Schur complements and that of its own block, and eliminates its own rows. A branch then
//! passes on what is left on the rows from above, just as a sector does. The top centre has no rows from above.
//!
//! The own block has the level's activities, and a slack for each of its rows. Like every block, it holds a copy of the
//! prices of its linking rows, and those are all of the level's constraints.

use std::borrow::Cow;

use counterplan_barrier::{
    Aim, BlockLp, Blocks, Border, Candidate, Condensed, Direction, Move, NewtonSystem, Residuals, Runaway, Setup,
    Target, Unknowns, Weighting,
};
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::Tie;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::Method;
use counterplan_model::tolerance::{SAME_PRICE, allowed_miss};
use counterplan_model::wording::{figure, list, printable};
use counterplan_model::{Interval, Lists};
use counterplan_numerics::cost::Size;
use counterplan_numerics::presolve::Block;
use counterplan_shared::progress::Share;
use counterplan_shared::protocol::newton::Wire;
use counterplan_shared::protocol::{self, Begin, Open, Rewind, Step, pack};

use super::exchange::{Exchange, pick};
use super::schur_complement::{Outline, SchurComplement};
use super::slack_rows::SlackRows;
use super::ties::{FEW_TIES, Shared};
use crate::error::Halt;
use crate::{Sectors, Settings};

/// Why the method cannot begin.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Obstacle {
    #[error("presolve met a contradiction")]
    Contradiction,
    #[error("{0}")]
    Other(String),
}

/// How a branch meets its parent. Its own constraints follow all those from above.
#[derive(Default)]
pub(crate) struct Upward {
    pub first_own: usize,
    /// The constraints from above in which it has a share, and the parent's unknowns among them.
    pub rows: Vec<u32>,
    pub unknowns: Unknowns,
}

impl Upward {
    /// The constraint and the activity of each tie from above that the branch eliminates.
    fn ties(&self) -> impl Iterator<Item = (usize, usize)> {
        self.unknowns.ties.iter().map(|&(row, activity)| (self.rows[row] as usize, activity))
    }

    fn other_rows(&self) -> impl Iterator<Item = usize> {
        self.unknowns.rows.iter().map(|&row| self.rows[row] as usize)
    }
}

/// What presolve and the symbolic factorisations predict for an iteration.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub slowest_agent_seconds: f64,
    pub centre_seconds: f64,
    /// Of the centre's matrix.
    pub rows: usize,
    pub presolved: Size,
    /// At this level and below it.
    pub bytes: u64,
}

impl Forecast {
    pub fn round_seconds(&self) -> f64 {
        self.slowest_agent_seconds + self.centre_seconds
    }
}

/// Under which label all save the next point. They save none under 0.
#[derive(Clone, Copy)]
pub(crate) enum Label {
    Given(u64),
    /// The point's number and a checksum of the prices. The bound is true only if all copies of the prices agree, and
    /// the checksum keeps apart the points of paths that parted after a lost process.
    Own,
}

pub(crate) struct Level {
    pub objective_unit: f64,
    pub forecast: Forecast,
    /// Of the present point.
    pub label: u64,
    has_objective: bool,
    upward: Upward,
    /// By constraint.
    row_scales: Vec<f64>,
    /// Of the level's activities.
    bounds: Vec<Interval>,
    exchange: Exchange,
    schur: SchurComplement,
    slack_rows: Option<SlackRows>,
    /// At the present point: scaled, by agent and row.
    uses: Vec<Vec<f64>>,
}

impl Level {
    /// `own` has the level's activities, and all constraints with the `ties` last. `open` has its gains by constraint,
    /// and the scales of the rows from above.
    pub fn open(
        mut own: Lp,
        ties: &[Tie],
        upward: Option<Upward>,
        sectors: &mut Sectors,
        open: &Open,
        settings: &Settings,
    ) -> Result<Result<Self, Obstacle>, Halt> {
        let unwilling = sectors.members().iter().filter(|member| !member.methods.contains(&Method::Potential));
        let unwilling = list(unwilling.map(|member| &member.name));
        if !unwilling.is_empty() {
            return Ok(Err(Obstacle::Other(format!(
                "it lacks the consent of {unwilling} (sector-agent --methods potential)"
            ))));
        }
        let (is_top, upward, bounds) = (upward.is_none(), upward.unwrap_or_default(), own.bounds.clone());
        let (row_sizes, threads) = (sectors.row_sizes(&own), settings.cores.max(1));
        // A free row, which only measures an aim, is scaled away.
        let scale =
            |(sides, &size): (&Interval, &f64)| f64::from(!sides.is_free()) / if size > 0.0 { size } else { 1.0 };
        let mut row_scales = Vec::from_iter(own.sides.iter().zip(&row_sizes).map(scale));
        upward.rows.iter().zip(&open.row_scales).for_each(|(&row, &scale)| row_scales[row as usize] = scale);
        for (row, &size) in row_sizes.iter().enumerate().skip(upward.first_own) {
            if size > 0.0 && !own.sides[row].is_free() {
                own.push_activity("", 0.0, own.sides[row].times(1.0 / size), [(row, -size)]);
            } else if own.sides[row].distance(0.0) > 0.0 {
                return Ok(Err(Obstacle::Contradiction));
            }
        }
        let has_many_ties = ties.len() > settings.few_ties.unwrap_or(FEW_TIES) || !upward.unknowns.ties.is_empty();
        let shared = Shared::of(&own, if has_many_ties { ties } else { &[] });
        let open = Open { row_scales: row_scales.clone(), tie_activities: Vec::new(), ..open.clone() };
        let Some(own) = open_own(&own, &shared, &open, &sectors.cancel)? else {
            return Ok(Err(Obstacle::Contradiction));
        };
        let (exchange, opened) = Exchange::open(sectors, own, shared, &open)?;
        match opened.iter().find(|opened| opened.contradictory || !opened.obstacle.is_empty()) {
            Some(opened) if opened.contradictory => return Ok(Err(Obstacle::Contradiction)),
            Some(opened) => return Ok(Err(Obstacle::Other(printable(&opened.obstacle)))),
            None => {}
        }

        let (mut outline, first_above) = (Outline::new(&exchange, upward.first_own, &row_scales), exchange.unknowns());
        outline.border = upward.other_rows().chain(first_above..first_above + upward.unknowns.activities).collect();
        for (tie, activity) in upward.ties() {
            outline.eliminated.push(tie);
            outline.entries.push((tie, first_above + activity, -row_scales[tie]));
        }
        let (memory, below) = (settings.memory, opened.iter().map(|opened| opened.bytes as f64).sum::<f64>());
        let held = exchange.own.forecast.bytes as f64 + if memory.holds_agents { below } else { 0.0 };
        let schur = match SchurComplement::new(
            outline,
            &exchange,
            &opened,
            memory.bytes as f64 - held,
            threads,
            &sectors.cancel,
        )? {
            Ok(schur) => schur,
            Err(needed) => {
                let [needed, free] = [needed + held, memory.bytes as f64].map(|bytes| figure(bytes / 1e9, 2));
                return Ok(Err(Obstacle::Other(format!(
                    "its matrices would take {needed} GB of memory, and {free} GB are free"
                ))));
            }
        };
        let (seconds, mut presolved) = (opened.iter().map(|opened| opened.seconds), exchange.own.forecast.presolved);
        let slacks = presolved.columns.saturating_sub(bounds.len());
        presolved = Size {
            rows: row_scales.len() - upward.first_own,
            columns: presolved.columns - slacks,
            entries: presolved.entries - slacks,
        };
        for opened in &opened {
            let [rows, columns, entries] =
                [opened.rows, opened.columns, opened.entries].map(|count| count as u32 as usize);
            presolved += Size { rows, columns, entries };
        }
        // Agents on this machine wait for its cores.
        let in_turns = if memory.holds_agents { seconds.clone().sum::<f64>() / threads as f64 } else { 0.0 };
        let forecast = Forecast {
            slowest_agent_seconds: seconds.fold(in_turns.max(exchange.own.forecast.seconds), f64::max),
            centre_seconds: schur.seconds(),
            rows: schur.rows(),
            presolved,
            bytes: (below + schur.bytes) as u64,
        };
        let has_products =
            is_top && exchange.shared.columns.is_empty() && !sectors.members().iter().any(|member| member.is_branch());
        Ok(Ok(Self {
            objective_unit: open.objective_unit,
            has_objective: !open.without_objective,
            slack_rows: SlackRows::worth_trying(schur.seconds(), threads).filter(|_| has_products),
            label: 0,
            uses: Vec::new(),
            forecast,
            upward,
            row_scales,
            bounds,
            exchange,
            schur,
        }))
    }

    pub fn system<'a, 's>(&'a mut self, sectors: &'a mut Sectors<'s>, label: Label) -> System<'a, 's> {
        System { level: self, sectors, label }
    }

    pub fn is_factorised(&self) -> bool {
        self.exchange.own.is_factorised()
    }

    /// Of the level's own constraints, as returns for a unit of right-hand side. With a `runaway` they are the last
    /// changes in the prices, as Farkas multipliers.
    pub fn prices(&self, runaway: Option<Runaway>) -> Vec<f64> {
        let scaled = self.exchange.own.linking_prices(runaway.is_some());
        let scaled = runaway.map(|runaway| runaway.normalised(&scaled)).unwrap_or(scaled);
        let own = scaled.iter().zip(&self.row_scales).skip(self.upward.first_own);
        own.map(|(price, scale)| -price * scale * self.objective_unit).collect()
    }

    /// Scaled, of the rows from above.
    pub fn prices_above(&self) -> Vec<f64> {
        pick(&self.upward.rows, &self.exchange.own.linking_prices(false))
    }

    /// Of the level's activities, within their bounds. They are nearest to zero if there is no such point.
    pub fn own_levels(&self, of: Candidate) -> Vec<f64> {
        let levels = self.without_slacks(self.exchange.own.point(0).and_then(|point| point.levels(of)));
        levels.into_iter().zip(&self.bounds).map(|(level, bounds)| bounds.nearest(level) + 0.0).collect()
    }

    pub fn own_ray(&self, runaway: Runaway) -> Vec<f64> {
        self.without_slacks(self.exchange.own.point(0).and_then(|point| point.ray(runaway)))
    }

    fn without_slacks(&self, levels: Option<Vec<f64>>) -> Vec<f64> {
        let mut levels = levels.unwrap_or_default();
        levels.resize(self.bounds.len(), 0.0);
        levels
    }

    /// The uses at the present point. An agent reports them only as sums over its sectors.
    pub fn shares(&self, sectors: &Sectors) -> Vec<Share> {
        let hosted = Lists::grouped(self.uses.len(), sectors.members().iter().map(|member| member.agent).zip(0..));
        let mut shares = Vec::new();
        for ((hosted, rows), uses) in hosted.iter().zip(sectors.joint_rows()).zip(&self.uses) {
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

    /// Goes back to a saved point. If anyone lacks it, or has other prices, the level must be opened again.
    pub fn rewind(&mut self, sectors: &mut Sectors, label: u64) -> Result<Option<Residuals>, Halt> {
        let own =
            (label != 0).then(|| sectors.saved_points().rewind(label, &mut self.exchange.own, OWN_MODEL.into_iter()));
        let Some(own) = own.flatten() else { return Ok(None) };
        let (prices, mut parts) = (self.exchange.own.linking_prices(false), Vec::new());
        for (part, rows) in sectors.ask_jointly(|_| Rewind { label })?.into_iter().zip(sectors.joint_rows()) {
            let agrees = |(&row, price): (&u32, &f64)| (prices[row as usize] - price).abs() <= SAME_PRICE * price.abs();
            let Some(residuals) = part.residuals.filter(|_| rows.iter().zip(&part.prices).all(agrees)) else {
                return Ok(None);
            };
            parts.push(residuals);
        }
        self.label = label;
        Ok(Some(self.residuals(sectors, own, parts)))
    }

    /// Adds the agents' residuals to those of the own block, and then the violations of the level's own rows.
    fn residuals(&mut self, sectors: &Sectors, mut all: Residuals, parts: Vec<protocol::Residuals>) -> Residuals {
        self.uses.clear();
        for (part, rows) in parts.into_iter().map(Residuals::from_message).zip(sectors.joint_rows()) {
            all.add(&part);
            for ((&row, used), turnover) in rows.iter().zip(&part.uses).zip(&part.turnovers) {
                all.uses[row as usize] += used;
                all.turnovers[row as usize] += turnover;
            }
            self.uses.push(part.uses);
        }
        let rows = self.row_scales.iter().zip(self.exchange.own.linking_prices(false)).enumerate();
        for (row, (&scale, price)) in rows.skip(self.upward.first_own).filter(|(_, (scale, _))| **scale > 0.0) {
            let (residual, turnover) = (all.uses[row].abs(), all.turnovers[row]);
            all.primal_infeasibility = all.primal_infeasibility.max(residual / turnover.max(scale.min(1.0)));
            all.relative_violation =
                all.relative_violation.max(residual / (scale * allowed_miss(turnover / scale, 1.0 / scale)));
            all.violation_cost += residual * price.abs();
            all.primal_residual += residual;
        }
        Residuals {
            uses: pick(&self.upward.rows, &all.uses),
            turnovers: pick(&self.upward.rows, &all.turnovers),
            ..all
        }
    }

    /// Takes in the parent's part of the ties, and makes room for its activities.
    fn complete(&self, right_side: &mut Vec<f64>, of_ties: &[f64]) {
        self.upward.ties().for_each(|(tie, activity)| right_side[tie] += of_ties[activity]);
        right_side.resize(right_side.len() + of_ties.len(), 0.0);
    }

    /// Returns the right side on the border.
    fn forward_substitute(&mut self, right_side: Vec<f64>) -> Vec<f64> {
        match self.slack_rows.as_mut().filter(|rows| rows.is_in_use()) {
            Some(rows) => {
                rows.right_side = right_side;
                Vec::new()
            }
            None => self.schur.forward_substitute(&right_side).to_vec(),
        }
    }
}

/// A saved point needs no fingerprint of the own block. The journal or the parent has checked the level's model.
const OWN_MODEL: [&[u8]; 1] = [&[]];

/// `None` if its bounds cross.
fn open_own(lp: &Lp, shared: &Shared, open: &Open, cancel: &Cancel) -> Result<Option<Blocks>, Halt> {
    let weight = -lp.sense.sign() * f64::from(!open.without_objective);
    let block = Block { own: &lp.matrix.map_rows(0, |_| None), sides: &[], linking: &lp.matrix, bounds: &lp.bounds };
    let costs = lp.objective.iter().map(|value| weight * value).collect();
    let own = BlockLp { block, costs, constant: weight * lp.constant, linking_rows: (0..lp.sides.len()).collect() };
    let setup = Setup {
        kept_columns: shared.columns.clone(),
        ..protocol::newton::setup(open, Unknowns::plain(lp.sides.len()), 1)
    };
    Ok(Blocks::open([own].into_iter(), &setup, cancel)?.ok())
}

/// A level with the way to its agents.
pub(crate) struct System<'a, 's> {
    level: &'a mut Level,
    sectors: &'a mut Sectors<'s>,
    label: Label,
}

impl NewtonSystem for System<'_, '_> {
    type Error = Halt;

    fn border(&self) -> Border {
        let unknowns = &self.level.upward.unknowns;
        Border { unknowns: unknowns.count(), shared_activities: unknowns.activities }
    }

    fn factorise(&mut self, weighting: Weighting, of_ties: &[f64], cancel: &Cancel) -> Result<Condensed, Halt> {
        let Self { level, sectors, .. } = self;
        if let Some(rows) = &mut level.slack_rows
            && rows.factorise(&mut level.exchange, sectors, weighting)?
        {
            return Ok(Condensed::default());
        }
        let (mut sums, parts) = level.exchange.factorise(sectors, Weighting { without_matrix: false, ..weighting })?;
        let misfit =
            level.schur.factorise(&level.exchange, &parts, &sums.diagonal, weighting.row_regularisation, cancel)?;
        misfit.map_err(|agent| sectors.reject(agent))?;
        level.complete(&mut sums.right_side, of_ties);
        Ok(Condensed {
            diagonal: level
                .upward
                .other_rows()
                .map(|row| sums.diagonal[row])
                .chain(of_ties.iter().map(|_| 0.0))
                .collect(),
            right_side: level.forward_substitute(sums.right_side),
            failed_pivots: sums.failed_pivots.saturating_add(level.schur.failed_pivots()),
            residual: 0.0,
        })
    }

    fn schur_complement(&self) -> Cow<'_, [f64]> {
        self.level.schur.on_border().into()
    }

    fn aim(&mut self, aim: Aim, of_ties: &[f64]) -> Result<Condensed, Halt> {
        let Self { level, sectors, .. } = self;
        let Condensed { mut right_side, residual, .. } = level.exchange.aim(sectors, aim)?;
        level.complete(&mut right_side, of_ties);
        let eliminated = level.upward.ties().map(|tie| tie.0).chain(level.upward.first_own..level.row_scales.len());
        let error = residual + eliminated.map(|row| right_side[row].abs()).sum::<f64>();
        let residual = if aim.target == Target::Unchanged { error } else { 0.0 };
        Ok(Condensed { right_side: level.forward_substitute(right_side), residual, ..Condensed::default() })
    }

    fn expand(&mut self, on_border: &[f64]) -> Result<(Direction, Vec<f64>), Halt> {
        let Self { level: Level { slack_rows, exchange, schur, upward, .. }, sectors, .. } = self;
        let mut changes = vec![0.0; exchange.unknowns() + upward.unknowns.activities];
        match slack_rows.as_mut().filter(|rows| rows.is_in_use()) {
            Some(rows) => changes = rows.solve(exchange, sectors)?,
            None => schur.back_substitute(on_border, &mut changes),
        }
        let direction = exchange.expand(sectors, &mut changes)?;
        Ok((direction, upward.ties().map(|(tie, _)| changes[tie]).collect()))
    }

    fn advance(&mut self, step: Move) -> Result<Residuals, Halt> {
        let Self { level, sectors, label } = self;
        let own = level.exchange.own.measure_after(Some(step));
        let checksum = || u64::from(crc32fast::hash(&pack(&level.exchange.own.linking_prices(false))));
        let label = match *label {
            Label::Given(label) => label,
            Label::Own => u64::from(level.has_objective) * (((level.label >> 32) + 1) << 32 | checksum()),
        };
        level.label = label;
        if label != 0 {
            sectors.saved_points().save(label, &level.exchange.own, OWN_MODEL.into_iter());
        }
        let parts = match step {
            Move::Begin { primal_shift, dual_shift } => {
                sectors.ask_jointly(|_| Begin { primal_shift, dual_shift, label })?
            }
            Move::Step { primal_step, dual_step, accept, keep } => {
                sectors.ask_jointly(|_| Step { primal_step, dual_step, accept, keep, label })?
            }
        };
        Ok(level.residuals(sectors, own, parts))
    }
}
