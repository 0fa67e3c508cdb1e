//! How a use relates to its quota.

use counterplan_model::Interval;
use counterplan_proto::v1::{Draft, Relation};

/// How a use must relate to its quota in a central constraint with these sides.
pub fn relation(sides: Interval) -> Relation {
    match (sides.lower.is_finite(), sides.upper.is_finite()) {
        (false, true) => Relation::AtMost,
        (true, false) => Relation::AtLeast,
        _ => Relation::Equal,
    }
}

/// The uses that a quota allows.
pub fn allowed_uses(relation: Relation, quota: f64) -> Interval {
    match relation {
        Relation::AtMost => Interval::at_most(quota),
        Relation::AtLeast => Interval::at_least(quota),
        Relation::Equal => Interval::exactly(quota),
    }
}

/// The uses that a draft allows, by share.
pub fn quotas_of(draft: &Draft) -> Vec<Interval> {
    draft.least.iter().zip(&draft.most).map(|(&least, &most)| Interval::new(least, most)).collect()
}

pub const RELATIONS: [(Relation, &str); 3] =
    [(Relation::AtMost, "at_most"), (Relation::AtLeast, "at_least"), (Relation::Equal, "equals")];

/// As the column `relation` has it.
pub fn relation_name(sides: Interval) -> &'static str {
    RELATIONS.into_iter().find(|(known, _)| *known == relation(sides)).map_or("", |(_, name)| name)
}
