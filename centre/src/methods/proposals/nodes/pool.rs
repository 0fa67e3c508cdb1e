//! The proposals of all nodes so far, and the region in which each lies at present.

use std::ops::{Index, IndexMut};

use counterplan_shared::protocol::{Classified, Classify, Proposal, Region};

use super::kinds::Kinds;
use super::partition::Partition;
use crate::Sectors;
use crate::error::Halt;
use crate::methods::proposals::column::Column;

/// With more proposals than this, the half that has been idle longest is forgotten.
const ROOM: usize = 30_000;

pub(super) struct Pooled {
    /// Its `sector` is the kind.
    pub column: Column,
    /// A position among the kind's regions. With none, the node rules it out.
    pub region: Option<usize>,
    pub is_loaded: bool,
    /// The solve in which it last had a weight, or came in.
    pub last_used: u64,
}

pub(super) struct Pool {
    all: Vec<Pooled>,
    /// By kind and id.
    places: foldhash::HashMap<(usize, u64), usize>,
    /// By kind: its regions as sets of its partition, and as the sector knows them.
    pub sets: Vec<Vec<usize>>,
    regions: Vec<Vec<Region>>,
    /// By kind, what its next directive will release.
    pub forget: Vec<Vec<u64>>,
}

impl Index<usize> for Pool {
    type Output = Pooled;

    fn index(&self, at: usize) -> &Pooled {
        &self.all[at]
    }
}

impl IndexMut<usize> for Pool {
    fn index_mut(&mut self, at: usize) -> &mut Pooled {
        &mut self.all[at]
    }
}

impl Pool {
    pub fn new(kinds: usize) -> Self {
        let (sets, regions, forget) = (vec![vec![0]; kinds], vec![vec![Region::default()]; kinds], vec![vec![]; kinds]);
        Self { all: Vec::new(), places: Default::default(), sets, regions, forget }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// The set of its partition in which a proposal lies.
    pub fn set_of(&self, at: usize) -> Option<usize> {
        self.all[at].region.map(|region| self.sets[self.all[at].column.sector][region])
    }

    /// Returns its place. `column` makes a new one's column.
    pub fn keep(
        &mut self,
        (kind, set): (usize, usize),
        proposal: Proposal,
        now: u64,
        column: impl FnOnce(Proposal) -> Column,
    ) -> usize {
        let at = *self.places.entry((kind, proposal.id)).or_insert(self.all.len());
        if at == self.all.len() {
            let region = self.sets[kind].binary_search(&set).ok();
            self.all.push(Pooled { column: column(proposal), region, is_loaded: false, last_used: now });
        }
        at
    }

    /// Asks where the proposals lie. In a child of the last node, those that were ruled out stay so.
    pub fn classify(
        &mut self,
        partitions: &[Partition],
        is_child: bool,
        kinds: &Kinds,
        sectors: &mut Sectors,
    ) -> Result<(), Halt> {
        let mut asked: Vec<Option<Vec<usize>>> = Vec::new();
        for (kind, partition) in partitions.iter().enumerate() {
            self.sets[kind] = partition.regions();
            let regions = Vec::from_iter(self.sets[kind].iter().map(|&set| partition.described(set)));
            asked.push((std::mem::replace(&mut self.regions[kind], regions) != self.regions[kind]).then(Vec::new));
        }
        for (at, pooled) in self.all.iter_mut().enumerate().filter(|(_, pooled)| !is_child || pooled.region.is_some()) {
            match &mut asked[pooled.column.sector] {
                Some(_) if self.sets[pooled.column.sector] == [0] => pooled.region = Some(0),
                places => places.iter_mut().for_each(|places| places.push(at)),
            }
        }
        let asked = Vec::from_iter(asked.into_iter().map(Option::unwrap_or_default));
        let question = |kind: usize, _: &_| {
            let ids = Vec::from_iter(asked[kind].iter().map(|&at| self.all[at].column.id));
            (!ids.is_empty()).then(|| Classify { regions: self.regions[kind].clone(), ids })
        };
        let fits = |kind: usize, Classified { regions }: &Classified| {
            regions.len() == asked[kind].len() && regions.iter().all(|&region| region as usize <= self.sets[kind].len())
        };
        for (places, answer) in asked.iter().zip(kinds.ask(sectors, question, fits)?) {
            for (&at, region) in places.iter().zip(answer.unwrap_or_default().regions) {
                self.all[at].region = (region as usize).checked_sub(1);
            }
        }
        Ok(())
    }

    /// `loaded` are places, and follow their proposals.
    pub fn make_room(&mut self, loaded: &mut [usize]) {
        if self.all.len() <= ROOM + 2 * loaded.len() {
            return;
        }
        let mut ages = Vec::from_iter(self.all.iter().map(|pooled| pooled.last_used));
        let median = *ages.select_nth_unstable(self.all.len() / 2).1;
        let key = |pooled: &Pooled| (pooled.column.sector, pooled.column.id);
        let keys = Vec::from_iter(loaded.iter().map(|&at| key(&self.all[at])));
        for gone in self.all.extract_if(.., |pooled| !pooled.is_loaded && pooled.last_used <= median) {
            self.forget[gone.column.sector].push(gone.column.id);
        }
        self.places = self.all.iter().map(key).zip(0..).collect();
        loaded.iter_mut().zip(keys).for_each(|(at, key)| *at = self.places[&key]);
    }
}
