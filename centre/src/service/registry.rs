//! Who may join, and who is still awaited. It knows no sockets: a connection is a number.
//!
//! An agent applies with its join, and is registered only when it is ready. So one that idles in between holds up
//! nobody.

use std::collections::{BTreeMap, BTreeSet};

use counterplan_model::outcome::Method;
use counterplan_model::wording::{closest, list, printable};
use counterplan_shared::protocol::{Join, PROTOCOL, Profile, Ready, Welcome, is_valid_profile, methods_of};
use counterplan_shared::tls::{Mandate, Seat};

use super::refusal::Refusal;
use crate::Member;

pub(super) type Connection = u64;

/// What an agent must fit.
#[derive(Default)]
pub struct Admission {
    pub sectors: Vec<String>,
    pub welcome: Welcome,
    pub methods: Vec<Method>,
    /// By sector: the profiles that the run began with. Empty until it has.
    pub profiles: Vec<Profile>,
    pub seats: Option<SeatLog>,
}

/// Hears which certificate has taken each seat.
pub type SeatLog = Box<dyn Fn(&Seat)>;

pub(super) struct Registry {
    pub admission: Admission,
    positions: foldhash::HashMap<String, usize>,
    slots: Vec<Option<(Connection, Profile)>>,
    applicants: BTreeMap<Connection, Applicant>,
    /// The sectors whose last agent was refused, since its model had changed.
    pub changed: BTreeSet<String>,
}

struct Applicant {
    /// In its own order.
    sectors: Vec<usize>,
    instance: String,
    methods: Vec<Method>,
    proves: bool,
    keeps_integers: bool,
    registered: bool,
}

impl Registry {
    pub fn new(admission: Admission) -> Self {
        let positions = admission.sectors.iter().cloned().zip(0..).collect();
        let slots = vec![None; admission.sectors.len()];
        Self { admission, positions, slots, applicants: BTreeMap::new(), changed: BTreeSet::new() }
    }

    /// Says why an agent cannot apply. If it can, names its own earlier connection, which must be released.
    pub fn apply(
        &mut self,
        connection: Connection,
        join: &Join,
        mandate: Option<&Mandate>,
    ) -> Result<Option<Connection>, Refusal> {
        self.check_terms(join)?;
        if join.sectors.is_empty() || self.applicants.contains_key(&connection) {
            return Err(Refusal::BadJoin);
        }
        if let Some(watcher) = mandate.filter(|mandate| mandate.only_watches()) {
            return Err(Refusal::OnlyWatches(watcher.common_name.clone()));
        }
        let (mut sectors, mut seen, mut earlier) = (Vec::new(), foldhash::HashSet::default(), None);
        for name in &join.sectors {
            if let Some(mandate) = mandate.filter(|mandate| !mandate.covers(name)) {
                return Err(Refusal::Uncertified { holder: mandate.common_name.clone(), sector: name.clone() });
            }
            let sector = self.position(name)?;
            let holder = self.slots[sector].as_ref().map(|slot| slot.0);
            let is_itself =
                |holder: &Connection| !join.instance.is_empty() && self.applicants[holder].instance == join.instance;
            if holder.is_some_and(|holder| !is_itself(&holder)) {
                return Err(Refusal::Taken(name.clone()));
            }
            if !seen.insert(sector) {
                return Err(Refusal::Twice(name.clone()));
            }
            earlier = earlier.or(holder);
            sectors.push(sector);
        }

        let Join { proves, keeps_integers, .. } = *join;
        let (instance, methods) = (join.instance.clone(), methods_of(join));
        let applicant = Applicant { sectors, instance, methods, proves, keeps_integers, registered: false };
        self.applicants.insert(connection, applicant);
        Ok(earlier)
    }

    fn check_terms(&self, join: &Join) -> Result<(), Refusal> {
        let (run, served) = (&self.admission.welcome.run, methods_of(join));
        match self.admission.methods.iter().find(|method| !served.contains(method)) {
            _ if join.protocol != PROTOCOL => Err(Refusal::Protocol(join.protocol)),
            _ if !join.run.is_empty() && join.run != *run => {
                Err(Refusal::OtherRun { its: join.run.clone(), this: run.clone() })
            }
            Some(Method::Potential) if join.methods.contains(&Method::Potential.to_string()) => {
                Err(Refusal::PotentialVersion(join.potential_version))
            }
            Some(&needed) => Err(Refusal::Method { served: join.methods.clone(), needed }),
            None => Ok(()),
        }
    }

    fn position(&self, name: &str) -> Result<usize, Refusal> {
        self.positions.get(name).copied().ok_or_else(|| {
            let close = closest(name, self.admission.sectors.iter().map(String::as_str));
            Refusal::UnknownSector { name: name.to_owned(), close: close.map(str::to_owned) }
        })
    }

