//! The sectors of one agent, and the dispatch of directives to them.

use std::time::Instant;

use counterplan_shared::divided::{Sector, check_objective};
use counterplan_shared::lp::Sense;
use counterplan_shared::outcome::SectorPlan;
use counterplan_shared::protocol::{
    Directive, Directives, Failure, JointDirective, JointReport, Ready, Report, Reports, Responder, Welcome,
};

use crate::desk::{Audience, Desk};
use crate::interior::Interior;
use crate::program::{CentralConstraints, Program};

pub struct Host {
    /// The models, until the centre's welcome tells which rows are shares.
    waiting: Vec<Sector>,
    desks: Vec<Desk>,
    interior: Interior,
    audience: Audience,
}

impl Host {
    pub fn new(sectors: Vec<Sector>, audience: Audience) -> Self {
        Self { waiting: sectors, desks: Vec::new(), interior: Interior::default(), audience }
    }

    /// A host for the centre's own activities.
    pub fn office(sector: Sector) -> Box<dyn Responder> {
        Box::new(Self::new(vec![sector], Audience::Centre))
    }

    pub(crate) fn waiting(&self) -> &[Sector] {
        &self.waiting
    }

    /// The plans that the sectors adopted last. An activity that several of them share comes once.
    pub fn plans(&self) -> Vec<SectorPlan> {
        let (mut plans, shared): (Vec<_>, Vec<_>) = self.desks.iter().map(|desk| desk.plans().into()).unzip();
        let levels: std::collections::BTreeMap<&str, f64> = shared
            .iter()
            .flat_map(|plan: &SectorPlan| plan.activities.iter().zip(plan.levels.iter().copied()))
            .collect();
        plans.extend(shared.first().map(|plan| SectorPlan {
            sector: plan.sector.clone(),
            activities: levels.keys().collect(),
            levels: levels.values().copied().collect(),
        }));
        plans
    }

    fn answer_one(&mut self, directive: Directive) -> Result<Report, Failure> {
        let sector = directive.sector as usize;
        let (desk, kind) = self.desks.get_mut(sector).zip(directive.kind).ok_or_else(unknown)?;
        let kind = desk
            .answer(kind, |kept| self.interior.levels(sector, kept))
            .map_err(|trouble| failure(&desk.name, trouble))?;
        Ok(Report { kind: Some(kind) })
    }

    fn answer_jointly(&mut self, directive: JointDirective) -> Result<JointReport, Failure> {
        let programs: Vec<&Program> = self.desks.iter().map(|desk| &desk.program).collect();
        let kind = directive.kind.and_then(|kind| self.interior.answer(&programs, kind)).ok_or_else(unknown)?;
        Ok(JointReport { kind: Some(kind) })
    }
}

impl Responder for Host {
    fn prepare(&mut self, welcome: &Welcome) -> Result<Ready, Failure> {
        let central = CentralConstraints::of(welcome);
        let sense = if welcome.maximise { Sense::Maximise } else { Sense::Minimise };
        for Sector { name, mut lp } in std::mem::take(&mut self.waiting) {
            check_objective(&lp, sense, |name| central.has_row(name)).map_err(|cause| failure(&name, cause))?;
            lp.sense = sense;
            let lacking = |activity| {
                failure(&name, format!("its file has no activity `{activity}`, which the centre says that it shares"))
            };
            let program = Program::new(&name, &lp, &central).map_err(lacking)?;
            self.desks.push(Desk::new(name, lp.activities, program, self.audience));
        }
        Ok(Ready { profiles: self.desks.iter().map(|desk| desk.program.profile.clone()).collect() })
    }

    fn answer(&mut self, directives: Directives) -> Result<Reports, Failure> {
        let start = Instant::now();
        let each = directives.each.into_iter().map(|directive| self.answer_one(directive)).collect::<Result<_, _>>()?;
        let joint = directives.joint.map(|directive| self.answer_jointly(directive)).transpose()?;
        Ok(Reports { sequence: directives.sequence, each, joint, seconds: start.elapsed().as_secs_f64() })
    }
}

fn unknown() -> Failure {
    Failure { message: "the centre sent a directive that this agent does not know".into() }
}

fn failure(sector: &str, cause: impl std::fmt::Display) -> Failure {
    Failure { message: format!("{sector}: {cause}") }
}
