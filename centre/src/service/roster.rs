//! Who may join, and who is still awaited. It knows no sockets: a connection is a number.
//!
//! An agent applies with its join, and takes its seats only when it is ready. So one that idles in between holds
//! up nobody.

use std::collections::BTreeMap;

use counterplan_shared::outcome::Method;
use counterplan_shared::protocol::{
    Join, KEEP_ALIVE_INTERVAL, KEEP_ALIVE_TIMEOUT, PROTOCOL, Profile, Ready, Welcome, is_valid_profile, methods_of,
};
use counterplan_shared::tls::Mandate;
use counterplan_shared::wording::{closest, list, printable};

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
}

pub(super) struct Roster {
    admission: Admission,
    names: Vec<String>,
    positions: foldhash::HashMap<String, usize>,
    constraints: usize,
    seats: Vec<Option<(Connection, Profile)>>,
    applicants: BTreeMap<Connection, Applicant>,
}

struct Applicant {
    /// In its own order.
    sectors: Vec<usize>,
    instance: String,
    methods: Vec<Method>,
    proves: bool,
    seated: bool,
}

impl Roster {
    pub fn new(admission: Admission) -> Self {
        let (names, constraints) = (admission.sectors.clone(), admission.welcome.constraints.len());
        let positions = names.iter().cloned().zip(0..).collect();
        let (seats, applicants) = (vec![None; names.len()], BTreeMap::new());
        Self { admission, names, positions, constraints, seats, applicants }
    }

    /// Says why an agent cannot apply. If it can, names its own earlier connection, which must be released.
    pub fn apply(
        &mut self,
        connection: Connection,
        join: &Join,
        mandate: Option<&Mandate>,
    ) -> Result<Option<Connection>, String> {
        self.check_terms(join)?;
        if join.sectors.is_empty() || self.applicants.contains_key(&connection) {
            return Err("an agent joins once, with at least one sector".into());
        }
        let (mut sectors, mut seen, mut earlier) = (Vec::new(), foldhash::HashSet::default(), None);
        for name in &join.sectors {
            if let Some(mandate) = mandate.filter(|mandate| !mandate.covers(name)) {
                return Err(format!(
                    "its certificate, made out to `{}`, does not name the sector `{name}`",
                    mandate.common_name
                ));
            }
            let sector = self.position(name)?;
            let holder = self.seats[sector].as_ref().map(|seat| seat.0);
            let is_itself =
                |holder: &Connection| !join.instance.is_empty() && self.applicants[holder].instance == join.instance;
            if holder.is_some_and(|holder| !is_itself(&holder)) {
                return Err(taken(name));
            }
            if !seen.insert(sector) {
                return Err(format!("it has the sector `{name}` twice"));
            }
            earlier = earlier.or(holder);
            sectors.push(sector);
        }

        self.applicants.insert(
            connection,
            Applicant {
                sectors,
                instance: join.instance.clone(),
                methods: methods_of(join),
                proves: join.proves,
                seated: false,
            },
        );
        Ok(earlier)
    }

    fn check_terms(&self, join: &Join) -> Result<(), String> {
        let (run, served) = (&self.admission.welcome.run, methods_of(join));
        match self.admission.methods.iter().find(|method| !served.contains(method)) {
            _ if join.protocol != PROTOCOL => Err(format!(
                "it speaks protocol {}, and the centre speaks {PROTOCOL}; give both the same release",
                join.protocol
            )),
            _ if !join.run.is_empty() && join.run != *run => Err(format!(
                "it belongs to the run {}, and this is the run {run}; start the centre with --resume, or the agent anew",
                join.run
            )),
            Some(method) => Err(format!("it serves {}, and this run needs {method}", list(&join.methods))),
            None => Ok(()),
        }
    }

    fn position(&self, name: &str) -> Result<usize, String> {
        self.positions.get(name).copied().ok_or_else(|| {
            let close = closest(name, self.names.iter().map(String::as_str));
            let hint =
                close.map_or("a sector's file bears its name".into(), |close| format!("did you mean `{close}`?"));
            format!("the centre has no sector `{}`; {hint}", printable(name))
        })
    }

