//! The sectors of one agent, and the dispatch of directives to them.

use std::time::Instant;

use counterplan_shared::Names;
use counterplan_shared::divided::{Sector, check_sense};
use counterplan_shared::lp::Sense;
use counterplan_shared::outcome::SectorPlan;
use counterplan_shared::protocol::{
    Adopted, Directives, Disclosure, Failure, JointDirective, JointReport, NoProgram, Ready, Report, Reports,
    Responder, Welcome, all_finite, directive, report,
};
use counterplan_shared::solver::SolverError;

use crate::evaluation::Evaluator;
use crate::interior::Interior;
use crate::pricing::Pricer;
use crate::program::{CentralConstraints, Program};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Trouble {
    #[error("its own constraints contradict each other")]
    NoProgram,
    #[error("the centre sent a directive that does not fit the sector")]
    Malformed,
    #[error(transparent)]
    Solver(#[from] SolverError),
}

pub struct Host {
    /// The models, until the centre's welcome tells which rows are shares.
    waiting: Vec<Sector>,
    desks: Vec<Desk>,
    interior: Interior,
    share_plan: bool,
}

/// One sector at work. Its LPs are built when a directive first needs them, and then stay warm.
struct Desk {
    name: String,
    activities: Names,
    program: Program,
    pricer: Option<Pricer>,
    evaluator: Option<Evaluator>,
    plan: Option<Vec<f64>>,
}

impl Host {
    /// With `share_plan`, the sectors disclose their final plans, names included, to the centre.
    pub fn new(sectors: Vec<Sector>, share_plan: bool) -> Self {
        Self { waiting: sectors, desks: Vec::new(), interior: Interior::default(), share_plan }
    }

    /// A host for the centre's own activities.
    pub fn office(sector: Sector) -> Box<dyn Responder> {
        Box::new(Self::new(vec![sector], true))
    }

    pub(crate) fn waiting(&self) -> &[Sector] {
        &self.waiting
    }

    /// The plans that the sectors adopted last.
    pub fn into_plans(self) -> Vec<SectorPlan> {
        let plan = |desk: Desk| Some(SectorPlan { sector: desk.name, activities: desk.activities, levels: desk.plan? });
        self.desks.into_iter().filter_map(plan).collect()
    }
}

impl Responder for Host {
    fn prepare(&mut self, welcome: &Welcome) -> Result<Ready, Failure> {
        let named = welcome.constraints.iter().zip(0..);
        let central: CentralConstraints =
            named.map(|(constraint, at)| (constraint.name.as_str(), (at, constraint.relation()))).collect();
        let sense = if welcome.maximise { Sense::Maximise } else { Sense::Minimise };
        for Sector { name, mut lp } in std::mem::take(&mut self.waiting) {
            check_sense(&lp, sense).map_err(|cause| failure(&name, cause))?;
            lp.sense = sense;
            let activities = std::mem::take(&mut lp.activities);
            self.desks.push(Desk {
                name,
                activities,
                program: Program::new(lp, &central),
                pricer: None,
                evaluator: None,
                plan: None,
            });
        }
        Ok(Ready { profiles: self.desks.iter().map(|desk| desk.program.profile.clone()).collect() })
    }

    fn answer(&mut self, directives: Directives) -> Result<Reports, Failure> {
        let start = Instant::now();
        let mut each = Vec::with_capacity(directives.each.len());
        for directive in directives.each {
            let (Some(desk), Some(kind)) = (self.desks.get_mut(directive.sector as usize), directive.kind) else {
                return Err(unknown());
            };
            let kind = match desk.answer(
                kind,
                |kept| self.interior.levels(directive.sector as usize, kept),
                self.share_plan,
            ) {
                Ok(report) => report,
                Err(Trouble::NoProgram) => report::Kind::NoProgram(NoProgram {}),
                Err(trouble) => return Err(failure(&desk.name, trouble)),
            };
            each.push(Report { kind: Some(kind) });
        }
        let answer_jointly = |directive: JointDirective| {
            let programs: Vec<&Program> = self.desks.iter().map(|desk| &desk.program).collect();
            let kind = directive.kind.and_then(|kind| self.interior.answer(&programs, kind)).ok_or_else(unknown)?;
            Ok(JointReport { kind: Some(kind) })
        };
        let joint = directives.joint.map(answer_jointly).transpose()?;
        Ok(Reports { sequence: directives.sequence, each, joint, seconds: start.elapsed().as_secs_f64() })
    }
}

fn unknown() -> Failure {
    Failure { message: "the centre sent a directive that this agent does not know".into() }
}

fn failure(sector: &str, cause: impl std::fmt::Display) -> Failure {
    Failure { message: format!("{sector}: {cause}") }
}

impl Desk {
    fn answer(
        &mut self,
        directive: directive::Kind,
        interior_levels: impl Fn(bool) -> Option<Vec<f64>>,
        share_plan: bool,
    ) -> Result<report::Kind, Trouble> {
        use {directive::Kind as Ask, report::Kind as Say};
        let program = &self.program;
        let by_share = |values: &[f64]| all_finite(values, program.shares.rows());
        Ok(match directive {
            Ask::Prices(prices) if by_share(&prices.prices) && prices.objective_weight.is_finite() => {
                Say::Proposals(built(&mut self.pricer, || Pricer::new(program))?.propose(program, &prices)?)
            }
            Ask::Blend(blend) if all_finite(&blend.weights, blend.ids.len()) => {
                let levels = self.pricer.as_ref().ok_or(Trouble::Malformed)?.blend(program, &blend)?;
                self.adopt(levels)
            }
            Ask::Survey(_) => Say::UseRanges(built(&mut self.pricer, || Pricer::new(program))?.survey(program)?),
            Ask::Quotas(quotas) if by_share(&quotas.quotas) && by_share(&quotas.penalties) && quotas.phase > 0 => {
                Say::Evaluation(built(&mut self.evaluator, || Evaluator::new(program))?.evaluate(program, &quotas)?)
            }
            Ask::FinalQuotas(last) if by_share(&last.quotas) => {
                let mut evaluator = self.evaluator.take().map_or_else(|| Evaluator::new(program), Ok)?;
                match (evaluator.final_program(program, &last.quotas)?, &self.plan) {
                    (Some(levels), _) => self.adopt(levels),
                    (None, Some(plan)) => Say::Adopted(Adopted { unchanged: true, ..program.summary(plan) }),
                    (None, None) => {
                        return Err(SolverError("there is no best program under the final quotas".into()).into());
                    }
                }
            }
            Ask::Settle(settle) => self.adopt(interior_levels(settle.kept).ok_or(Trouble::Malformed)?),
            Ask::Disclose(_) => Say::Disclosure(match &self.plan {
                Some(levels) if share_plan => Disclosure {
                    activities: self.activities.iter().map(str::to_owned).collect(),
                    levels: levels.clone(),
                },
                _ => Disclosure::default(),
            }),
            _ => return Err(Trouble::Malformed),
        })
    }

    fn adopt(&mut self, mut levels: Vec<f64>) -> report::Kind {
        self.program.clamp(&mut levels);
        report::Kind::Adopted(self.program.summary(self.plan.insert(levels)))
    }
}

fn built<T>(slot: &mut Option<T>, build: impl FnOnce() -> Result<T, SolverError>) -> Result<&mut T, SolverError> {
    match slot {
        Some(value) => Ok(value),
        None => Ok(slot.insert(build()?)),
    }
}
