//! The folder of a run or of a comparison.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use counterplan_centre::Journal;
use counterplan_model::InputError;
use counterplan_model::formats::model_folder::BRANCHES_FOLDER;
use counterplan_model::formats::output::{Inputs, OutputFile, OutputFolder, make_folder, unwritable};
use counterplan_model::formats::result_files::{OWNERS_FILES, RESULT};
use counterplan_report::Recording;
use counterplan_report::layout::{HISTORY, REPORT, RESULTS, ROUNDS, SEATS, STATE, centres_parts};
use counterplan_shared::progress::{Allotment, Progress};

use super::recognition::{self, JOURNAL};

/// No other command writes a result into the folder while this lives.
pub(crate) struct ResultFolder {
    pub out: OutputFolder,
    rounds: Option<File>,
    recording: Option<Recording>,
}

/// A folder holds one result, whichever command has found it.
pub(super) fn lock_result(path: &Path, inputs: &Inputs) -> Result<OutputFolder, InputError> {
    let out = OutputFolder::lock(path, "result", inputs)?;
    if out.recorded().is_empty() && recognition::result_in(path).is_some_and(|result| result["command"] == "import") {
        recognition::adopt_economy(&lock_economy(path, inputs)?)?;
    }
    recognition::adopt_result(&out).map(|()| out)
}

/// The economy that `import` writes is a model. It stays when another command's result replaces the import's.
pub(super) fn lock_economy(path: &Path, inputs: &Inputs) -> Result<OutputFolder, InputError> {
    OutputFolder::lock(path, "economy", inputs)
}

/// A `report.html` is part of the result in its folder, and goes when that is replaced.
pub fn report_file(path: &Path, inputs: &Inputs, overwrite: bool) -> Result<OutputFile, InputError> {
    match path.parent().filter(|_| path.ends_with(REPORT)) {
        Some(folder) => OutputFile::within(lock_result(folder, inputs)?, REPORT.into(), overwrite),
        None => OutputFile::claim(path, inputs, overwrite),
    }
}

/// Removes the result in a folder, with those of a comparison's variants, for one that may have these files.
pub(super) fn claim(out: &OutputFolder, names: Vec<PathBuf>, overwrite: bool) -> Result<(), InputError> {
    let recorded = out.recorded();
    out.check(names.iter().chain(&recorded), overwrite).map_err(|error| match out.owns(JOURNAL) && !overwrite {
        true => error.hint("add --resume to go on with it, or --overwrite to replace it, or choose another --out"),
        false => error,
    })?;
    let variants = recorded.iter().filter(|name| *name != Path::new(STATE)).map(|name| out.path().join(name));
    for variant in variants.filter(|path| path.is_dir()) {
        claim(&lock_result(&variant, out.inputs())?, Vec::new(), overwrite)?;
    }
    // Where `result.json` is, the rest is too.
    out.remove([RESULT]).and_then(|()| out.remove(recorded))
}

impl ResultFolder {
    pub fn lock(path: &Path, inputs: &Inputs) -> Result<Self, InputError> {
        Ok(Self { out: lock_result(path, inputs)?, rounds: None, recording: None })
    }

    /// The files that a run may write there.
    pub fn files_in(folder: &Path) -> Vec<PathBuf> {
        let own = RESULTS.into_iter().chain([JOURNAL, ROUNDS, SEATS]).map(PathBuf::from);
        let parts = OWNERS_FILES.map(|name| centres_parts(folder).join(name));
        own.chain(parts).chain(recognition::of_launched(folder)).collect()
    }

    /// For a new run, which may also write the `further` files.
    pub fn claim(&self, further: &[&str], overwrite: bool) -> Result<(), InputError> {
        let names = Self::files_in(self.path()).into_iter().chain(further.iter().map(PathBuf::from));
        claim(&self.out, names.collect(), overwrite)?;
        self.out.adopt([STATE.into()])
    }

    pub fn path(&self) -> &Path {
        self.out.path()
    }

    /// Where the branches of `solve` have their folders.
    pub fn branches(&self) -> PathBuf {
        self.path().join(BRANCHES_FOLDER)
    }

    /// Moves what the branches have written into another result.
    pub fn give_branches(&self, other: &Self) -> Result<(), InputError> {
        let files = recognition::of_branches(self.path());
        for name in &files {
            let path = other.out.take(name)?;
            let made = path.parent().map_or(Ok(()), |folder| make_folder(folder, self.out.mode()));
            made.and_then(|()| fs::rename(self.path().join(name), &path)).map_err(|error| unwritable(&path, &error))?;
        }
        other.out.adopt(files.clone())?;
        self.out.adopt(files.clone()).and_then(|()| self.out.remove(files))
    }

    /// Where its agents and branches have their folders for their state.
    pub fn state(&self) -> PathBuf {
        self.path().join(STATE)
    }

    pub fn state_folders(&self) -> Vec<PathBuf> {
        recognition::state_folders(self.path()).iter().map(|name| self.path().join(name)).collect()
    }

    pub fn journal(&self) -> PathBuf {
        self.path().join(JOURNAL)
    }

    /// `open` makes the journal, or goes on with it.
    pub fn open_journal(&self, open: impl FnOnce(&Path) -> Result<Journal, InputError>) -> Result<Journal, InputError> {
        let journal = open(&self.out.take(JOURNAL)?)?;
        self.out.adopt([JOURNAL.into()]).map(|()| journal)
    }

    /// Starts `rounds.jsonl` with the lines of the rounds that are past.
    pub fn start_rounds(&mut self, past: &str) -> Result<(), InputError> {
        let path = self.path().join(ROUNDS);
        self.out.write(ROUNDS, |out| out.write_all(past.as_bytes()))?;
        self.rounds = Some(File::options().append(true).open(&path).map_err(|error| unwritable(&path, &error))?);
        Ok(())
    }

    /// One write for each line, so that a reader never sees half of one.
    pub fn log_round(&mut self, line: &str) -> Result<(), InputError> {
        let Some(rounds) = &mut self.rounds else { return Ok(()) };
        rounds.write_all(format!("{line}\n").as_bytes()).map_err(|error| unwritable(&self.path().join(ROUNDS), &error))
    }

    /// From now on `history.csv` gets every round of these constraints.
    pub fn start_recording(&mut self, constraints: Vec<usize>, past_rounds: u64) -> Result<(), InputError> {
        self.recording = Some(Recording::start(&self.out, constraints, past_rounds)?);
        Ok(())
    }

    pub fn is_recording(&self) -> bool {
        self.recording.is_some()
    }

    pub fn record(&mut self, allotment: &Allotment, progress: &Progress) -> Result<(), InputError> {
        let added = self.recording.as_mut().map_or(Ok(()), |recording| recording.add(allotment, progress));
        added.map_err(|error| unwritable(&self.path().join(HISTORY), &error))
    }

    /// The text of `result.json`, if it is that of this run.
    pub fn result_of(&self, run: &str) -> Option<String> {
        let text = fs::read_to_string(self.path().join(RESULT)).ok()?;
        recognition::as_result(&text).is_some_and(|result| result["run"] == run).then_some(text)
    }

    /// For a run that goes on, whose earlier results no longer stand.
    pub fn clear_results(&self) -> Result<(), InputError> {
        let parts = OWNERS_FILES.map(|name| centres_parts(self.path()).join(name));
        let results = RESULTS.into_iter().filter(|&name| name != HISTORY || !self.is_recording());
        self.out.remove(results.map(PathBuf::from).chain(parts))
    }
}
