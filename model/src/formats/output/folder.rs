//! The one owner of an output folder.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::inputs::Inputs;
use super::record::Record;
use super::{Fill, Mode, PRIVATE, PUBLIC, make_folder, unwritable, write_file};
use crate::{InputError, Result};

/// Locks a folder for one kind of output, records each file that it writes there, and replaces or removes only those.
///
/// Several kinds can share a folder, such as a model and its result, or a centre's files and an agent's. Names are
/// relative to the folder. Its clones share the lock.
#[derive(Clone)]
pub struct OutputFolder(Arc<Shared>);

struct Shared {
    path: PathBuf,
    kind: String,
    /// `None` if another process holds it for this one.
    record: Option<Mutex<Record>>,
    inputs: Inputs,
    /// It is settled at the first write, when the inputs have been read.
    mode: OnceLock<Mode>,
}

impl OutputFolder {
    /// The files are as readable as all the `inputs` are.
    pub fn lock(path: &Path, kind: &str, inputs: &Inputs) -> Result<Self> {
        let record = Record::lock(path, kind, PUBLIC)?;
        let record = record.ok_or_else(|| InputError::new(path, "another run is using this folder"))?;
        Ok(Self::new(path, kind, Some(record), inputs, OnceLock::new()))
    }

    /// The files, and the folder if it is new, are for this user alone. `None` if another process has the lock.
    pub fn lock_private(path: &Path, kind: &str, inputs: &Inputs) -> Result<Option<Self>> {
        Ok(Record::lock(path, kind, PRIVATE)?.map(|record| Self::new(path, kind, Some(record), inputs, PRIVATE.into())))
    }

    /// For a launched process. Its parent has claimed the files that it writes, and adopts them.
    pub fn delegated(path: &Path, mode: Mode) -> Self {
        Self::new(path, "", None, &Inputs::default(), mode.into())
    }

    fn new(path: &Path, kind: &str, record: Option<Record>, inputs: &Inputs, mode: OnceLock<Mode>) -> Self {
        let (path, kind, inputs) = (path.to_owned(), kind.to_owned(), inputs.clone());
        Self(Arc::new(Shared { path, kind, record: record.map(Mutex::new), inputs, mode }))
    }

    pub fn path(&self) -> &Path {
        &self.0.path
    }

    pub fn inputs(&self) -> &Inputs {
        &self.0.inputs
    }

    pub fn mode(&self) -> Mode {
        let group = || self.0.record.as_ref().map_or(u32::MAX, |record| record.lock().group());
        *self.0.mode.get_or_init(|| self.0.inputs.mode_in(&Path::new(".").join(self.path()), group()))
    }

    pub fn recorded(&self) -> Vec<PathBuf> {
        self.0.record.iter().flat_map(|record| Vec::from_iter(record.lock().names().cloned())).collect()
    }

    pub fn owns(&self, name: impl AsRef<Path>) -> bool {
        self.0.record.iter().all(|record| record.lock().has(name.as_ref()))
    }

    /// Records files that the caller knows to be its own.
    pub fn adopt(&self, names: impl IntoIterator<Item = PathBuf>) -> Result {
        self.change_record(|record| record.add(names))
    }

    /// Refuses the first of these files that exists, unless it may be replaced.
    pub fn check(&self, names: impl IntoIterator<Item = impl AsRef<Path>>, overwrite: bool) -> Result {
        let mut earlier = None;
        for name in names {
            let path = self.path().join(&name);
            let Ok(found) = path.symlink_metadata() else { continue };
            if self.0.inputs.contain(&path) {
                return Err(InputError::new(&path, "the command would replace this, its own input")
                    .hint("choose another --out"));
            } else if !self.owns(&name) {
                let error = InputError::new(&path, "this exists already, and is not this command's own output");
                return Err(error.hint("choose another --out, or move it away; --overwrite never replaces it"));
            } else if !found.is_dir() && !overwrite {
                earlier.get_or_insert(path);
            }
        }
        earlier.map_or(Ok(()), |path| {
            Err(InputError::new(&path, "this exists already; it is left from an earlier run")
                .hint("choose another --out, or add --overwrite"))
        })
    }

