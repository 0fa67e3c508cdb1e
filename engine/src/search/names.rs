//! Sectors from the activities' names, such as `north` in `make[north,3]`.

use counterplan_model::division::Division;
use counterplan_model::lp::Lp;
use counterplan_model::{CENTRE, Names, limits};
use foldhash::HashMap;
use rayon::prelude::*;
use regex::Regex;

use super::candidate::{Candidate, NO_GROUP};
use super::shape::Shape;

/// The words that are tried as the sector's: counted from the start, and the last.
const WORDS: [Option<usize>; 5] = [Some(0), Some(1), Some(2), Some(3), None];

pub(super) fn candidates(lp: &Lp) -> Vec<Candidate> {
    let by_word = |place: Option<usize>| {
        let word =
            |name| Some(place.map_or_else(|| words(name).last(), |place| words(name).nth(place)).unwrap_or_default());
        grouped(lp.activities.iter().map(word)).0
    };
    let candidates = WORDS.into_par_iter().map(by_word);
    candidates.filter(|candidate| (2..=lp.bounds.len() / 2).contains(&candidate.groups)).collect()
}

/// The first group of `pattern`, or else its whole match, names an activity's sector. An activity that does
/// not match follows its rows.
pub fn by_pattern(lp: &Lp, pattern: &Regex) -> Result<Division, String> {
    let sector = |name| {
        let found = pattern.captures(name)?;
        Some(found.iter().skip(1).flatten().next().or(found.get(0))?.as_str().trim())
    };
    let (candidate, keys) = grouped(lp.activities.iter().map(|name| sector(name).filter(|sector| !sector.is_empty())));
    if keys.is_empty() {
        return Err(format!("the pattern `{pattern}` matches no activity's name"));
    }
    named(lp, &candidate, &keys)
}

/// The same, where each activity has a position among the `labels`, or none.
pub fn by_labels(lp: &Lp, labels: &Names, of_column: &[Option<usize>]) -> Result<Division, String> {
    let (candidate, keys) = grouped(of_column.iter().map(|label| Some(labels[(*label)?].trim())));
    if keys.is_empty() || keys.contains(&"") {
        return Err("no activity has a sector, or a sector has an empty name".into());
    }
    named(lp, &candidate, &keys)
}

fn named(lp: &Lp, candidate: &Candidate, keys: &[&str]) -> Result<Division, String> {
    if keys.len() > limits::SECTORS {
        return Err(format!("this makes {} sectors, and the limit is {}", keys.len(), limits::SECTORS));
    }
    if keys.contains(&CENTRE) {
        return Err(format!("this makes a sector `{CENTRE}`, a name that the centre has"));
    }
    Ok(Division { sectors: keys.iter().map(|&key| key.to_owned()).collect(), ..candidate.division(&Shape::of(lp)) })
}

/// The grouping by each column's key, and each group's key.
fn grouped<'a>(of_column: impl Iterator<Item = Option<&'a str>>) -> (Candidate, Vec<&'a str>) {
    let (mut numbers, mut keys) = (HashMap::default(), Vec::new());
    let mut number = |key| {
        *numbers.entry(key).or_insert_with(|| {
            keys.push(key);
            keys.len() as u32 - 1
        })
    };
    let group_of = of_column.map(|key| key.map_or(NO_GROUP, &mut number)).collect();
    (Candidate { group_of, groups: keys.len(), origin: "in the activities' names" }, keys)
}

/// The runs of letters and the runs of digits.
fn words(mut name: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        name = name.trim_start_matches(|c: char| !c.is_alphanumeric());
        let digits = name.chars().next()?.is_ascii_digit();
        let word;
        (word, name) = name
            .split_at(name.find(|c: char| !c.is_alphanumeric() || c.is_ascii_digit() != digits).unwrap_or(name.len()));
        Some(word)
    })
}
