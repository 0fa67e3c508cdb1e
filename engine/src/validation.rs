//! The ranges of the options, and which options go together. The command and Python both check theirs here.
//!
//! The rules refer to options by name, because they are about what the user gave. The typed options cannot show, for
//! example, a seed that came without a number of scenarios.

use counterplan_model::limits::SECTORS;

use crate::Error;

const MOST_THREADS: usize = 1_024;

/// The first option of each pair has no meaning without the second.
const REQUIREMENTS: &[(&str, &str)] = &[
    ("seed", "scenarios"),
    ("variants", "variant"),
    ("variant", "variants"),
    ("only", "quotas"),
    ("proposals", "official_plan"),
    ("overwrite", "out"),
    ("resume", "out"),
    ("history", "out"),
    ("metrics_token", "metrics"),
];

/// Each option with those that it excludes.
const CONFLICTS: &[(&str, &[&str])] = &[
    ("dec", &["sectors", "sector_pattern"]),
    ("sectors", &["sector_pattern"]),
    ("relax", &["integers"]),
    ("resume", &["overwrite"]),
    ("solver", &["method", "agents", "branches", "polish", "official_plan", "from", "resume", "round_deadline"]),
    ("solver", &["metrics", "watch", "pace", "history"]),
];

/// Whether these two options cannot be given together.
pub fn conflict(a: &str, b: &str) -> bool {
    CONFLICTS.iter().any(|&(one, others)| one == a && others.contains(&b) || one == b && others.contains(&a))
}

/// `given` has each option's name, with its value if that is a number. `spell` writes a name as the user would, and
/// returns `None` for an option that the user's command does not have.
pub fn validate(given: &[(&str, Option<f64>)], spell: impl Fn(&str) -> Option<String>) -> Result<(), Error> {
    let is_given = |name| given.iter().any(|option| option.0 == name);
    for &(name, number) in given {
        let refuse = |cause| Err(Error::Usage(format!("{} {cause}", spell(name).unwrap_or_default())));
        let mut missing = REQUIREMENTS.iter().filter(|rule| rule.0 == name && !is_given(rule.1));
        if let Some(other) = missing.find_map(|rule| spell(rule.1)) {
            return refuse(format!("needs {other}"));
        }
        if let Some(other) = given.iter().filter(|other| conflict(name, other.0)).find_map(|other| spell(other.0)) {
            return refuse(format!("cannot be used with {other}"));
        }
        let (range, expected) = match name {
            "gap" | "time_limit" | "wait" | "round_deadline" | "pace" => (0.0..=f64::MAX, "zero or more".into()),
            "max_rounds" => (1.0..=f64::MAX, "1 or more".into()),
            "threads" => (1.0..=MOST_THREADS as f64, format!("from 1 to {MOST_THREADS}")),
            "sectors" | "scenarios" => (1.0..=SECTORS as f64, format!("from 1 to {SECTORS}")),
            _ => continue,
        };
        if !number.is_some_and(|number| range.contains(&number)) {
            return refuse(format!("must be a finite number, {expected}"));
        }
    }
    Ok(())
}