    /// For a command that may write these files. All that is recorded goes, so that nothing stale lies beside them.
    pub fn claim(&self, names: impl IntoIterator<Item = impl AsRef<Path>>, overwrite: bool) -> Result {
        let recorded = self.recorded();
        self.check(names.into_iter().map(|name| name.as_ref().to_owned()).chain(recorded.clone()), overwrite)?;
        self.remove(recorded)
    }

    /// Removes those of the files that it owns, and the folders within its own that this leaves empty.
    pub fn remove(&self, names: impl IntoIterator<Item = impl AsRef<Path>>) -> Result {
        self.change_record(|_| Ok(()))?;
        let own: Vec<PathBuf> =
            names.into_iter().map(|name| name.as_ref().into()).filter(|name| self.owns(name)).collect();
        for path in own.iter().map(|name| self.path().join(name)).filter(|path| path.is_file() || path.is_symlink()) {
            fs::remove_file(&path).map_err(|error| InputError::new(&path, format!("cannot be replaced: {error}")))?;
        }
        let folders: BTreeSet<&Path> =
            own.iter().flat_map(|name| name.ancestors()).filter(|name| *name != Path::new("")).collect();
        // This fails for all but an empty folder.
        folders.into_iter().rev().for_each(|folder| drop(fs::remove_dir(self.path().join(folder))));
        self.change_record(|record| record.forget(&BTreeSet::from_iter(own)))
    }

    /// For files that no later command is to replace. No record of them stays.
    pub fn disown(&self) -> Result {
        self.change_record(|record| record.forget(&record.names().cloned().collect()))
    }

    /// Records a file that the caller is about to write, and returns its path. The caller adopts it afterwards.
    pub fn take(&self, name: impl AsRef<Path>) -> Result<PathBuf> {
        self.check([&name], true)?;
        self.change_record(|record| record.expect(name.as_ref())).map(|()| self.path().join(name))
    }

    pub fn write(&self, name: impl AsRef<Path>, fill: impl Fill) -> Result {
        self.write_with(name.as_ref(), self.mode(), fill)
    }

    /// The same for a file that only this user may read, in a folder that others may see.
    pub fn write_private(&self, name: impl AsRef<Path>, fill: impl Fill) -> Result {
        self.write_with(name.as_ref(), PRIVATE, fill)
    }

    fn write_with(&self, name: &Path, mode: Mode, fill: impl Fill) -> Result {
        let path = self.take(name)?;
        let folder = path.parent().unwrap_or(Path::new(""));
        make_folder(folder, self.mode()).map_err(|error| unwritable(&path, &error))?;
        write_file(&path, mode, fill).and_then(|()| self.adopt([name.to_owned()]))
    }

    /// If the folder was removed, it is made again, unless another command has taken its place.
    fn change_record(&self, change: impl FnOnce(&mut Record) -> Result) -> Result {
        let Some(mut record) = self.0.record.as_ref().map(Mutex::lock) else { return Ok(()) };
        if record.is_lost() {
            let new = Record::lock(self.path(), &self.0.kind, self.0.mode.get().copied().unwrap_or(PUBLIC))?;
            let cause = "this folder was removed during the run, and another run has used it since";
            let unused = new.filter(|new| new.names().next().is_none());
            *record = unused.ok_or_else(|| InputError::new(self.path(), cause))?;
        }
        change(&mut record)
    }
}

/// A single file that the user has named. It is a kind of its own in its folder.
pub struct OutputFile {
    folder: OutputFolder,
    name: PathBuf,
}

impl OutputFile {
    pub fn claim(path: &Path, inputs: &Inputs, overwrite: bool) -> Result<Self> {
        let name = path.file_name().ok_or_else(|| InputError::new(path, "this is no name for a file"))?;
        let folder = OutputFolder::lock(path.parent().unwrap_or(path), &format!("file-{}", name.display()), inputs)?;
        Self::within(folder, name.into(), overwrite)
    }

    /// One that belongs with the folder's other files.
    pub fn within(folder: OutputFolder, name: PathBuf, overwrite: bool) -> Result<Self> {
        folder.check([&name], overwrite).map(|()| Self { folder, name })
    }

    /// Refuses it if it has turned out to be an input. A command with two files asks before it writes the first.
    pub fn check(&self) -> Result {
        self.folder.check([&self.name], true)
    }

    pub fn write(&self, fill: impl Fill) -> Result {
        self.folder.write(&self.name, fill)
    }
}