    /// Registers all of an agent's sectors, or none, and then says why.
    pub fn register(&mut self, connection: Connection, ready: Ready) -> Result<(), Refusal> {
        let applicant = self.applicants.get_mut(&connection).filter(|applicant| !applicant.registered);
        let applicant = applicant.ok_or(Refusal::OutOfTurn)?;
        let fits = |profile| is_valid_profile(profile, self.admission.welcome.constraints.len());
        let is_lone_if_branch =
            ready.profiles.len() == 1 || ready.profiles.iter().all(|profile| profile.sectors.is_empty());
        if applicant.sectors.len() != ready.profiles.len() || !is_lone_if_branch || !ready.profiles.iter().all(fits) {
            return Err(Refusal::MalformedProfiles);
        }
        for (&sector, profile) in applicant.sectors.iter().zip(&ready.profiles) {
            let name = &self.admission.sectors[sector];
            if self.slots[sector].is_some() {
                return Err(Refusal::Taken(name.clone()));
            }
            if self.admission.profiles.get(sector).is_some_and(|known| !profile.matches(known)) {
                self.changed.insert(name.clone());
                return Err(Refusal::Changed(name.clone()));
            }
            self.changed.remove(name);
        }
        for (&sector, profile) in applicant.sectors.iter().zip(ready.profiles) {
            self.slots[sector] = Some((connection, profile));
        }
        applicant.registered = true;
        Ok(())
    }

    /// For an agent that has been registered.
    pub fn note_seat(&self, connection: Connection, address: &str, mandate: &Mandate) {
        let seat = Seat { sectors: self.sectors_of(connection).collect(), address, mandate };
        let (sectors, holder) = (list(&seat.sectors), printable(&mandate.common_name));
        tracing::info!("{address} sits for {sectors}, with the certificate {} of `{holder}`", mandate.serial);
        mandate.expiry_warning().inspect(|warning| tracing::warn!("the certificate of `{holder}` {warning}"));
        self.admission.seats.iter().for_each(|log| log(&seat));
    }

    /// From now on, the sectors must stay as they are.
    pub fn pin_profiles(&mut self) {
        if self.admission.profiles.is_empty() && self.awaited().next().is_none() {
            self.admission.profiles = self.slots.iter().flatten().map(|slot| slot.1.clone()).collect();
        }
    }

    /// Frees the connection's slots, and names their sectors.
    pub fn release(&mut self, connection: Connection) -> Vec<String> {
        let names = self.sectors_of(connection).map(str::to_owned).collect();
        let registered = self.applicants.remove(&connection).filter(|applicant| applicant.registered);
        registered.into_iter().flat_map(|applicant| applicant.sectors).for_each(|sector| self.slots[sector] = None);
        names
    }

    pub fn sectors_of(&self, connection: Connection) -> impl Iterator<Item = &str> {
        let registered = self.applicants.get(&connection).filter(|applicant| applicant.registered);
        registered.into_iter().flat_map(|applicant| &applicant.sectors).map(|&at| self.admission.sectors[at].as_str())
    }

    /// Each of the connection's members by its position, with the sectors below it.
    pub fn members_of(&self, connection: Connection) -> impl Iterator<Item = (usize, &[String])> {
        let sectors = self.applicants.get(&connection).into_iter().flat_map(|applicant| &applicant.sectors);
        sectors.filter_map(move |&at| {
            Some((at, &self.slots[at].as_ref().filter(|slot| slot.0 == connection)?.1.sectors[..]))
        })
    }

    pub fn awaited(&self) -> impl Iterator<Item = &str> {
        self.sectors_without(|_| true)
    }

    /// The sectors that are not registered with a connection that `counts`.
    pub fn sectors_without(&self, counts: impl Fn(Connection) -> bool) -> impl Iterator<Item = &str> {
        let slots = self.admission.sectors.iter().zip(&self.slots);
        slots.filter(move |(_, slot)| slot.as_ref().is_none_or(|slot| !counts(slot.0))).map(|(name, _)| name.as_str())
    }

    pub fn knows(&self, connection: Connection) -> bool {
        self.applicants.contains_key(&connection)
    }

    pub fn proves(&self, connection: Connection) -> bool {
        self.applicants.get(&connection).is_some_and(|applicant| applicant.proves)
    }

