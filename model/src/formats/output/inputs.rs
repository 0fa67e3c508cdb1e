//! The files that a command has read. Its output must not replace them, or show them to anyone new.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::{Mode, PRIVATE};

/// A model names further files, and its readers open them on many threads. They all report here, so that none is missed.
static LISTENERS: Mutex<Vec<Weak<Inputs>>> = Mutex::new(Vec::new());

/// Its clones have the same files.
#[derive(Clone, Default)]
pub struct Inputs(Arc<Mutex<Files>>);

/// Real paths, by device and inode.
type Files = BTreeMap<(u64, u64), PathBuf>;

impl Inputs {
    /// Adds the files that the process reads while `read` runs.
    pub fn during<T>(&self, read: impl FnOnce() -> T) -> T {
        let listener = Arc::new(self.clone());
        LISTENERS.lock().push(Arc::downgrade(&listener));
        read()
    }

    /// A reader calls this for each file that it opens.
    pub fn report(path: &Path) {
        LISTENERS.lock().retain(|listener| listener.upgrade().inspect(|inputs| inputs.add(path)).is_some());
    }

    pub fn add(&self, path: &Path) {
        if let (Some(file), Ok(real)) = (path.metadata().ok().filter(Metadata::is_file), path.canonicalize()) {
            self.0.lock().insert((file.dev(), file.ino()), real);
        }
    }

    pub(super) fn contain(&self, path: &Path) -> bool {
        path.metadata().is_ok_and(|file| self.0.lock().contains_key(&(file.dev(), file.ino())))
    }

    /// For new files in `folder`, which will belong to `group`. Whoever cannot read an input, or enter a folder on the
    /// way to one, cannot read them. The folders above `folder` protect both alike.
    pub(super) fn mode_in(&self, folder: &Path, group: u32) -> Mode {
        const READ: u32 = 0o4;
        const ENTER: u32 = 0o1;
        let (files, folder) = (self.0.lock(), folder.canonicalize().unwrap_or_default());
        let on_the_way = files.values().flat_map(|file| file.ancestors().skip(1));
        let on_the_way: BTreeSet<&Path> = on_the_way.filter(|above| !folder.starts_with(above)).collect();
        let allowed = |(path, right): (&Path, u32)| {
            let Ok(found) = path.metadata() else { return PRIVATE };
            match (found.mode() >> 3 & right != 0, found.mode() & right != 0) {
                (true, true) => 0o666,
                (true, false) if found.gid() == group => 0o660,
                _ => PRIVATE,
            }
        };
        let all = files.values().map(|file| (&**file, READ)).chain(on_the_way.into_iter().map(|above| (above, ENTER)));
        all.map(allowed).fold(0o666, |mode, allowed| mode & allowed)
    }
}
