//! `centre.toml`: the central constraints, the centre's own activities and the sectors' names.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Not;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::Source;
use super::branches_file::{self, BranchesSetting};
use crate::divided::{CentreModel, Tie};
use crate::lp::{Lp, Sense};
use crate::shares::Parties;
use crate::{CENTRE, Interval, Names, Result, limits};

/// Format 2 added `integer`, and format 3 a constraint's `sectors`. Both are read in a file of any format.
const FORMAT: i64 = 3;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct CentreFile {
    format: Option<i64>,
    sense: Sense,
    constant: Option<Spanned<f64>>,
    sectors: Spanned<Vec<Spanned<String>>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    branches: BranchesSetting,
    #[serde(default, rename = "constraint", skip_serializing_if = "Vec::is_empty")]
    constraints: Vec<Constraint>,
    #[serde(default, rename = "activity", skip_serializing_if = "Vec::is_empty")]
    activities: Vec<Activity>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Constraint {
    name: Spanned<String>,
    at_least: Option<f64>,
    at_most: Option<f64>,
    equals: Option<f64>,
    #[serde(default, skip_serializing_if = "Not::not")]
    gives_way_first: bool,
    sectors: Option<Vec<Spanned<String>>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Activity {
    name: Spanned<String>,
    objective: Option<Spanned<f64>>,
    at_least: Option<f64>,
    at_most: Option<f64>,
    #[serde(default, skip_serializing_if = "Not::not")]
    integer: bool,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    uses: BTreeMap<Spanned<String>, Spanned<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    shared_by: Vec<Spanned<String>>,
}

pub fn parse(source: &Source) -> Result<CentreModel> {
    source.check_format(FORMAT)?;
    let file: CentreFile = source.toml()?;
    let sectors = file.sectors.get_ref();
    if !(1..=limits::SECTORS).contains(&sectors.len()) {
        return Err(source.error_at(&file.sectors, format!("there must be 1 to {} sectors", limits::SECTORS)));
    }
    if let Some(name) = sectors.iter().find(|name| name.get_ref() == CENTRE) {
        return Err(source.error_at(name, format!("no sector may be called `{CENTRE}`")));
    }
    check_names(source, "sector", sectors.iter())?;
    check_names(source, "constraint", file.constraints.iter().map(|constraint| &constraint.name))?;
    check_names(source, "activity", file.activities.iter().map(|activity| &activity.name))?;

    let rows = file.constraints.iter().map(|constraint| Ok((constraint.name.get_ref(), constraint.sides(source)?)));
    let mut lp = Lp::with_constraints(file.sense, rows.collect::<Result<Vec<_>>>()?);
    lp.constant = file.constant.as_ref().map_or(Ok(0.0), |constant| coefficient(source, constant))?;
    let constraint_names = lp.constraints.clone();
    let sector_names: Names = sectors.iter().map(Spanned::get_ref).collect();
    let row_of = finder(source, "constraint", &constraint_names);
    let sector_of = finder(source, "sector", &sector_names);
    let mut ties = Vec::new();
    let positions_of = |names: &[Spanned<String>]| {
        check_names(source, "sector", names.iter())?;
        names.iter().map(&sector_of).collect::<Result<Vec<usize>>>()
    };
    let unlisted = if is_from_split(source, file.format) { Parties::Unrecorded } else { Parties::Any };
    let parties_of = |constraint: &Constraint| {
        let Some(names) = &constraint.sectors else { return Ok(unlisted.clone()) };
        let mut listed = positions_of(names)?;
        listed.sort_unstable();
        Ok(Parties::Listed(listed))
    };
    let parties = file.constraints.iter().map(parties_of).collect::<Result<_>>()?;
    for activity in &file.activities {
        let sharers = positions_of(&activity.shared_by)?;
        ties.extend(sharers.into_iter().map(|sector| Tie { activity: lp.bounds.len(), sector }));
        let entry = |(name, value)| Ok((row_of(name)?, coefficient(source, value)?));
        let mut entries = activity.uses.iter().map(entry).collect::<Result<Vec<_>>>()?;
        entries.sort_by_key(|entry| entry.0);
        let objective = activity.objective.as_ref().map_or(Ok(0.0), |objective| coefficient(source, objective))?;
        let bounds = interval(source, &activity.name, activity.at_least.or(Some(0.0)), activity.at_most)?;
        lp.push_activity(activity.name.get_ref(), objective, bounds, entries);
        lp.mark_last(activity.integer);
    }
    let sectors: Vec<String> = sectors.iter().map(|name| name.get_ref().clone()).collect();
    let branches = branches_file::from_setting(source, &file.branches, &sectors)?;
    let give_way_first = (0..file.constraints.len()).filter(|&row| file.constraints[row].gives_way_first).collect();
    Ok(CentreModel { lp, sectors, give_way_first, ties, branches, parties })
}

/// Looks up the position of a name among the `known` ones.
fn finder(source: &Source, noun: &str, known: &Names) -> impl Fn(&Spanned<String>) -> Result<usize> {
    let positions = known.positions();
    move |name| {
        let unknown = || source.error_at(name, format!("there is no {noun} `{name}`"));
        positions.get(name.get_ref().as_str()).copied().ok_or_else(|| unknown().suggest(name.get_ref(), known.iter()))
    }
}

/// Up to format 2, `split` did not list a constraint's sectors. Its files are known by the layout of their first lines.
fn is_from_split(source: &Source, format: Option<i64>) -> bool {
    let mut lines = source.text().lines().filter(|line| !line.starts_with("constant = "));
    let starts = ["format = ", "sense = \"", "sectors = [", "    \""];
    format.is_some_and(|format| format <= 2)
        && starts.into_iter().all(|start| lines.next().is_some_and(|line| line.starts_with(start)))
}

impl Constraint {
    fn sides(&self, source: &Source) -> Result<Interval> {
        let refusal = |cause: &str| Err(source.error_at(&self.name, format!("the constraint `{}` {cause}", self.name)));
        if self.equals.and(self.at_least.or(self.at_most)).is_some() {
            return refusal("has `equals` beside `at_least` or `at_most`");
        }
        match interval(source, &self.name, self.equals.or(self.at_least), self.equals.or(self.at_most))? {
            sides if sides.is_free() => refusal("needs a finite `at_most`, `at_least` or `equals`"),
            sides if sides.lower > sides.upper => refusal("has `at_least` above `at_most`"),
            sides => Ok(sides),
        }
    }
}

fn interval(source: &Source, name: &Spanned<String>, lower: Option<f64>, upper: Option<f64>) -> Result<Interval> {
    let lower = limits::infinite_if_huge(lower.unwrap_or(f64::NEG_INFINITY));
    let interval = Interval::new(lower, limits::infinite_if_huge(upper.unwrap_or(f64::INFINITY)));
    if interval.lower < f64::INFINITY && interval.upper > f64::NEG_INFINITY {
        return Ok(interval.uncrossed());
    }
    Err(source.error_at(name, format!("`{name}` has a limit that no number can meet")))
}

fn coefficient(source: &Source, value: &Spanned<f64>) -> Result<f64> {
    match *value.get_ref() {
        number if number.abs() < limits::INFINITE => Ok(number),
        number => Err(source.error_at(value, format!("{number} is not a number below {:e}", limits::INFINITE))),
    }
}

fn check_names<'a>(source: &Source, noun: &str, names: impl Iterator<Item = &'a Spanned<String>>) -> Result {
    let mut seen = HashSet::default();
    for name in names {
        if name.get_ref().trim().is_empty() {
            return Err(source.error_at(name, format!("the {noun}'s name is empty")));
        }
        if !seen.insert(name.get_ref()) {
            return Err(source.error_at(name, format!("the {noun} `{name}` comes twice")));
        }
    }
    Ok(())
}

pub fn write(centre: &CentreModel, out: &mut impl Write) -> io::Result<()> {
    let lp = &centre.lp;
    let text = |name: &str| Spanned::new(0..0, name.to_owned());
    let number = |value: f64| Spanned::new(0..0, value);
    let unless = |value: f64, default: f64| (value != default).then_some(value);
    let sector = |&position: &usize| text(&centre.sectors[position]);
    let constraint = |(row, sides): (usize, &Interval)| Constraint {
        name: text(&lp.constraints[row]),
        at_least: unless(sides.lower, f64::NEG_INFINITY).filter(|_| !sides.is_point()),
        at_most: unless(sides.upper, f64::INFINITY).filter(|_| !sides.is_point()),
        equals: sides.is_point().then_some(sides.lower),
        gives_way_first: centre.give_way_first.binary_search(&row).is_ok(),
        sectors: match centre.parties.get(row) {
            Some(Parties::Listed(listed)) => Some(listed.iter().map(sector).collect()),
            _ => None,
        },
    };
    let activity = |(column, bounds): (usize, &Interval)| Activity {
        name: text(&lp.activities[column]),
        objective: unless(lp.objective[column], 0.0).map(number),
        at_least: unless(bounds.lower, 0.0),
        at_most: unless(bounds.upper, f64::INFINITY),
        integer: lp.is_integer(column),
        uses: lp.matrix.column(column).map(|(row, value)| (text(&lp.constraints[row]), number(value))).collect(),
        shared_by: Vec::new(),
    };
    let branch = |(name, members): (&str, Vec<&str>)| (text(name), members.into_iter().map(text).collect());
    let mut file = CentreFile {
        format: Some(FORMAT),
        sense: lp.sense,
        constant: unless(lp.constant, 0.0).map(number),
        sectors: Spanned::new(0..0, centre.sectors.iter().map(|name| text(name)).collect()),
        branches: centre.branches.members().into_iter().map(branch).collect(),
        constraints: lp.sides.iter().enumerate().map(constraint).collect(),
        activities: lp.bounds.iter().enumerate().map(activity).collect(),
    };
    centre.ties.iter().for_each(|tie| file.activities[tie.activity].shared_by.push(sector(&tie.sector)));
    out.write_all(toml::to_string(&file).map_err(io::Error::other)?.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEAD: &str = "sense = \"maximize\"\nsectors = [\"a\"]\n[[constraint]]\nname = \"link\"\n";

    #[test]
    fn a_written_centre_reads_back_the_same() {
        let text = "at_least = 1\nat_most = 2.5\ngives_way_first = true\nsectors = ['a']\n[[activity]]\nname = 'say \"hi\"'\nobjective = 1e-9\nat_least = -inf\ninteger = true\nuses = { link = 3 }\nshared_by = ['a']";
        let centre = parse(&Source::of(&format!("constant = 4\n{HEAD}{text}"))).unwrap();
        assert_eq!((centre.lp.sides[0], centre.lp.bounds[0]), (Interval::new(1.0, 2.5), Interval::FREE));
        let mut written = Vec::new();
        write(&centre, &mut written).unwrap();
        assert_eq!(parse(&Source::of(std::str::from_utf8(&written).unwrap())).unwrap(), centre);
    }

    #[test]
    fn faults_are_refused_with_their_line() {
        for (rest, line, cause) in [
            ("", 4, "needs a finite"),
            ("at_most = nan", 4, "no number can meet"),
            ("equals = 1\nsectors = ['b']", 6, "no sector `b`"),
            ("atmost = 1", 5, "unknown field"),
            ("equals = 1\n[[activity]]\nname = \"m\"\nuses = { lnk = 1 }", 8, "no constraint `lnk`"),
            ("equals = 1\n[[constraint]]\nname = \"link\"", 7, "twice"),
        ] {
            let error = parse(&Source::of(&format!("{HEAD}{rest}"))).unwrap_err();
            assert!(error.line == Some(line) && error.cause.contains(cause), "{rest}: {error}");
        }
        assert!(parse(&Source::of("format = 4\nnew = 1")).unwrap_err().cause.contains("format 4 is unknown"));
    }
}
