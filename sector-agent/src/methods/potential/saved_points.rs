//! The last few points of the method, by label, so that it can go on from one of them after a lost process.

use std::path::{Path, PathBuf};

use counterplan_model::InputError;
use counterplan_shared::record_log::{self, Kind};

/// An agent can be one round ahead of the centre's journal, and the journal can lose its last record.
const SLOTS: usize = 3;
/// A point is in the order of presolve and the factorisation. The format changes whenever they do; the method then
/// starts from its first point.
const KIND: Kind = Kind { name: "point", format: 2 };

/// In memory, unless it has a folder.
#[derive(Default)]
pub(crate) struct SavedPoints {
    folder: Option<PathBuf>,
    /// Each starts with its label. With a folder, the first is the buffer for them all.
    slots: [Vec<u8>; SLOTS],
    next: usize,
}

impl SavedPoints {
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: Some(folder.to_owned()), ..Self::default() }
    }

    /// Replaces the oldest. After an error the points are kept in memory.
    pub fn save(&mut self, label: u64, fill: impl FnOnce(&mut Vec<u8>)) -> Result<(), InputError> {
        let path = self.path(self.next);
        let bytes = &mut self.slots[if path.is_some() { 0 } else { self.next }];
        bytes.clear();
        bytes.extend(label.to_le_bytes());
        fill(bytes);
        self.next = (self.next + 1) % SLOTS;
        let written = path.map_or(Ok(()), |path| record_log::overwrite(&path, KIND, bytes));
        if written.is_err() {
            (0..SLOTS).filter_map(|slot| self.path(slot)).for_each(|path| drop(std::fs::remove_file(path)));
            (self.folder, self.next) = (None, 1);
        }
        written
    }

    /// The point that is found counts as the newest.
    pub fn find(&mut self, label: u64) -> Option<Vec<u8>> {
        let with_label = |slot| Some((slot, self.read(slot)?.strip_prefix(&label.to_le_bytes())?.to_vec()));
        let (slot, bytes) = (0..SLOTS).find_map(with_label)?;
        self.next = (slot + 1) % SLOTS;
        Some(bytes)
    }

    /// For a run that has ended. A file that stays only takes room.
    pub fn discard(folder: &Path) {
        let points = Self::in_folder(folder);
        (0..SLOTS).filter_map(|slot| points.path(slot)).for_each(|path| drop(std::fs::remove_file(path)));
        // Both fail unless they are empty.
        folder.ancestors().take(2).for_each(|folder| drop(std::fs::remove_dir(folder)));
    }

    fn read(&self, slot: usize) -> Option<Vec<u8>> {
        let Some(path) = self.path(slot) else { return Some(self.slots[slot].clone()) };
        let mut first = None;
        let read = record_log::read(&path, KIND, |record| {
            first.get_or_insert(record);
            Ok(())
        });
        read.ok().and(first)
    }

    fn path(&self, slot: usize) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("point-{slot}")))
    }
}
