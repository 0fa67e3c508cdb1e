//! Rows of a sector's file that were probably meant as shares, or that say more than a share can.
//!
//! A share is recognised by its name alone, so a slip in the name would silently make it the sector's own row.

use foldhash::{HashMap, HashSet};

use crate::Interval;
use crate::divided::Sector;
use crate::wording::{closest, list};

/// Names with the same digits are compared pair by pair, up to this many.
const MOST_COMPARED: usize = 2_000;

pub struct CentralNames<'a> {
    /// With their sides, of which only the direction matters.
    exact: HashMap<&'a str, Interval>,
    /// Names that differ in a digit are different on purpose. So these are grouped by their numbers.
    by_numbers: HashMap<String, Vec<(String, &'a str)>>,
}

impl<'a> CentralNames<'a> {
    pub fn new(constraints: impl Iterator<Item = (&'a str, Interval)>) -> Self {
        let mut central = Self { exact: HashMap::default(), by_numbers: HashMap::default() };
        for (name, sides) in constraints {
            let (letters, numbers) = letters_and_numbers(name);
            central.exact.insert(name, sides);
            central.by_numbers.entry(numbers).or_default().push((letters, name));
        }
        central
    }

    pub fn contains(&self, name: &str) -> bool {
        self.exact.contains_key(name)
    }

    pub fn warn_of_doubtful_rows(&self, sector: &Sector) {
        let opposes = |(name, sides): &(&str, &Interval)| {
            self.exact.get(name).is_some_and(|central| {
                sides.width().is_infinite() && central.recession() == sides.recession().times(-1.0)
            })
        };
        let opposed = list(sector.lp.constraints.iter().zip(&sector.lp.sides).filter(opposes).map(|(name, _)| name));
        if !opposed.is_empty() {
            tracing::warn!(
                "{}: these shares run against their central constraints, whose direction holds; mind the signs: {opposed}",
                sector.name
            );
        }
        let near: Vec<_> =
            self.near_misses(sector).into_iter().map(|(row, central)| format!("`{row}` is not `{central}`")).collect();
        if !near.is_empty() {
            tracing::warn!(
                "{}: rows that nearly match a central constraint count as the sector's own: {}",
                sector.name,
                list(near)
            );
        }
        let rows = sector.lp.constraints.iter().zip(&sector.lp.sides);
        let limited: Vec<_> =
            rows.filter(|(name, sides)| sides.size() > 0.0 && self.contains(name)).map(|(name, _)| name).collect();
        if !limited.is_empty() {
            tracing::warn!(
                "{}: a share's right-hand side and constant are ignored, as the centre's limit holds: {}",
                sector.name,
                list(limited)
            );
        }
    }

    /// Each own row that resembles a central constraint in which the sector has no share.
    fn near_misses<'s>(&self, sector: &'s Sector) -> Vec<(&'s str, &'a str)> {
        let rows = &sector.lp.constraints;
        let shares: HashSet<&str> = rows.iter().filter(|row| self.contains(row)).collect();
        let near = |row: &'s str| {
            let (letters, numbers) = letters_and_numbers(row);
            let candidates =
                self.by_numbers.get(&numbers)?.iter().take(MOST_COMPARED).filter(|(_, name)| !shares.contains(name));
            let close = closest(&letters, candidates.clone().map(|(letters, _)| letters.as_str()))?;
            candidates.into_iter().find(|(letters, _)| letters == close).map(|&(_, name)| (row, name))
        };
        rows.iter().filter(|row| !shares.contains(row)).filter_map(near).collect()
    }
}

/// Leaves out case, punctuation, leading zeros, and the wrapping that Pyomo gives a row (`c_u_NAME_`).
fn letters_and_numbers(name: &str) -> (String, String) {
    let name =
        ["c_u_", "c_l_", "c_e_", "r_u_", "r_l_"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    let numbers = name.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
    (
        name.chars().filter(|c| c.is_alphabetic()).collect(),
        numbers.flat_map(|digits| [digits.trim_start_matches('0'), " "]).collect(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lp::{Lp, Sense};

    #[test]
    fn slips_are_found_and_deliberate_neighbours_are_not() {
        let rows = ["Labour", "steel(01)", "c_u_water_", "enregy", "steel_2", "fuel", "fuel_", "land"];
        let sector = Sector {
            name: "a".into(),
            lp: Lp::with_constraints(Sense::Minimise, rows.map(|row| (row, Interval::FREE))),
        };
        let central = CentralNames::new(
            ["labour", "steel_1", "water", "energy", "fuel"].into_iter().map(|name| (name, Interval::at_most(1.0))),
        );
        let expected = [("Labour", "labour"), ("steel(01)", "steel_1"), ("c_u_water_", "water"), ("enregy", "energy")];
        assert_eq!(central.near_misses(&sector), expected);
    }
}