    /// Seats all of an agent's sectors, or none, and then says why.
    pub fn seat(&mut self, connection: Connection, ready: Ready) -> Result<(), String> {
        let applicant = self.applicants.get_mut(&connection).filter(|applicant| !applicant.seated);
        let applicant = applicant.ok_or("it sent a message out of turn")?;
        let fits = |profile| is_valid_profile(profile, self.constraints);
        let is_lone_if_branch =
            ready.profiles.len() == 1 || ready.profiles.iter().all(|profile| profile.sectors.is_empty());
        if applicant.sectors.len() != ready.profiles.len() || !is_lone_if_branch || !ready.profiles.iter().all(fits) {
            return Err("its sectors' profiles are malformed".into());
        }
        for (&sector, profile) in applicant.sectors.iter().zip(&ready.profiles) {
            let name = &self.names[sector];
            if self.seats[sector].is_some() {
                return Err(taken(name));
            }
            if self.admission.profiles.get(sector).is_some_and(|known| known != profile) {
                return Err(format!(
                    "the model of `{name}` has changed since the run began; put its earlier file back, or start a new run"
                ));
            }
        }
        applicant
            .sectors
            .iter()
            .zip(ready.profiles)
            .for_each(|(&sector, profile)| self.seats[sector] = Some((connection, profile)));
        applicant.seated = true;
        Ok(())
    }

    /// From now on, the sectors must stay as they are.
    pub fn pin_profiles(&mut self) {
        if self.admission.profiles.is_empty() && self.awaited().next().is_none() {
            self.admission.profiles = self.seats.iter().flatten().map(|seat| seat.1.clone()).collect();
        }
    }

    /// Frees the connection's seats, and names their sectors.
    pub fn release(&mut self, connection: Connection) -> Vec<String> {
        let names = self.sectors_of(connection).map(str::to_owned).collect();
        let seated = self.applicants.remove(&connection).filter(|applicant| applicant.seated);
        seated.into_iter().flat_map(|applicant| applicant.sectors).for_each(|sector| self.seats[sector] = None);
        names
    }

    pub fn sectors_of(&self, connection: Connection) -> impl Iterator<Item = &str> {
        let seated = self.applicants.get(&connection).filter(|applicant| applicant.seated);
        seated.into_iter().flat_map(|applicant| &applicant.sectors).map(|&sector| self.names[sector].as_str())
    }

    /// Each of the connection's members by its position, with the sectors below it.
    pub fn seats_of(&self, connection: Connection) -> impl Iterator<Item = (usize, &[String])> {
        let sectors = self.applicants.get(&connection).into_iter().flat_map(|applicant| &applicant.sectors);
        sectors.filter_map(move |&at| {
            Some((at, &self.seats[at].as_ref().filter(|seat| seat.0 == connection)?.1.sectors[..]))
        })
    }

    pub fn awaited(&self) -> impl Iterator<Item = &str> {
        self.sectors_without(|_| true)
    }

    /// The sectors that are not seated with a connection that `counts`.
    pub fn sectors_without(&self, counts: impl Fn(Connection) -> bool) -> impl Iterator<Item = &str> {
        let seats = self.names.iter().zip(&self.seats);
        seats.filter(move |(_, seat)| seat.as_ref().is_none_or(|seat| !counts(seat.0))).map(|(name, _)| name.as_str())
    }

    pub fn knows(&self, connection: Connection) -> bool {
        self.applicants.contains_key(&connection)
    }

    pub fn size(&self) -> usize {
        self.names.len()
    }

    /// Each agent's connection and the members, once all are seated. Agents are numbered by their first
    /// sectors, so that the order of their arrival leaves no trace.
    pub fn complete(&self) -> Option<(Vec<Connection>, Vec<Member>)> {
        if self.awaited().next().is_some() {
            return None;
        }
        let mut hosts: Vec<_> = self.applicants.iter().filter(|(_, applicant)| applicant.seated).collect();
        hosts.sort_by_key(|(_, host)| host.sectors.iter().min());
        let mut members = vec![None; self.seats.len()];
        for (agent, (_, host)) in hosts.iter().enumerate() {
            for (&sector, place) in host.sectors.iter().zip(0..) {
                let (name, profile) = (self.names[sector].clone(), self.seats[sector].clone()?.1);
                members[sector] =
                    Some(Member { name, agent, place, profile, methods: host.methods.clone(), proves: host.proves });
            }
        }
        Some((
            hosts.into_iter().map(|(&connection, _)| connection).collect(),
            members.into_iter().collect::<Option<_>>()?,
        ))
    }
}

