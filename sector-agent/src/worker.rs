//! The sectors of one agent, and the dispatch of directives to them.

use std::path::Path;
use std::time::Instant;

use counterplan_barrier::Blocks;
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::divided::{Sector, check_objective};
use counterplan_model::formats::tree::folders_below;
use counterplan_model::lp::Sense;
use counterplan_model::outcome::{Imprecision, Method, SectorPlan};
use counterplan_model::wording::{figure, list};
use counterplan_numerics::simplex::SolverError;
use counterplan_shared::pool::{NamedPool, PoolFile};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::{
    Claim, Directive, Directives, Effort, Failure, HandOver, JointDirective, JointReport, Opened, POTENTIAL_VERSION,
    Ready, Report, Reports, Responder, Welcome, directive, joint_directive, joint_report, report,
};
use counterplan_shared::saved_points::SavedPoints;

use crate::error::Trouble;
use crate::handler::{Audience, Handler};
use crate::methods::potential::Potential;
use crate::program::{CentralConstraints, Program};

/// Why a batch of directives has no reports.
#[derive(Debug, thiserror::Error)]
enum Unanswered {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error("{}", .0.message)]
    Failed(Failure),
}

#[derive(Default)]
pub struct Worker {
    /// The models, until the centre's welcome tells which rows are shares.
    pub waiting: Vec<Sector>,
    handlers: Vec<Handler>,
    potential: Potential,
    audience: Audience,
    sense: Sense,
    /// It answers no directive of others.
    pub methods: Vec<Method>,
    /// That of the centre.
    potential_version: u32,
    pool_file: PoolFile,
    /// It declines `potential` if that would need more bytes.
    pub memory: u64,
}

impl Worker {
    pub fn new(sectors: Vec<Sector>, audience: Audience) -> Self {
        let (methods, potential_version) = (Method::ALL.into(), POTENTIAL_VERSION);
        Self { waiting: sectors, audience, methods, potential_version, memory: u64::MAX, ..Self::default() }
    }

    /// Keeps in `folder` what a successor needs to go on, and takes up what a predecessor in this run left there.
    /// If there is nothing, it takes the proposals of the run in the folder `earlier`.
    pub fn with_state_in(self, folder: Option<&Path>, earlier: Option<&Path>) -> Self {
        let potential = Potential { saved_points: SavedPoints::in_folder(folder), ..self.potential };
        Self { potential, pool_file: PoolFile::new(folder, earlier), ..self }
    }

    /// Under `potential` it works on a large sector with this many threads of the current pool.
    pub fn on_threads(self, threads: usize) -> Self {
        Self { potential: Potential { threads, ..self.potential }, ..self }
    }

    /// Removes from a state folder what is of no use once its run has ended.
    pub fn tidy(folder: &Path) {
        folders_below(folder).iter().rev().for_each(|folder| SavedPoints::discard(folder));
    }

    /// What the sectors hold of the plan and the evidence that stand. An activity that several of them share comes once.
    pub fn plans(&self, hand_over: &HandOver) -> Vec<SectorPlan> {
        let claim = hand_over.claim();
        let with_plan = hand_over.plan_stands || claim == Claim::Unbounded;
        let parts = self.handlers.iter().map(|handler| handler.parts(with_plan, claim).into());
        let (mut plans, shared): (Vec<_>, Vec<SectorPlan>) = parts.unzip();
        let levels: std::collections::BTreeMap<&str, f64> =
            shared.iter().flat_map(|plan| plan.activities.iter().zip(plan.levels.iter().copied())).collect();
        let told = hand_over.shared.iter().flat_map(|told| told.activities.iter().zip(told.margins.iter().copied()));
        let told: foldhash::HashMap<&str, f64> = told.map(|(name, margin)| (name.as_str(), margin)).collect();
        let margins: Option<Vec<f64>> = levels.keys().map(|name| told.get(name).copied()).collect();
        plans.extend(shared.first().map(|plan| SectorPlan {
            sector: plan.sector.clone(),
            activities: levels.keys().collect(),
            levels: levels.values().copied().collect(),
            margins: margins.unwrap_or_default(),
            ..SectorPlan::default()
        }));
        plans.into_iter().map(|plan| plan.in_sense(self.sense, evidence_of(claim))).collect()
    }

    /// How many activities the centre has been sent as rays by themselves, and how many there are.
    pub fn lone_rays(&self) -> (usize, usize) {
        let add = |(lone, all), handler: &Handler| (lone + handler.lone_rays.len(), all + handler.activities.len());
        self.handlers.iter().fold((0, 0), add)
    }

    /// Where the last proof failed, as far as the centre was not told.
    pub fn concealed_faults(&self) -> impl Iterator<Item = &Imprecision> {
        self.handlers.iter().flat_map(|handler| &handler.concealed)
    }

