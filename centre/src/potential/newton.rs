//! The whole model's Newton equations, as if they were in one place. The split into sectors hides behind this.

use counterplan_proto::stored::PotentialStage;
use counterplan_shared::divided::CentreModel;
use counterplan_shared::lp::Lp;
use counterplan_shared::protocol::{
    Aim, Begin, Condensed, Direction, Expand, Factorise, Open, Rewind, Standing, Step, pack,
};
use counterplan_shared::wording::{figure, printable};

use super::central_system::CentralSystem;
use crate::error::Halt;
use crate::{Memory, Sectors};

pub(crate) struct Newton {
    pub objective_unit: f64,
    pub forecast: Forecast,
    /// The number of bounds with their multipliers.
    pub(super) pairs: f64,
    /// The size of the first levels, which sets the scale of the regularisation.
    pub(super) level_unit: f64,
    pub(super) saves_points: bool,
    /// The number of the present point.
    points: u32,
    system: CentralSystem,
    row_scales: Vec<f64>,
    /// The scaled central prices, and their changes in the accepted and the trial direction.
    prices: Vec<f64>,
    accepted: Vec<f64>,
    trial: Vec<f64>,
}

/// The predicted time of a round's work.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Forecast {
    pub slowest_agent_seconds: f64,
    pub centre_seconds: f64,
}

/// The agents' [`Standing`]s taken together, the central rows included.
#[derive(Debug, Default)]
pub(super) struct Position {
    pub cost: f64,
    pub least_cost: f64,
    pub mu: f64,
    pub breach: f64,
    pub breach_worth: f64,
    pub price_error: f64,
    pub primal_residual: f64,
    pub dual_residual: f64,
}

impl Newton {
    /// Has the sectors presolve and order, and lays out the centre's matrix within `memory` bytes.
    /// The inner error says why the method cannot be used.
    pub fn open(centre: &CentreModel, sectors: &mut Sectors, memory: Memory) -> Result<Result<Self, String>, Halt> {
        if let Some(member) = sectors.members().iter().find(|member| !member.serves_potential) {
            return Ok(Err(format!("the agent of {} does not serve it", printable(&member.name))));
        }
        let row_sizes = sectors.row_sizes(&centre.lp);
        let objective_unit = sectors.unit_return(&centre.lp);
        let row_scales: Vec<f64> = row_sizes.iter().map(|&size| if size > 0.0 { 1.0 / size } else { 1.0 }).collect();
        if centre.lp.sides.iter().zip(&row_sizes).any(|(sides, &size)| size == 0.0 && sides.distance(0.0) > 0.0) {
            return Ok(Err("a central constraint that nobody uses does not hold".into()));
        }
        sectors.open_office(with_slacks(centre.own_activities(), &row_sizes))?;
        let opened = sectors.ask_jointly(|rows| Open { row_scales: pick(rows, &row_scales), objective_unit })?;
        if opened.iter().any(|opened| opened.contradictory) {
            return Ok(Err("presolve met a contradiction".into()));
        }
        let agents_bytes =
            if memory.holds_agents { opened.iter().map(|opened| opened.bytes as f64).sum() } else { 0.0 };
        let system =
            CentralSystem::new(row_scales.len(), sectors.joint_rows(), &opened, memory.bytes as f64 - agents_bytes);
        let gigabytes = |bytes: f64| figure(bytes / 1e9, 2);
        let too_large = |needed| {
            format!(
                "its matrices would take {} GB of memory, and {} GB are free",
                gigabytes(needed + agents_bytes),
                gigabytes(memory.bytes as f64)
            )
        };
        Ok(system.map_err(too_large).map(|system| {
            let forecast = Forecast {
                slowest_agent_seconds: opened.iter().map(|opened| opened.seconds).fold(0.0, f64::max),
                centre_seconds: system.seconds(),
            };
            let zeros = || vec![0.0; row_sizes.len()];
            Self {
                objective_unit,
                forecast,
                pairs: 0.0,
                level_unit: 1.0,
                saves_points: false,
                points: 0,
                system,
                row_scales,
                prices: zeros(),
                accepted: zeros(),
                trial: zeros(),
            }
        }))
    }

    /// Per unit of right-hand side, as returns.
    pub(super) fn prices(&self) -> Vec<f64> {
        self.prices.iter().zip(&self.row_scales).map(|(price, scale)| -price * scale * self.objective_unit).collect()
    }

    /// Factorises at the present point, and finds the predictor as the trial direction.
    pub(super) fn factorise(&mut self, sectors: &mut Sectors, directive: Factorise) -> Result<Direction, Halt> {
        let condensed = sectors.ask_jointly(|_| directive)?;
        self.system
            .factorise(sectors.joint_rows(), &condensed, directive.row_regularisation)
            .map_err(|agent| sectors.reject(agent))?;
        self.accepted.fill(0.0);
        self.solve(sectors, &condensed)
    }

    /// Finds another trial direction with the same factors.
    pub(super) fn aim(&mut self, sectors: &mut Sectors, aim: Aim) -> Result<Direction, Halt> {
        self.accept_if(aim.accept);
        let condensed = sectors.ask_jointly(|_| aim)?;
        self.solve(sectors, &condensed)
    }

    pub(super) fn begin(&mut self, sectors: &mut Sectors, begin: Begin) -> Result<Position, Halt> {
        self.prices.copy_from_slice(&self.trial);
        self.points += 1;
        let standings = sectors.ask_jointly(|_| Begin { label: self.label(), ..begin })?;
        Ok(self.position(sectors, &standings))
    }