fn taken(sector: &str) -> String {
    let silence = (KEEP_ALIVE_INTERVAL + KEEP_ALIVE_TIMEOUT).as_secs();
    format!(
        "the sector `{sector}` already has an agent; if that one's machine is down, the centre finds out within {silence} s"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn roster() -> Roster {
        let welcome = Welcome { run: "this".into(), constraints: vec![Default::default()], ..Welcome::default() };
        let sectors = vec!["steel".into(), "farming".into()];
        Roster::new(Admission { sectors, welcome, methods: vec![Method::Potential], profiles: Vec::new() })
    }

    fn join(sectors: &[&str]) -> Join {
        Join { protocol: PROTOCOL, sectors: sectors.iter().map(|&name| name.into()).collect(), ..Join::default() }
    }

    fn ready(fingerprint: u8) -> Ready {
        Ready { profiles: vec![Profile { fingerprint: vec![fingerprint], ..Profile::default() }] }
    }

    fn seat(roster: &mut Roster, connection: Connection, sector: &str, fingerprint: u8) -> Result<(), String> {
        roster.apply(connection, &Join { instance: format!("agent {connection}"), ..join(&[sector]) }, None)?;
        roster.seat(connection, ready(fingerprint))
    }

    #[test]
    fn agents_are_numbered_by_sector_whoever_comes_first() {
        let mut roster = roster();
        seat(&mut roster, 7, "farming", 0).unwrap();
        assert!(roster.complete().is_none());
        seat(&mut roster, 8, "steel", 0).unwrap();
        assert_eq!(roster.complete().unwrap().0, [8, 7]);
    }

    #[test]
    fn a_second_agent_is_refused_until_the_first_has_left_unless_it_is_the_first() {
        let mut roster = roster();
        seat(&mut roster, 1, "steel", 0).unwrap();
        assert!(roster.apply(2, &join(&["farming", "steel"]), None).unwrap_err().contains("already has an agent"));
        assert_eq!(roster.apply(3, &Join { instance: "agent 1".into(), ..join(&["steel"]) }, None), Ok(Some(1)));
        assert_eq!(roster.release(1), ["steel"]);
        assert_eq!(roster.apply(2, &join(&["farming", "steel"]), None), Ok(None));
    }

    #[test]
    fn an_applicant_that_idles_holds_no_seat() {
        let mut roster = roster();
        roster.apply(1, &join(&["steel"]), None).unwrap();
        seat(&mut roster, 2, "steel", 0).unwrap();
        assert!(roster.seat(1, ready(0)).unwrap_err().contains("already has an agent"));
        assert!(roster.release(1).is_empty() && roster.awaited().eq(["farming"]));
    }

    #[test]
    fn a_sector_may_change_until_the_rounds_have_begun() {
        let mut roster = roster();
        seat(&mut roster, 1, "farming", 0).unwrap();
        seat(&mut roster, 2, "steel", 1).unwrap();
        roster.release(2);
        seat(&mut roster, 3, "steel", 2).unwrap();
        roster.pin_profiles();
        roster.release(3);
        assert!(seat(&mut roster, 4, "steel", 1).unwrap_err().contains("`steel` has changed"));
        assert_eq!(seat(&mut roster, 5, "steel", 2), Ok(()));
    }

    #[test]
    fn each_misfit_is_explained() {
        let mut roster = roster();
        for (join, cause) in [
            (join(&["Steel"]), "did you mean `steel`"),
            (join(&["steel", "steel"]), "twice"),
            (Join { protocol: 99, ..join(&["steel"]) }, "protocol 99"),
            (Join { run: "that".into(), ..join(&["steel"]) }, "belongs to the run that"),
            (Join { methods: vec!["proposals".into()], ..join(&["steel"]) }, "needs potential"),
        ] {
            assert!(roster.apply(1, &join, None).unwrap_err().contains(cause), "{cause}");
        }
        roster.apply(1, &join(&["steel"]), None).unwrap();
        let out_of_range = Profile { constraints: vec![1], coefficient_sizes: vec![1.0], ..Profile::default() };
        assert!(roster.seat(1, Ready { profiles: vec![out_of_range] }).is_err());
    }
}
