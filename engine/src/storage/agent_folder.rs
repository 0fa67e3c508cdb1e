//! The folder that an agent's or a branch's `--out` names: its plan, and its state in the run that the folder belongs to.

use std::collections::BTreeMap;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use counterplan_model::formats::Source;
use counterplan_model::formats::output::{Inputs, OutputFolder, PRIVATE, lasting, make_folder, unwritable};
use counterplan_model::formats::result_files::{OWNERS_FILES, PLAN, RESULT};
use counterplan_model::outcome::{Evidence, SectorPlan};
use counterplan_model::wording::list;
use counterplan_model::{InputError, limits};
use counterplan_report::layout::agents_state;
use counterplan_report::tables::BRANCH_FILES;
use counterplan_report::write_parts;
use counterplan_shared::protocol::{Asked, Join};
use serde::{Deserialize, Serialize};

use super::recognition;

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

/// No other agent uses the folder while this lives. Its files are for this user alone.
pub(crate) struct AgentFolder {
    pub out: OutputFolder,
    overwrite: bool,
    is_branch: bool,
    tag: Tag,
}

fn tag_file() -> PathBuf {
    agents_state().join(TAG)
}

impl AgentFolder {
    /// The token in `join` is the one to use if the folder has none.
    pub fn lock(
        path: &Path,
        inputs: &Inputs,
        overwrite: bool,
        join: &Join,
        is_branch: bool,
    ) -> Result<Self, InputError> {
        let Some(out) = OutputFolder::lock_private(path, "agent", inputs)? else {
            let sectors = list(&join.sectors);
            let cause = format!("this folder already has an agent, so a second one for {sectors} cannot use it");
            return Err(InputError::new(path, cause));
        };
        let (state, file) = (path.join(agents_state()), path.join(tag_file()));
        let read = |source: &Source| source.check_format(FORMAT).and_then(|()| source.toml());
        let tag = file.exists().then(|| Source::read_within(&file, limits::TABLE_BYTES, read));
        if out.recorded().is_empty() && matches!(tag, Some(Ok(_))) {
            out.adopt(recognition::of_member(path).into_iter().chain([tag_file()]))?;
        }
        out.check([tag_file()], true)?;
        if out.owns(tag_file()) {
            out.adopt(recognition::state_files(path, &agents_state()))?;
        }
        let blank = || Tag { format: FORMAT, instance: join.instance.clone(), ..Tag::default() };
        let tag = match tag {
            Some(Err(error)) if !overwrite => return Err(error.hint("--overwrite discards the agent's state")),
            found => found.and_then(Result::ok).unwrap_or_else(blank),
        };
        make_folder(&state, PRIVATE).map_err(|error| unwritable(&state, &error))?;
        Ok(Self { out, overwrite, is_branch, tag })
    }

    pub fn has_ended(&self) -> bool {
        self.tag.ended
    }

    /// Refuses at once what no centre's run could excuse.
    pub fn check_is_free(&self) -> Result<(), InputError> {
        let is_spent = self.tag.ended || self.tag.run.is_empty();
        // A centre that is given the same folder may be about to remove its own earlier `plan.csv`.
        if self.overwrite && self.path().join(RESULT).exists() {
            return Ok(());
        }
        self.out.check(self.contents(), self.overwrite || !is_spent)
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
        self.path().join(agents_state())
    }

    pub fn path(&self) -> &Path {
        self.out.path()
    }

    pub fn plan(&self) -> PathBuf {
        self.path().join(PLAN)
    }

    /// What is there from the same run stays.
    pub fn enter_run(&mut self, run: &str) -> Result<(), InputError> {
        if self.tag.run == run {
            return Ok(());
        }
        self.out.check(self.contents(), self.overwrite).and_then(|()| self.out.remove(self.contents()))?;
        self.tag = Tag { format: FORMAT, run: run.to_owned(), instance: self.tag.instance.clone(), ..Tag::default() };
        self.write_tag()
    }

    /// For a run that goes on. The plan of its last stop would not belong with the others' next ones.
    pub fn clear_results(&self) -> Result<(), InputError> {
        self.out.remove(self.results())
    }

    /// `models` are as for [`Self::outdated`].
    pub fn store_parts(
        &mut self,
        parts: &[SectorPlan],
        evidence: Option<Evidence>,
        models: &BTreeMap<String, String>,
    ) -> Result<(), InputError> {
        write_parts(&self.out, Path::new(""), parts, evidence)?;
        self.tag.models.clone_from(models);
        self.write_tag()
    }

    pub fn end_run(&mut self) -> Result<(), InputError> {
        self.tag.ended = true;
        self.write_tag()
    }

    fn results(&self) -> impl Iterator<Item = PathBuf> {
        OWNERS_FILES.into_iter().chain(BRANCH_FILES.into_iter().filter(|_| self.is_branch)).map(PathBuf::from)
    }

    /// What it has written and what it may write, but for its tag.
    fn contents(&self) -> Vec<PathBuf> {
        let all =
            self.results().chain(recognition::state_files(self.path(), &agents_state())).chain(self.out.recorded());
        all.filter(|name| *name != tag_file()).collect()
    }

    fn write_tag(&self) -> Result<(), InputError> {
        let text = toml::to_string(&self.tag).expect("the tag has only strings and numbers");
        self.out.write(tag_file(), lasting(|out| out.write_all(text.as_bytes())))
    }
}
