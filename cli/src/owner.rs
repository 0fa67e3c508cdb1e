//! What an agent and a branch that someone has started by hand both do for their owner: keep a folder, and log.

use std::path::{Path, PathBuf};

use counterplan_report::AgentFolder;
use counterplan_sector_agent::Host;
use counterplan_shared::InputError;
use counterplan_shared::outcome::{Imprecision, Method, Stop};
use counterplan_shared::pool::PoolFile;
use counterplan_shared::protocol::{Failure, Farewell, Join, PROTOCOL, Welcome};
use counterplan_shared::wording::{list, printable};
use tracing::span::EnteredSpan;

use crate::logging::run_span;

#[derive(Default)]
pub struct Owner {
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

/// Refuses a `--from` that is no run's folder, or that `--out` would replace. Tells whether it has proposals.
pub fn check_earlier(from: &Path, out: Option<&Path>) -> Result<bool, InputError> {
    let found = from.canonicalize().map_err(|error| InputError::new(from, format!("cannot be read: {error}")))?;
    if out.and_then(|out| out.canonicalize().ok()) == Some(found) {
        return Err(InputError::new(from, "this is both --from and --out").hint("write the new run to another folder"));
    }
    Ok(!PoolFile::find(from).is_empty())
}

impl Owner {
    /// Gives `join` its token. `None` if it is `supervised`, and the folder's run has ended.
    pub fn open(
        out: Option<&Path>,
        from: Option<&Path>,
        overwrite: bool,
        supervised: bool,
        join: &mut Join,
    ) -> Result<Option<Self>, InputError> {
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
        self.span.get_or_insert_with(|| run_span(&welcome.run).entered());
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
            Host::tidy(&folder.state());
        }
        Ok(())
    }
}
