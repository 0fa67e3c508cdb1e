//! A way to reach the agents, and what is known of each sector.

use counterplan_model::Lists;
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::Method;
use counterplan_model::shares::{ShareSize, check_sharing};
use counterplan_shared::protocol::{Directives, Profile, Reports};

use crate::error::{Halt, RunError};

/// A way to reach the agents. It deals with lost ones: it waits for them, and then says how that ended.
pub trait Agents {
    /// Waits until every sector has an agent. The members are in the order of the centre's list.
    fn gather(&mut self, cancel: &Cancel) -> Result<Vec<Member>, Halt>;

    /// One batch for each agent.
    fn send(&mut self, batches: Vec<Directives>, cancel: &Cancel);

    /// By agent. After a [`Halt::GaveUp`], the agents that are gone have none.
    fn receive(&mut self, cancel: &Cancel) -> Result<Vec<Option<Reports>>, Halt>;

    /// Turns an agent away, and treats it as lost.
    fn expel(&mut self, agent: usize, cause: &str, cancel: &Cancel) -> Halt;

    /// The sectors that were given up.
    fn missing(&self) -> Vec<String> {
        Vec::new()
    }

    /// Those that held a round up past its deadline.
    fn late(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A sector that has joined, or a branch.
#[derive(Debug, Clone)]
pub struct Member {
    pub name: String,
    pub agent: usize,
    /// Its position among its agent's sectors.
    pub place: u32,
    pub profile: Profile,
    /// Those that its agent serves.
    pub methods: Vec<Method>,
    /// Whether its agent tests evidence.
    pub proves: bool,
    /// Whether its agent answers the directives of branch-and-price.
    pub keeps_integers: bool,
}

impl Member {
    /// A sector that a worker in this process answers for. It serves every method.
    pub fn local(name: String, profile: Profile) -> Self {
        Self { name, agent: 0, place: 0, profile, methods: Method::ALL.into(), proves: true, keeps_integers: true }
    }

    pub fn has_integers(&self) -> bool {
        self.profile.integers.as_ref().map_or(self.keeps_integers, |declared| !declared.is_empty())
    }

    /// The sectors that it stands for: itself, or those below it.
    pub fn sectors(&self) -> &[String] {
        if self.is_branch() { &self.profile.sectors } else { std::slice::from_ref(&self.name) }
    }

    pub fn is_branch(&self) -> bool {
        !self.profile.sectors.is_empty()
    }

    /// The central constraints in which the sector has a share.
    pub(crate) fn constraints(&self) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        self.profile.constraints.iter().map(|&constraint| constraint as usize)
    }

    pub fn share_sizes(&self) -> Vec<ShareSize> {
        let amounts = self.profile.amounts.iter().copied().chain(std::iter::repeat(0.0));
        self.constraints().zip(amounts).map(|(constraint, amount)| ShareSize { constraint, amount }).collect()
    }

    /// Picks the sector's entries from a figure for each central constraint.
    pub(crate) fn by_share(&self, by_constraint: &[f64]) -> Vec<f64> {
        self.constraints().map(|constraint| by_constraint[constraint]).collect()
    }
}

/// Tests the members' shares against what the centre's file says of them. In a branch, its own constraints begin at
/// `first_own`.
pub(crate) fn check_members(centre: &CentreModel, members: &[Member], first_own: usize) -> Result<(), RunError> {
    if centre.parties.is_empty() {
        return Ok(());
    }
    let own_rows = first_own..first_own + centre.lp.sides.len();
    let shares = members.iter().zip(0..).flat_map(|(member, at)| {
        member.constraints().filter(|row| own_rows.contains(row)).map(move |row| (row - first_own, at))
    });
    let is_linked_above = |at: usize| members[at].constraints().next().is_some_and(|row| row < first_own);
    check_sharing(centre, &Lists::grouped(own_rows.len(), shares), is_linked_above)
        .map_err(|error| RunError::Refused(error.to_string()))
}