    fn answer_one(&mut self, directive: Directive, cancel: &Cancel) -> Result<Report, Unanswered> {
        let sector = directive.sector as usize;
        let (handler, kind) = self.handlers.get_mut(sector).zip(directive.kind).ok_or_else(unknown)?;
        use directive::Kind;
        match kind {
            Kind::FinalQuotas(_) if self.methods.contains(&Method::FictitiousPlay) => {}
            Kind::Survey(_) | Kind::Quotas(_) => insist_on(&self.methods, Method::FictitiousPlay)?,
            Kind::FinalQuotas(_) | Kind::Cite(_) | Kind::Draft(_) => insist_on(&self.methods, Method::Approximation)?,
            _ => {}
        }
        match handler.answer(kind, self.potential.blocks.point(sector), cancel) {
            Ok(kind) => Ok(Report { kind: Some(kind) }),
            Err(Trouble::NoProgram) => {
                Ok(Report { kind: Some(report::Kind::NoProgram(handler.explain_conflict(cancel)?)) })
            }
            Err(Trouble::Solver(SolverError::Cancelled(cancelled))) => Err(cancelled.into()),
            Err(trouble) => Err(Unanswered::Failed(failure(&handler.name, trouble))),
        }
    }

    fn answer_all(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Unanswered> {
        let (is_brief, mut reports) = (Effort::of(&directives) == Effort::Brief, Reports::default());
        for directive in directives.each {
            if !is_brief && !reports.each.is_empty() {
                cancel.check()?;
            }
            reports.each.push(self.answer_one(directive, cancel)?);
        }
        reports.joint = directives.joint.map(|directive| self.answer_jointly(directive, cancel)).transpose()?;
        Ok(reports)
    }

    fn answer_jointly(&mut self, directive: JointDirective, cancel: &Cancel) -> Result<JointReport, Unanswered> {
        use joint_directive::Kind;
        insist_on(&self.methods, Method::Potential)?;
        if self.potential_version != POTENTIAL_VERSION && !matches!(directive.kind, Some(Kind::Close(_))) {
            let obstacle = format!("an agent speaks version {POTENTIAL_VERSION} of it, and its centre another");
            let kind = Some(joint_report::Kind::Opened(Opened { obstacle, ..Opened::default() }));
            return Ok(JointReport { kind, ..JointReport::default() });
        }
        let programs: Vec<&Program> = self.handlers.iter().map(|handler| &handler.program).collect();
        let mut report = self.potential.answer(&programs, directive, cancel)?.ok_or_else(unknown)?;
        if let Some(joint_report::Kind::Opened(opened)) = &mut report.kind
            && opened.bytes > self.memory
        {
            let [needed, free] = [opened.bytes, self.memory].map(|bytes| figure(bytes as f64 / 1e9, 2));
            tracing::warn!("potential would take {needed} GB of memory here, and {free} GB are free");
            let sectors = list(self.handlers.iter().map(|handler| &handler.name));
            *opened = Opened { obstacle: format!("the agent of {sectors} has too little memory"), ..Opened::default() };
            self.potential.blocks = Blocks::default();
        }
        Ok(report)
    }
}

impl Responder for Worker {
    /// A second welcome, after a lost connection, changes nothing.
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        let (central, is_first) = (CentralConstraints::of(welcome), self.handlers.is_empty());
        let sense = if welcome.maximise { Sense::Maximise } else { Sense::Minimise };
        (self.sense, self.potential_version) = (sense, welcome.potential_version);
        for Sector { name, mut lp } in std::mem::take(&mut self.waiting) {
            check_objective(&lp, sense, |name| central.has_row(name)).map_err(|cause| failure(&name, cause))?;
            lp.sense = sense;
            let lacking = |activity| {
                failure(&name, format!("its file has no activity `{activity}`, which the centre says that it shares"))
            };
            let program = Program::new(&name, &lp, &central).map_err(lacking)?;
            self.handlers.push(Handler::new(name, lp.activities, program, self.audience));
        }
        if is_first {
            let names = self.handlers.iter().map(|handler| handler.name.as_str());
            let stored = self.pool_file.load(names, self.audience == Audience::Centre)?;
            self.handlers.iter_mut().zip(stored).for_each(|(handler, stored)| handler.restore(stored, cancel));
        }
        Ok(Ready { profiles: self.handlers.iter().map(|handler| handler.program.profile.clone()).collect() })
    }

    fn take_point(&mut self, levels: Vec<f64>) {
        self.handlers.iter_mut().for_each(|handler| handler.given = Some(levels.clone()));
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        let (start, sequence) = (Instant::now(), directives.sequence);
        let reports = match self.answer_all(directives, cancel) {
            Ok(reports) => reports,
            Err(Unanswered::Failed(failure)) => return Err(failure),
            Err(Unanswered::Cancelled(_)) => {
                self.handlers.iter_mut().for_each(Handler::drop_lps);
                Reports { interrupted: true, ..Reports::default() }
            }
        };
        let pools = self.handlers.iter_mut().map(|handler| NamedPool {
            owner: &handler.name,
            names: &handler.activities,
            pool: &mut handler.pool,
            model: &handler.program,
        });
        self.pool_file.store_changes(&mut pools.collect::<Vec<_>>());
        Ok(Reports { sequence, seconds: start.elapsed().as_secs_f64(), ..reports })
    }
}

fn insist_on(served: &[Method], method: Method) -> Result<(), Unanswered> {
    let refusal = || format!("the centre sent a directive of {method}, which this agent does not serve");
    served.contains(&method).then_some(()).ok_or_else(|| Unanswered::Failed(Failure::new(refusal())))
}

fn unknown() -> Unanswered {
    Unanswered::Failed(Failure::new("the centre sent a directive that this agent does not know"))
}

fn failure(sector: &str, cause: impl std::fmt::Display) -> Failure {
    Failure::new(format!("{sector}: {cause}"))
}
