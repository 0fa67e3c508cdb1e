//! A process's pools on disk: a log of what each round added and forgot.

use std::path::{Path, PathBuf};

use counterplan_model::formats::tree::folders_below;
use counterplan_model::{InputError, Names};
use counterplan_proto::Message;
use counterplan_proto::stored::{PoolChange, PoolRecord};
use counterplan_proto::v1::Failure;
use foldhash::HashMap;

use super::proposals::{Pool, StoredPool};
use crate::record_log::{self, Kind, RecordLog};

const FILE: &str = "proposals";
const KIND: Kind = Kind { name: "proposals", format: 1 };
/// The log is written anew, without the forgotten proposals, when it has grown by this factor and these bytes.
const GROWTH: u64 = 4;
const LEEWAY_BYTES: u64 = 64 << 20;

/// Without a folder it stores nothing.
#[derive(Default)]
pub struct PoolFile {
    path: Option<PathBuf>,
    /// An earlier run's folder, whose pools are taken as long as this run has none.
    earlier: Option<PathBuf>,
    /// With the size at which it is written anew. `None` until there is something to store.
    log: Option<(RecordLog, u64)>,
}

pub trait Checksummed {
    fn checksum(&self) -> u64;
}

impl Checksummed for () {
    fn checksum(&self) -> u64 {
        0
    }
}

/// A pool, with its owner and the names of its columns.
pub struct NamedPool<'a> {
    pub owner: &'a str,
    pub names: &'a Names,
    pub pool: &'a mut Pool,
    pub model: &'a dyn Checksummed,
}

impl PoolFile {
    pub fn new(folder: Option<&Path>, earlier: Option<&Path>) -> Self {
        Self { path: folder.map(|folder| folder.join(FILE)), earlier: earlier.map(Path::to_owned), log: None }
    }

    /// The pool files at any depth of a run's folder.
    pub fn find(folder: &Path) -> Vec<PathBuf> {
        let in_state =
            |path: &PathBuf| path.strip_prefix(folder).is_ok_and(|below| below.iter().any(|step| step == "state"));
        let files = folders_below(folder).into_iter().filter(in_state).map(|below| below.join(FILE));
        files.filter(|file| file.is_file()).collect()
    }

    /// One for each owner. If several files have an owner, the highest counts. Unless the centre is `ours`, only
    /// the log names a file at fault.
    pub fn load<'a>(&self, owners: impl Iterator<Item = &'a str>, ours: bool) -> Result<Vec<StoredPool>, Failure> {
        self.read(owners).map_err(|error| {
            if ours {
                return Failure::new(error);
            }
            tracing::error!("{error}");
            Failure::new("its stored proposals cannot be read")
        })
    }

    fn read<'a>(&self, owners: impl Iterator<Item = &'a str>) -> Result<Vec<StoredPool>, InputError> {
        let positions: HashMap<&str, usize> = owners.zip(0..).collect();
        let mut pools: Vec<StoredPool> = (0..positions.len()).map(|_| StoredPool::default()).collect();
        let own = self.path.clone().filter(|path| path.exists());
        let files =
            own.clone().map_or_else(|| self.earlier.as_deref().map(Self::find).unwrap_or_default(), |own| vec![own]);
        let mut sources = vec![None; pools.len()];
        for (number, file) in files.iter().enumerate() {
            record_log::read(file, KIND, |record| {
                for change in PoolRecord::decode(&record[..])?.changes {
                    let Some(&at) = positions.get(change.sector.as_str()) else { continue };
                    if *sources[at].get_or_insert(number) == number {
                        pools[at].apply(change);
                    }
                }
                Ok(())
            })?;
        }
        // Labels name the proposals of one run.
        if own.is_none() {
            pools.iter_mut().flat_map(|pool| pool.proposals.values_mut()).for_each(|proposal| proposal.label.clear());
        }
        Ok(pools)
    }

    /// After an error it stores no more. What the file has is still whole.
    pub fn store_changes(&mut self, pools: &mut [NamedPool]) {
        if let Err(error) = self.write_changes(pools) {
            record_log::warn_of_unstored(error);
            (self.path, self.log) = (None, None);
        }
    }

    fn write_changes(&mut self, pools: &mut [NamedPool]) -> Result<(), InputError> {
        let Some(path) = &self.path else {
            pools.iter_mut().for_each(|named| named.pool.forgotten.clear());
            return Ok(());
        };
        let change = |named: &mut NamedPool| {
            let (added, forgotten) = named.pool.take_changes();
            let change = PoolChange { sector: named.owner.to_owned(), added, forgotten, ..PoolChange::default() };
            Some(change).filter(|change| !change.added.is_empty() || !change.forgotten.is_empty())
        };
        let changes: Vec<PoolChange> = pools.iter_mut().filter_map(change).collect();
        match &mut self.log {
            _ if changes.is_empty() => {}
            Some((log, limit)) if log.bytes() < *limit => log.append(&PoolRecord { changes }.encode_to_vec())?,
            _ => {
                let log = RecordLog::create(path, KIND, pools.iter().map(NamedPool::whole))?;
                let limit = GROWTH * log.bytes() + LEEWAY_BYTES;
                self.log = Some((log, limit));
            }
        }
        Ok(())
    }
}

impl NamedPool<'_> {
    fn whole(&self) -> Vec<u8> {
        let (activities, added) = (self.names.iter().map(str::to_owned).collect(), self.pool.all().cloned().collect());
        let (sector, model) = (self.owner.to_owned(), self.model.checksum());
        let change = PoolChange { sector, activities, added, forgotten: Vec::new(), model };
        PoolRecord { changes: vec![change] }.encode_to_vec()
    }
}
