//! Who may join, and who is still awaited. It knows no sockets: a connection is a number.

use std::collections::BTreeMap;

use counterplan_shared::protocol::{Join, PROTOCOL, Profile, Ready, is_valid_profile};
use counterplan_shared::wording::{closest, printable};

use crate::Member;

pub(super) type Connection = u64;

pub(super) struct Roster {
    names: Vec<String>,
    positions: foldhash::HashMap<String, usize>,
    constraints: usize,
    seats: Vec<Seat>,
    /// The sectors of each admitted connection, in its own order.
    hosts: BTreeMap<Connection, Vec<usize>>,
}

#[derive(Clone, PartialEq)]
enum Seat {
    Empty,
    Claimed,
    Ready(Profile),
}

impl Roster {
    pub fn new(names: &[String], constraints: usize) -> Self {
        let positions = names.iter().cloned().zip(0..).collect();
        Self {
            names: names.to_vec(),
            positions,
            constraints,
            seats: vec![Seat::Empty; names.len()],
            hosts: BTreeMap::new(),
        }
    }

    /// Seats all of an agent's sectors, or none, and then says why.
    pub fn admit(&mut self, connection: Connection, join: &Join) -> Result<(), String> {
        if join.protocol != PROTOCOL {
            return Err(format!("it speaks protocol {}, and the centre speaks {PROTOCOL}", join.protocol));
        }
        if join.sectors.is_empty() || self.hosts.contains_key(&connection) {
            return Err("an agent joins once, with at least one sector".into());
        }
        let mut sectors = Vec::new();
        let mut seen = foldhash::HashSet::default();
        for name in &join.sectors {
            let Some(&sector) = self.positions.get(name) else {
                let close = closest(name, self.names.iter().map(String::as_str));
                let hint =
                    close.map_or("a sector's file bears its name".into(), |close| format!("did you mean `{close}`?"));
                return Err(format!("the centre has no sector `{}`; {hint}", printable(name)));
            };
            if self.seats[sector] != Seat::Empty || !seen.insert(sector) {
                return Err(format!("the sector `{name}` already has an agent"));
            }
            sectors.push(sector);
        }
        sectors.iter().for_each(|&sector| self.seats[sector] = Seat::Claimed);
        self.hosts.insert(connection, sectors);
        Ok(())
    }

    pub fn take_profiles(&mut self, connection: Connection, ready: Ready) -> Result<(), String> {
        let sectors = self.hosts.get(&connection).ok_or("an agent must join first")?;
        let awaited = sectors.len() == ready.profiles.len() && self.seats[sectors[0]] == Seat::Claimed;
        if !awaited || !ready.profiles.iter().all(|profile| is_valid_profile(profile, self.constraints)) {
            return Err("its sectors' profiles are malformed".into());
        }
        sectors.iter().zip(ready.profiles).for_each(|(&sector, profile)| self.seats[sector] = Seat::Ready(profile));
        Ok(())
    }

    /// Frees the connection's seats, and names its sectors.
    pub fn release(&mut self, connection: Connection) -> Vec<String> {
        let sectors = self.hosts.remove(&connection).unwrap_or_default();
        sectors.iter().for_each(|&sector| self.seats[sector] = Seat::Empty);
        sectors.into_iter().map(|sector| self.names[sector].clone()).collect()
    }

    pub fn awaited(&self) -> impl Iterator<Item = &str> {
        self.names
            .iter()
            .zip(&self.seats)
            .filter(|(_, seat)| !matches!(seat, Seat::Ready(_)))
            .map(|(name, _)| name.as_str())
    }

    /// Each agent's connection and the members, once all are ready. Agents are numbered by their first
    /// sectors, so that the order of their arrival leaves no trace.
    pub fn complete(&self) -> Option<(Vec<Connection>, Vec<Member>)> {
        if self.awaited().next().is_some() {
            return None;
        }
        let mut hosts: Vec<_> = self.hosts.iter().collect();
        hosts.sort_by_key(|(_, sectors)| sectors.iter().min());
        let mut members = vec![None; self.seats.len()];
        for (agent, (_, sectors)) in hosts.iter().enumerate() {
            for (&sector, place) in sectors.iter().zip(0..) {
                let Seat::Ready(profile) = self.seats[sector].clone() else { return None };
                members[sector] = Some(Member { name: self.names[sector].clone(), agent, place, profile });
            }
        }
        Some((
            hosts.into_iter().map(|(&connection, _)| connection).collect(),
            members.into_iter().collect::<Option<_>>()?,
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn roster() -> Roster {
        Roster::new(&["steel".into(), "farming".into()], 1)
    }

    fn join(sectors: &[&str]) -> Join {
        Join { protocol: PROTOCOL, sectors: sectors.iter().map(|&name| name.into()).collect() }
    }

    fn seat(roster: &mut Roster, connection: Connection, sector: &str) {
        roster.admit(connection, &join(&[sector])).unwrap();
        roster.take_profiles(connection, Ready { profiles: vec![Profile::default()] }).unwrap();
    }

    #[test]
    fn agents_are_numbered_by_sector_whoever_comes_first() {
        let mut roster = roster();
        seat(&mut roster, 7, "farming");
        assert!(roster.complete().is_none());
        seat(&mut roster, 8, "steel");
        assert_eq!(roster.complete().unwrap().0, [8, 7]);
    }

    #[test]
    fn a_second_agent_is_refused_until_the_first_has_left() {
        let mut roster = roster();
        seat(&mut roster, 1, "steel");
        assert!(roster.admit(2, &join(&["farming", "steel"])).unwrap_err().contains("already has an agent"));
        assert_eq!(roster.release(1), ["steel"]);
        assert_eq!(roster.admit(2, &join(&["farming", "steel"])), Ok(()));
    }

    #[test]
    fn a_misspelt_sector_another_protocol_and_a_bad_profile_are_explained() {
        let mut roster = roster();
        assert!(roster.admit(1, &join(&["Steel"])).unwrap_err().contains("did you mean `steel`"));
        assert!(roster.admit(1, &Join { protocol: 99, ..join(&["steel"]) }).unwrap_err().contains("protocol 99"));
        roster.admit(1, &join(&["steel"])).unwrap();
        let out_of_range = Profile { constraints: vec![1], coefficient_sizes: vec![1.0], ..Profile::default() };
        assert!(roster.take_profiles(1, Ready { profiles: vec![out_of_range] }).is_err());
    }
}
