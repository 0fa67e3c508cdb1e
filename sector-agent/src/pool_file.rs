//! An agent's proposals on disk: a log of what each round added and forgot.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use counterplan_proto::Message;
use counterplan_proto::stored::{PoolChange, PoolRecord, StoredProposal};
use counterplan_shared::InputError;
use counterplan_shared::formats::record_log::{self, Kind, RecordLog};
use foldhash::HashMap;

use crate::desk::Desk;
use crate::pool::{SparseLevels, entries};

const FILE: &str = "proposals";
const KIND: Kind = Kind { name: "proposals", format: 1 };
/// The log is written anew, without the forgotten proposals, when it has grown by this factor and these bytes.
const GROWTH: u64 = 4;
const LEEWAY_BYTES: u64 = 64 << 20;

pub(crate) struct PoolFile {
    path: PathBuf,
    /// With the size at which it is written anew. `None` until there is something to store.
    log: Option<(RecordLog, u64)>,
}

/// A sector's proposals as a file has them.
#[derive(Default)]
struct Stored {
    activities: Vec<String>,
    proposals: BTreeMap<u64, StoredProposal>,
}

impl PoolFile {
    pub fn in_folder(folder: &Path) -> Self {
        Self { path: folder.join(FILE), log: None }
    }

    /// Gives each sector those of its stored proposals that its model allows.
    pub fn load(&self, desks: &mut [Desk]) -> Result<(), InputError> {
        if !self.path.exists() {
            return Ok(());
        }
        let mut by_sector: HashMap<String, Stored> =
            desks.iter().map(|desk| (desk.name.clone(), Stored::default())).collect();
        record_log::read(&self.path, KIND, |record| {
            for change in PoolRecord::decode(&record[..]).map_err(|error| error.to_string())?.changes {
                let Some(stored) = by_sector.get_mut(&change.sector) else { continue };
                stored.activities.extend(change.activities);
                stored.proposals.extend(change.added.into_iter().map(|proposal| (proposal.id, proposal)));
                change.forgotten.iter().for_each(|id| drop(stored.proposals.remove(id)));
            }
            Ok(())
        })?;
        desks.iter_mut().for_each(|desk| by_sector[&desk.name].hand_to(desk));
        Ok(())
    }

    pub fn store_changes(&mut self, desks: &mut [Desk]) -> Result<(), InputError> {
        let change = |desk: &mut Desk| {
            let (added, forgotten) = desk.pool.take_changes();
            let added: Vec<_> = added.cloned().collect();
            (!added.is_empty() || !forgotten.is_empty()).then(|| PoolChange {
                sector: desk.name.clone(),
                activities: Vec::new(),
                added,
                forgotten,
            })
        };
        let changes: Vec<PoolChange> = desks.iter_mut().filter_map(change).collect();
        match &mut self.log {
            _ if changes.is_empty() => Ok(()),
            Some((log, limit)) if log.bytes() < *limit => log.append(&PoolRecord { changes }.encode_to_vec()),
            _ => self.write_anew(desks),
        }
    }

    fn write_anew(&mut self, desks: &[Desk]) -> Result<(), InputError> {
        let whole = |desk: &Desk| PoolChange {
            sector: desk.name.clone(),
            activities: desk.activities.iter().map(str::to_owned).collect(),
            added: desk.pool.all().cloned().collect(),
            forgotten: Vec::new(),
        };
        let records = desks.iter().map(|desk| PoolRecord { changes: vec![whole(desk)] }.encode_to_vec());
        let log = RecordLog::create(&self.path, KIND, records)?;
        let limit = GROWTH * log.bytes() + LEEWAY_BYTES;
        self.log = Some((log, limit));
        Ok(())
    }
}

impl Stored {
    /// Activities are matched by name.
    fn hand_to(&self, desk: &mut Desk) {
        let positions = desk.activities.positions();
        let columns: Vec<Option<usize>> =
            self.activities.iter().map(|name| positions.get(name.as_str()).copied()).collect();
        for proposal in self.proposals.values() {
            let levels: Option<SparseLevels> =
                entries(proposal).map(|(column, level)| Some(((*columns.get(column)?)? as u32, level))).collect();
            if let Some(levels) = levels.filter(|levels| desk.program.allows(levels, proposal.ray)) {
                desk.pool.keep(&desk.program, levels, proposal.ray);
            }
        }
    }
}