    pub(super) fn advance(&mut self, sectors: &mut Sectors, step: Step) -> Result<Position, Halt> {
        self.accept_if(step.accept);
        self.prices.iter_mut().zip(&self.accepted).for_each(|(price, change)| *price += step.dual_step * change);
        self.points += 1;
        let standings = sectors.ask_jointly(|_| Step { label: self.label(), ..step })?;
        Ok(self.position(sectors, &standings))
    }

    /// The sectors hold copies of the central prices, and the bound is true only if all copies agree. So the label
    /// has a checksum of the prices, which keeps apart the points of paths that parted after a lost process.
    fn label(&self) -> u64 {
        if self.saves_points {
            u64::from(self.points) << 32 | u64::from(crc32fast::hash(&pack(&self.prices)))
        } else {
            0
        }
    }

    pub(super) fn saved(&self) -> PotentialStage {
        let (label, prices) = (self.label(), self.prices.clone());
        PotentialStage { label, prices, pairs: self.pairs, level_unit: self.level_unit, ..PotentialStage::default() }
    }

    /// Goes to a saved point. If a sector does not have it, all are left as they were opened.
    pub(super) fn rewind(&mut self, sectors: &mut Sectors, stage: &PotentialStage) -> Result<Option<Position>, Halt> {
        if stage.label == 0 || stage.prices.len() != self.prices.len() {
            return Ok(None);
        }
        let rewound = sectors.ask_jointly(|_| Rewind { label: stage.label })?;
        let Some(standings) = rewound.into_iter().map(|part| part.standing).collect::<Option<Vec<_>>>() else {
            sectors.ask_jointly(|rows| Open {
                row_scales: pick(rows, &self.row_scales),
                objective_unit: self.objective_unit,
            })?;
            return Ok(None);
        };
        (self.pairs, self.level_unit, self.points) = (stage.pairs, stage.level_unit, (stage.label >> 32) as u32);
        self.prices.clone_from(&stage.prices);
        Ok(Some(self.position(sectors, &standings)))
    }

    fn accept_if(&mut self, accept: bool) {
        if accept {
            std::mem::swap(&mut self.accepted, &mut self.trial);
        }
    }

    fn solve(&mut self, sectors: &mut Sectors, condensed: &[Condensed]) -> Result<Direction, Halt> {
        let changes = self.system.solve(&self.sum(sectors, condensed.iter().map(|part| &part.right_side)));
        self.trial = self.accepted.iter().zip(&changes).map(|(old, more)| old + more).collect();
        let parts = sectors.ask_jointly(|rows| Expand { price_changes: pick(rows, &changes) })?;
        Ok(parts.into_iter().fold(Direction::default(), |all, part| Direction {
            pairs: all.pairs + part.pairs,
            primal_shrink: all.primal_shrink.max(part.primal_shrink),
            dual_shrink: all.dual_shrink.max(part.dual_shrink),
            primal_effect: all.primal_effect + part.primal_effect,
            dual_effect: all.dual_effect + part.dual_effect,
            joint_effect: all.joint_effect + part.joint_effect,
        }))
    }

    fn position(&self, sectors: &Sectors, standings: &[Standing]) -> Position {
        let total = |figure: fn(&Standing) -> f64| standings.iter().map(figure).sum::<f64>();
        let worst = |figure: fn(&Standing) -> f64| standings.iter().map(figure).fold(0.0, f64::max);
        let mut position = Position {
            cost: total(|part| part.cost),
            least_cost: total(|part| part.least_cost),
            mu: total(|part| part.products) / self.pairs.max(1.0),
            breach: worst(|part| part.breach),
            breach_worth: total(|part| part.breach_worth),
            price_error: worst(|part| part.price_error),
            primal_residual: total(|part| part.primal_residual),
            dual_residual: total(|part| part.dual_residual),
        };
        let uses = self.sum(sectors, standings.iter().map(|part| &part.uses));
        let turnovers = self.sum(sectors, standings.iter().map(|part| &part.turnovers));
        for (row, (residual, turnover)) in uses.into_iter().zip(turnovers).enumerate() {
            position.breach = position.breach.max(residual.abs() / turnover.max(self.row_scales[row].min(1.0)));
            position.breach_worth += (residual * self.prices[row]).abs();
            position.primal_residual += residual.abs();
        }
        position
    }

    /// Adds up the agents' vectors by row, always in the agents' order.
    fn sum<'a>(&self, sectors: &Sectors, parts: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
        let mut sums = vec![0.0; self.row_scales.len()];
        for (rows, part) in sectors.joint_rows().iter().zip(parts) {
            rows.iter().zip(part).for_each(|(&row, value)| sums[row as usize] += value);
        }
        sums
    }
}

fn pick(rows: &[u32], by_constraint: &[f64]) -> Vec<f64> {
    rows.iter().map(|&row| by_constraint[row as usize]).collect()
}

/// The centre's own activities, and a slack that takes each constraint's total off again.
fn with_slacks(mut lp: Lp, row_sizes: &[f64]) -> Lp {
    for (row, &size) in row_sizes.iter().enumerate().filter(|(_, size)| **size > 0.0) {
        lp.push_activity("", 0.0, lp.sides[row].times(1.0 / size), [(row, -size)]);
    }
    lp
}
