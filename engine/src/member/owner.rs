//! What an agent and a branch that someone has started by hand both do for their owner: keep a folder, and log.

use std::path::PathBuf;

use counterplan_model::InputError;
use counterplan_model::outcome::{Imprecision, Method, Stop};
use counterplan_model::wording::{list, printable};
use counterplan_report::AgentFolder;
use counterplan_sector_agent::Worker;
use counterplan_shared::protocol::{Failure, Farewell, Join, PROTOCOL, Welcome};
use tracing::span::EnteredSpan;

use crate::run::{check_earlier, span};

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
}

#[derive(Default)]
pub(crate) struct Owner {
    pub folder: Option<AgentFolder>,
    span: Option<EnteredSpan>,
}

/// A launched process has proved who it is by its secret, so its first member will do as its token.
pub fn join(members: Vec<String>, methods: &[Method]) -> Join {
    let (methods, instance) =
        (methods.iter().map(Method::to_string).collect(), members.first().cloned().unwrap_or_default());
    Join { protocol: PROTOCOL, sectors: members, methods, instance, run: String::new(), proves: true }
}

pub fn failure(error: InputError) -> Failure {
    Failure::new(error.to_string().replace("\n  hint:", ";"))
}

impl Owner {
    /// Gives `join` its token. `None` if it is supervised, and the folder's run has ended.
    pub fn open(options: &OwnerOptions, join: &mut Join) -> Result<Option<Self>, InputError> {
        let &OwnerOptions { overwrite, supervised, .. } = options;
        let (out, from) = (options.out.as_deref(), options.from.as_deref());
        if let Some(from) = from
            && !check_earlier(from, out)?
        {
            tracing::warn!("{} holds no stored proposals", from.display());
        }
        join.instance = uuid::Uuid::new_v4().to_string();
        let folder =
            out.map(|out| AgentFolder::lock(out, overwrite, &list(&join.sectors), &join.instance)).transpose()?;
        if let Some(folder) = &folder {
            if supervised && !overwrite && folder.has_ended() {
                tracing::info!("the run in --out has ended already");
                return Ok(None);
            }
            folder.check_is_free()?;
            folder.instance().clone_into(&mut join.instance);
        }
        Ok(Some(Self { folder, span: None }))
    }

    pub fn state(&self) -> Option<PathBuf> {
        self.folder.as_ref().map(AgentFolder::state)
    }

    pub fn enter(&mut self, welcome: &Welcome) -> Result<(), Failure> {
        self.span.get_or_insert_with(|| span(&welcome.run).entered());
        self.folder.iter_mut().try_for_each(|folder| folder.enter_run(&welcome.run)).map_err(failure)
    }

    /// `concealed` are the places where the last proof failed, which the centre knows only without their names.
    pub fn part<'a>(
        &mut self,
        farewell: &Farewell,
        concealed: impl Iterator<Item = &'a Imprecision>,
    ) -> Result<(), InputError> {
        for place in concealed.filter(|_| farewell.stopped_by == Stop::Precision.to_string()) {
            tracing::warn!("in {}, {place}", printable(&place.sector));
        }
        tracing::info!("the run ended: {}", [&*farewell.status, &farewell.stopped_by].join(" ").trim());
        let Some(folder) = &mut self.folder else { return Ok(()) };
        if farewell.plan_stands && folder.plan().exists() {
            tracing::info!("the plan is in {}", folder.plan().display());
        }
        if farewell.stopped_by.is_empty() {
            folder.end_run()?;
            Worker::tidy(&folder.state());
        }
        Ok(())
    }
}
