//! The last few points of the interior-point method, by label, so that it can go on from one of them after a lost process.

use std::io::Read;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use counterplan_barrier::{Blocks, Residuals};

use crate::record_log::{self, Kind, warn_of_unstored};

/// An agent can be one round ahead of the centre's journal, and the journal can lose its last record.
const SLOTS: usize = 3;
/// A point is in the order of presolve and the factorisation. The format changes whenever they do; the method then
/// starts from its first point.
const KIND: Kind = Kind { name: "point", format: 2 };

/// In memory, unless it has a folder.
#[derive(Default)]
pub struct SavedPoints {
    folder: Option<PathBuf>,
    /// Each starts with its label. With a folder, the first is the buffer for them all.
    slots: [Vec<u8>; SLOTS],
    next: usize,
}

impl SavedPoints {
    pub fn in_folder(folder: Option<&Path>) -> Self {
        Self { folder: folder.map(Path::to_owned), ..Self::default() }
    }

    /// Replaces the oldest. `fingerprints` identify the blocks' models. After an error the points are kept in memory.
    pub fn save<'a>(&mut self, label: u64, blocks: &Blocks, fingerprints: impl Iterator<Item = &'a [u8]>) {
        let path = self.path(self.next);
        let bytes = &mut self.slots[if path.is_some() { 0 } else { self.next }];
        bytes.clear();
        bytes.extend(label.to_le_bytes());
        for ((huge_bounds, point, kept), fingerprint) in blocks.saved().zip(fingerprints) {
            put(bytes, &layout(fingerprint, huge_bounds));
            point.into_iter().for_each(|vector| put(bytes, vector));
            put(bytes, &[u8::from(kept.is_some())]);
            put(bytes, kept.unwrap_or_default());
        }
        self.next = (self.next + 1) % SLOTS;
        if let Some(Err(error)) = path.map(|path| record_log::overwrite(&path, KIND, bytes)) {
            (0..SLOTS).filter_map(|slot| self.path(slot)).for_each(|path| drop(std::fs::remove_file(path)));
            (self.folder, self.next) = (None, 1);
            warn_of_unstored(error);
        }
    }

    /// Takes the blocks back to a point, which then counts as the newest. If it is missing or is of other models, the
    /// blocks must be opened again.
    pub fn rewind<'a>(
        &mut self,
        label: u64,
        blocks: &mut Blocks,
        fingerprints: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Residuals> {
        let with_label = |slot| Some((slot, self.read(slot).filter(|bytes| bytes.starts_with(&label.to_le_bytes()))?));
        let (slot, bytes) = (0..SLOTS).find_map(with_label)?;
        let input = &mut &bytes[size_of_val(&label)..];
        self.next = (slot + 1) % SLOTS;
        let layouts = Vec::from_iter(blocks.saved().zip(fingerprints).map(|(block, model)| layout(model, block.0)));
        for (block, layout) in layouts.into_iter().enumerate() {
            take::<u8>(input).filter(|stored| *stored == layout)?;
            let point = [take(input)?, take(input)?, take(input)?];
            let (has_kept, kept) = (take::<u8>(input)? == [1], take(input)?);
            blocks.restore(block, point, has_kept.then_some(kept)).then_some(())?;
        }
        Some(blocks.measure_after(None))
    }

    /// For a run that has ended. A file that stays only takes room.
    pub fn discard(folder: &Path) {
        let points = Self::in_folder(Some(folder));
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

/// An array after its length, as raw bytes in this machine's byte order.
fn put<T: Pod>(out: &mut Vec<u8>, items: &[T]) {
    out.extend((items.len() as u32).to_ne_bytes());
    out.extend_from_slice(bytemuck::cast_slice(items));
}

fn take<T: Pod>(input: &mut &[u8]) -> Option<Vec<T>> {
    let mut length = [0; 4];
    input.read_exact(&mut length).ok()?;
    let mut items = vec![T::zeroed(); u32::from_ne_bytes(length) as usize];
    input.read_exact(bytemuck::cast_slice_mut(&mut items)).ok().map(|()| items)
}

/// What a saved point must agree in: the model, and how many of its bounds are huge.
fn layout(fingerprint: &[u8], huge_bounds: usize) -> Vec<u8> {
    let huge = Some(huge_bounds as u64).filter(|&huge| huge > 0);
    fingerprint.iter().copied().chain(huge.into_iter().flat_map(u64::to_le_bytes)).collect()
}
