//! What an agent and a branch that someone has started by hand both do for their owner: keep a folder, watch over what
//! is disclosed, and log.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use counterplan_model::InputError;
use counterplan_model::cancel::Cancel;
use counterplan_model::formats::output::Inputs;
use counterplan_model::outcome::{Imprecision, Method, SectorPlan, Status, Stop};
use counterplan_model::wording::{list, printable};
use counterplan_sector_agent::{AgentError, Audit, Discretion, Link, Worker, serve};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::{
    Asked, Directives, Failure, Farewell, HandOver, Join, POTENTIAL_VERSION, PROTOCOL, Ready, Reports, Responder,
    Welcome,
};
use counterplan_shared::record_log::warn_of_unstored;
use tokio::runtime::Handle;
use tracing::span::EnteredSpan;

use crate::run::{check_earlier, span};
use crate::storage::AgentFolder;
use crate::{Ending, Error, StopRequest};

/// How long a member whose result is out of date tries to tell its centre so.
const TELLING: Duration = Duration::from_secs(10);

#[derive(Clone, Default)]
pub struct OwnerOptions {
    /// The folder for its results, and for what a restart needs.
    pub out: Option<PathBuf>,
    pub overwrite: bool,
    /// The folder of an earlier run, whose proposals it starts with.
    pub from: Option<PathBuf>,
    /// It does nothing if the run in `out` has ended.
    pub supervised: bool,
    /// Whether the parent gets the plan, with its names.
    pub share_plan: bool,
    /// The seconds that it waits for its parent or a member, if not the usual ones.
    pub wait: Option<f64>,
    /// The file that gets each question and answer.
    pub audit: Option<PathBuf>,
    /// Makes it leave the run, as a lost agent does.
    pub stop: StopRequest,
}

/// An agent's worker, or a branch.
pub(super) trait Member: Responder {
    /// After it has answered the hand-over: its part of the plan and the evidence. It may store more by itself.
    fn hand_over(&mut self, directive: &HandOver) -> Result<Vec<SectorPlan>, InputError>;
}

#[derive(Default)]
pub(super) struct Owner {
    pub folder: Option<AgentFolder>,
    /// By member: the hash of its model.
    models: BTreeMap<String, String>,
    /// In the order of the join.
    members: Vec<String>,
    discretion: Discretion,
    span: Option<EnteredSpan>,
    /// The last one, unless the run has gone on since.
    pub hand_over: Option<HandOver>,
    has_cleared_results: bool,
    /// What went wrong with its files. The centre is told no path.
    trouble: Option<InputError>,
}

/// A launched process has proved who it is by its secret, so its first member will do as its token.
pub fn join(members: Vec<String>, methods: &[Method]) -> Join {
    Join {
        protocol: PROTOCOL,
        instance: members.first().cloned().unwrap_or_default(),
        sectors: members,
        methods: methods.iter().map(Method::to_string).collect(),
        proves: true,
        potential_version: POTENTIAL_VERSION,
        ..Join::default()
    }
}

impl Owner {
    /// Gives `join` its token. `None` if it is supervised, and the folder's run has ended.
    pub fn open(
        options: &OwnerOptions,
        (runtime, link, join): (&Handle, &Link, &mut Join),
        (models, inputs): (BTreeMap<String, String>, &Inputs),
        is_branch: bool,
    ) -> Result<Option<Self>, InputError> {
        let &OwnerOptions { overwrite, supervised, .. } = options;
        let (out, from) = (options.out.as_deref(), options.from.as_deref());
        if let Some(from) = from
            && !check_earlier(from, out)?
        {
            tracing::warn!("{} holds no stored proposals", from.display());
        }
        join.instance = uuid::Uuid::new_v4().to_string();
        let folder = out.map(|out| AgentFolder::lock(out, inputs, overwrite, join, is_branch)).transpose()?;
        if let Some(folder) = &folder {
            let outdated = folder.outdated(&models);
            join.instance = folder.instance();
            join.outdated_run = outdated.as_ref().map(|(run, _)| run.to_string()).unwrap_or_default();
            if supervised && !overwrite && folder.has_ended() {
                let Some((_, changed)) = outdated else {
                    tracing::info!("the run in --out has ended already");
                    return Ok(None);
                };
                let _ = serve(runtime, link, TELLING, join.clone(), &mut Outdated);
                let cause = format!("the model of {} has changed since this run ended", list(changed));
                return Err(InputError::new(folder.path(), cause).hint("start a new run, with new --out folders"));
            }
            folder.check_is_free()?;
        }
        let discretion = Discretion::new(options.audit.as_deref().map(Audit::open).transpose()?);
        Ok(Some(Self { folder, models, members: join.sectors.clone(), discretion, ..Self::default() }))
    }

