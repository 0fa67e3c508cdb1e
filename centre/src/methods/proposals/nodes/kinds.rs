//! Sectors that differ in nothing but their names are one kind, and the first of them speaks for all.

use counterplan_model::Interval;
use counterplan_model::lp::Lp;
use counterplan_model::wording::count;
use counterplan_proto::stored::NodesStage;
use counterplan_shared::protocol::{Enrol, Enrolled, Question};

use crate::error::Halt;
use crate::{Member, Sectors};

pub(super) struct Kinds {
    /// By kind.
    pub sectors: Vec<Vec<usize>>,
    /// By sector.
    pub of: Vec<usize>,
    enrolled: Vec<Enrolled>,
    pub have_whole_returns: bool,
}

impl Kinds {
    pub fn enrol(sectors: &mut Sectors) -> Result<Self, Halt> {
        let enrolled = sectors.ask(|_, _| Enrol {})?;
        let (mut places, mut kinds, mut of) = (foldhash::HashMap::default(), Vec::<Vec<usize>>::new(), Vec::new());
        for (sector, (member, enrolled)) in sectors.members().iter().zip(&enrolled).enumerate() {
            let kind = *places.entry((&enrolled.kind, &member.profile.constraints)).or_insert(kinds.len());
            kinds.resize(kinds.len().max(kind + 1), Vec::new());
            kinds[kind].push(sector);
            of.push(kind);
        }
        if kinds.len() < of.len() {
            tracing::info!(
                "the {} sectors are of {}, and each kind is priced once",
                of.len(),
                count(kinds.len(), "kind")
            );
        }
        let have_whole_returns = enrolled.iter().all(|sector| sector.has_whole_returns);
        Ok(Self { sectors: kinds, of, enrolled, have_whole_returns })
    }

    pub fn len(&self) -> usize {
        self.sectors.len()
    }

    pub fn size(&self, kind: usize) -> usize {
        self.sectors[kind].len()
    }

    /// The sides of the master's rows for the kinds.
    pub fn counts(&self) -> Vec<Interval> {
        self.sectors.iter().map(|kind| Interval::exactly(kind.len() as f64)).collect()
    }

    pub fn has_integers(&self, kind: usize) -> bool {
        self.enrolled[self.sectors[kind][0]].has_integers
    }

    pub fn speaker<'a>(&self, kind: usize, sectors: &'a Sectors) -> &'a Member {
        &sectors.members()[self.sectors[kind][0]]
    }

    /// The answers are by kind. One that does not fit its question gets its agent expelled.
    pub fn ask<Q: Question>(
        &self,
        sectors: &mut Sectors,
        mut question: impl FnMut(usize, &Member) -> Option<Q>,
        fits: impl Fn(usize, &Q::Answer) -> bool,
    ) -> Result<Vec<Option<Q::Answer>>, Halt> {
        let mut answers = sectors.ask_some(|sector, member| {
            let kind = self.of[sector];
            (self.sectors[kind][0] == sector).then(|| question(kind, member)).flatten()
        })?;
        let answers = Vec::from_iter(self.sectors.iter().map(|kind| answers[kind[0]].take()));
        match (0..self.len()).find(|&kind| answers[kind].as_ref().is_some_and(|answer| !fits(kind, answer))) {
            Some(kind) => Err(sectors.reject(self.speaker(kind, sectors).agent)),
            None => Ok(answers),
        }
    }

    /// With what tells whether a resumed run has the same integers.
    pub fn stage(&self, centre: &Lp) -> NodesStage {
        NodesStage {
            kinds: self.enrolled.iter().map(|sector| sector.kind.clone()).collect(),
            own_integers: centre.integers.iter().map(|&column| column as u64).collect(),
            ..NodesStage::default()
        }
    }
}
