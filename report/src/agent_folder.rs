//! The folder that an agent's or a branch's `--out` names: its plan, and its state in the run that the folder belongs to.

use std::collections::BTreeMap;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use counterplan_model::formats::Source;
use counterplan_model::formats::output::write_lasting;
use counterplan_model::formats::result_files::{OWNERS_FILES, PLAN};
use counterplan_model::outcome::{Evidence, SectorPlan};
use counterplan_model::{InputError, limits};
use counterplan_shared::protocol::Asked;
use serde::{Deserialize, Serialize};

use crate::claim::{LOCK_FILE, Lock, STATE, clear, left_over, lock};
use crate::parts::write_parts;
use crate::tables::BRANCH_FILES;

const TAG: &str = "agent.toml";
const FORMAT: i64 = 1;

#[derive(Default, Serialize, Deserialize)]
struct Tag {
    format: i64,
    run: String,
    /// The token by which the centre knows a restarted agent.
    instance: String,
    /// Whether the run has come to an end from which it cannot be resumed.
    ended: bool,
    /// By member: a hash of the model that the folder's result is for. One of its integers may follow it.
    #[serde(default)]
    models: BTreeMap<String, String>,
    #[serde(default)]
    asked: Asked,
}

/// No other agent uses the folder while this lives.
pub struct AgentFolder {
    path: PathBuf,
    overwrite: bool,
    tag: Tag,
    _lock: Lock,
}

pub(crate) fn state_in(folder: &Path) -> PathBuf {
    folder.join(STATE).join("agent")
}

impl AgentFolder {
    /// `instance` is the token to use if the folder has none.
    pub fn lock(path: &Path, overwrite: bool, sectors: &str, instance: &str) -> Result<Self, InputError> {
        let refusal = format!("this folder already has an agent, so a second one for {sectors} cannot use it");
        let (lock, tag_file) = (lock(&state_in(path), &refusal)?, state_in(path).join(TAG));
        let read = |source: &Source| source.check_format(FORMAT).and_then(|()| source.toml());
        let blank = || Tag { format: FORMAT, instance: instance.to_owned(), ..Tag::default() };
        let tag = match tag_file.exists().then(|| Source::read_within(&tag_file, limits::TABLE_BYTES, read)) {
            Some(Err(error)) if !overwrite => return Err(error.hint("--overwrite discards the agent's state")),
            found => found.and_then(Result::ok).unwrap_or_else(blank),
        };
        Ok(Self { path: path.to_owned(), overwrite, tag, _lock: lock })
    }

    pub fn has_ended(&self) -> bool {
        self.tag.ended
    }

    /// Refuses at once what no centre's run could excuse.
    pub fn check_is_free(&self) -> Result<(), InputError> {
        let is_spent = self.tag.ended || self.tag.run.is_empty();
        self.contents().first().filter(|_| is_spent && !self.overwrite).map_or(Ok(()), |path| Err(left_over(path)))
    }

    /// A copy of the folder has another, and so counts as a second agent.
    pub fn instance(&self) -> String {
        format!("{}-{}", self.tag.instance, self.state().metadata().map_or(0, |state| state.ino()))
    }

    /// The run of the folder's result, and those of the `models` that have changed since.
    pub fn outdated<'a>(&self, models: &'a BTreeMap<String, String>) -> Option<(&str, Vec<&'a String>)> {
        let has_changed =
            |member: &&String| self.tag.models.get(*member).is_some_and(|then| !models[*member].starts_with(then));
        let changed: Vec<_> = models.keys().filter(has_changed).collect();
        (!changed.is_empty()).then_some((&self.tag.run, changed))
    }

    pub fn asked(&self) -> &Asked {
        &self.tag.asked
    }

    pub fn note_asked(&mut self, asked: &Asked) -> Result<(), InputError> {
        if self.tag.asked == *asked {
            return Ok(());
        }
        self.tag.asked.clone_from(asked);
        self.write_tag()
    }

    pub fn state(&self) -> PathBuf {
        state_in(&self.path)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn plan(&self) -> PathBuf {
        self.path.join(PLAN)
    }

    /// What is there from the same run stays.
    pub fn enter_run(&mut self, run: &str) -> Result<(), InputError> {
        if self.tag.run == run {
            return Ok(());
        }
        clear(self.contents(), self.overwrite)?;
        self.tag = Tag { format: FORMAT, run: run.to_owned(), instance: self.tag.instance.clone(), ..Tag::default() };
        self.write_tag()
    }

    /// For a run that goes on. The plan of its last stop would not belong with the others' next ones.
    pub fn clear_results(&self) -> Result<(), InputError> {
        clear(self.results(), true)
    }

    /// `models` are as for [`Self::outdated`].
    pub fn store_parts(
        &mut self,
        parts: &[SectorPlan],
        evidence: Option<Evidence>,
        models: &BTreeMap<String, String>,
    ) -> Result<(), InputError> {
        write_parts(&self.path, parts, evidence)?;
        self.tag.models.clone_from(models);
        self.write_tag()
    }

    pub fn end_run(&mut self) -> Result<(), InputError> {
        self.tag.ended = true;
        self.write_tag()
    }

    fn results(&self) -> impl Iterator<Item = PathBuf> {
        let is_branch = self.path.join(BRANCH_FILES[0]).exists();
        OWNERS_FILES
            .into_iter()
            .chain(BRANCH_FILES.into_iter().filter(move |_| is_branch))
            .map(|name| self.path.join(name))
    }

    fn contents(&self) -> Vec<PathBuf> {
        let state = self.state().read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let is_own =
            |path: &PathBuf| path.with_extension("").ends_with(TAG) || path.ends_with(TAG) || path.ends_with(LOCK_FILE);
        self.results().chain(state).filter(|path| path.exists() && !is_own(path)).collect()
    }

    fn write_tag(&self) -> Result<(), InputError> {
        let text = toml::to_string(&self.tag).expect("the tag has only strings and numbers");
        write_lasting(&self.state().join(TAG), |out| out.write_all(text.as_bytes()))
    }
}