    pub fn state(&self) -> Option<PathBuf> {
        self.folder.as_ref().map(AgentFolder::state)
    }

    /// Logs what has been disclosed, and returns how the run ended for this member. `concealed` are the places where
    /// the last proof failed, which the centre knows only without their names.
    pub fn part<'a>(
        &mut self,
        ended: Result<Farewell, AgentError>,
        concealed: impl Iterator<Item = &'a Imprecision>,
    ) -> Result<Ending, Error> {
        self.discretion.disclosed().inspect(|told| tracing::info!("disclosed to the centre: {told}"));
        let stopped = |stop| Ok(Ending { status: Status::Stopped, stop: Some(stop) });
        let farewell = match (ended, self.trouble.take().or(self.discretion.unaudited.take())) {
            (Err(AgentError::Withdrawn(_)), Some(error)) => {
                tracing::error!("{error}; the centre waits for this agent to be started again once that is mended");
                return stopped(Stop::Journal);
            }
            (Err(_), Some(error)) => return Err(error.into()),
            (Err(AgentError::Withdrawn(cause)), None) => {
                tracing::error!("{cause}");
                return stopped(Stop::LostAgent);
            }
            (Err(left @ AgentError::ToldToLeave), None) => {
                tracing::warn!("{left}");
                return stopped(Stop::Signal);
            }
            (ended, _) => ended?,
        };
        for place in concealed.filter(|_| farewell.stopped_by == Stop::Precision.to_string()) {
            tracing::warn!("in {}, {place}", printable(&place.sector));
        }
        tracing::info!("the run ended: {}", [&*farewell.status, &farewell.stopped_by].join(" ").trim());
        self.hand_over.take_if(|_| !farewell.plan_stands);
        if let Some(folder) = &mut self.folder {
            if farewell.plan_stands && folder.plan().exists() {
                tracing::info!("the plan is in {}", folder.plan().display());
            }
            if farewell.stopped_by.is_empty() {
                folder.end_run()?;
                Worker::tidy(&folder.state());
            }
        }
        Ending::try_from(&farewell)
    }
}

/// A member under its owner's eyes.
pub(super) struct Owned<'a, M>(pub &'a mut M, pub &'a mut Owner);

impl<M: Member> Responder for Owned<'_, M> {
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        let Self(member, owner) = self;
        if owner.span.is_none() {
            owner.span = Some(span(&welcome.run).entered());
            if let Err(error) = owner.folder.iter_mut().try_for_each(|folder| folder.enter_run(&welcome.run)) {
                owner.trouble = Some(error);
                return Err(Failure::new("it cannot use its --out folder"));
            }
            let earlier = owner.folder.as_ref().map(AgentFolder::asked).filter(|asked| asked.sectors == owner.members);
            let unasked = Asked { sectors: owner.members.clone(), ..Asked::default() };
            owner.discretion.recall(earlier.cloned().unwrap_or(unasked));
        }
        owner.discretion.prepare(welcome, || member.prepare(welcome, cancel))
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        let Self(member, Owner { folder, models, discretion, hand_over, has_cleared_results, trouble, .. }) = self;
        let mut withdraw = |error| {
            *trouble = Some(error);
            Failure::withdrawal("it cannot store its plan")
        };
        discretion.answer(directives, |directives, asked| {
            if let Some(folder) = folder {
                folder.note_asked(asked).unwrap_or_else(warn_of_unstored);
                if !std::mem::replace(has_cleared_results, true) || hand_over.is_some() {
                    folder.clear_results().map_err(&mut withdraw)?;
                }
            }
            hand_over.clone_from(&directives.hand_over);
            let reports = member.answer(directives, cancel)?;
            if let Some(directive) = hand_over.as_ref().filter(|_| !reports.regrouped && !reports.interrupted) {
                let parts = member.hand_over(directive).map_err(&mut withdraw)?;
                if let Some(folder) = folder {
                    folder.store_parts(&parts, evidence_of(directive.claim()), models).map_err(withdraw)?;
                }
            }
            Ok(reports)
        })
    }
}

/// Joins only so that the centre hears of the change.
struct Outdated;

impl Responder for Outdated {
    fn prepare(&mut self, _: &Welcome, _: &Cancel) -> Result<Ready, Failure> {
        Err(Failure::new("its --out folder holds a run that has ended"))
    }

    fn answer(&mut self, _: Directives, _: &Cancel) -> Result<Reports, Failure> {
        Err(Failure::new("the centre sent directives before its welcome"))
    }
}