    /// Each agent's connection and the members, once all are registered. Agents are numbered by their first
    /// sectors, so that the order of their arrival leaves no trace.
    pub fn complete(&self) -> Option<(Vec<Connection>, Vec<Member>)> {
        if self.awaited().next().is_some() {
            return None;
        }
        let mut agents: Vec<_> = self.applicants.iter().filter(|(_, applicant)| applicant.registered).collect();
        agents.sort_by_key(|(_, applicant)| applicant.sectors.iter().min());
        let mut members = vec![None; self.slots.len()];
        for (agent, (_, applicant)) in agents.iter().enumerate() {
            let Applicant { ref sectors, ref methods, proves, keeps_integers, .. } = **applicant;
            for (&sector, place) in sectors.iter().zip(0..) {
                let (name, profile) = (self.admission.sectors[sector].clone(), self.slots[sector].clone()?.1);
                let member = Member { name, agent, place, profile, methods: methods.clone(), proves, keeps_integers };
                members[sector] = Some(member);
            }
        }
        let members = members.into_iter().collect::<Option<_>>()?;
        Some((agents.into_iter().map(|(&connection, _)| connection).collect(), members))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn registry() -> Registry {
        let welcome = Welcome { run: "this".into(), constraints: vec![Default::default()], ..Welcome::default() };
        let sectors = vec!["steel".into(), "farming".into()];
        Registry::new(Admission { sectors, welcome, methods: vec![Method::Potential], ..Admission::default() })
    }

    fn join(sectors: &[&str]) -> Join {
        Join {
            protocol: PROTOCOL,
            potential_version: counterplan_shared::protocol::POTENTIAL_VERSION,
            sectors: sectors.iter().map(|&name| name.into()).collect(),
            ..Join::default()
        }
    }

    fn ready(fingerprint: u8) -> Ready {
        Ready { profiles: vec![Profile { fingerprint: vec![fingerprint], ..Profile::default() }] }
    }

    fn register(registry: &mut Registry, connection: Connection, sector: &str, fingerprint: u8) -> Result<(), Refusal> {
        registry.apply(connection, &Join { instance: format!("agent {connection}"), ..join(&[sector]) }, None)?;
        registry.register(connection, ready(fingerprint))
    }

    #[test]
    fn agents_are_numbered_by_sector_whoever_comes_first() {
        let mut registry = registry();
        register(&mut registry, 7, "farming", 0).unwrap();
        assert!(registry.complete().is_none());
        register(&mut registry, 8, "steel", 0).unwrap();
        assert_eq!(registry.complete().unwrap().0, [8, 7]);
    }

    #[test]
    fn a_second_agent_is_refused_until_the_first_has_left_unless_it_is_the_first() {
        let mut registry = registry();
        register(&mut registry, 1, "steel", 0).unwrap();
        assert!(
            registry
                .apply(2, &join(&["farming", "steel"]), None)
                .unwrap_err()
                .to_string()
                .contains("already has an agent")
        );
        assert_eq!(registry.apply(3, &Join { instance: "agent 1".into(), ..join(&["steel"]) }, None), Ok(Some(1)));
        assert_eq!(registry.release(1), ["steel"]);
        assert_eq!(registry.apply(2, &join(&["farming", "steel"]), None), Ok(None));
    }

    #[test]
    fn an_applicant_that_idles_holds_no_sector() {
        let mut registry = registry();
        registry.apply(1, &join(&["steel"]), None).unwrap();
        register(&mut registry, 2, "steel", 0).unwrap();
        assert!(registry.register(1, ready(0)).unwrap_err().to_string().contains("already has an agent"));
        assert!(registry.release(1).is_empty() && registry.awaited().eq(["farming"]));
    }

    #[test]
    fn a_sector_may_change_until_the_rounds_have_begun() {
        let mut registry = registry();
        register(&mut registry, 1, "farming", 0).unwrap();
        register(&mut registry, 2, "steel", 1).unwrap();
        registry.release(2);
        register(&mut registry, 3, "steel", 2).unwrap();
        registry.pin_profiles();
        registry.release(3);
        assert!(register(&mut registry, 4, "steel", 1).unwrap_err().to_string().contains("`steel` has changed"));
        assert_eq!(register(&mut registry, 5, "steel", 2), Ok(()));
    }

    #[test]
    fn each_misfit_is_explained() {
        let mut registry = registry();
        for (join, cause) in [
            (join(&["Steel"]), "did you mean `steel`"),
            (join(&["steel", "steel"]), "twice"),
            (Join { protocol: 99, ..join(&["steel"]) }, "protocol 99"),
            (Join { run: "that".into(), ..join(&["steel"]) }, "belongs to the run that"),
            (Join { methods: vec!["proposals".into()], ..join(&["steel"]) }, "needs potential"),
        ] {
            assert!(registry.apply(1, &join, None).unwrap_err().to_string().contains(cause), "{cause}");
        }
        registry.apply(1, &join(&["steel"]), None).unwrap();
        let out_of_range = Profile { constraints: vec![1], coefficient_sizes: vec![1.0], ..Profile::default() };
        assert!(registry.register(1, Ready { profiles: vec![out_of_range] }).is_err());
    }
}
