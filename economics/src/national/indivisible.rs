//! Investments that come in whole plants, or cost something as soon as any capacity is begun.
//!
//! Each adds an integer for each period, tied to the capacity by a row of the sector's own.

use counterplan_model::Interval;

use super::activities::Activity;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Indivisible {
    /// How many plants are begun.
    Plants,
    /// Whether any capacity is.
    Begun,
}

impl Indivisible {
    /// The names of its variable and of its row.
    pub fn names(self) -> [&'static str; 2] {
        match self {
            Self::Plants => ["plants", "size"],
            Self::Begun => ["begun", "fixed_cost"],
        }
    }

    /// Of the capacity, less what the integer allows.
    pub fn sides(self) -> Interval {
        if self == Self::Plants { Interval::exactly(0.0) } else { Interval::at_most(0.0) }
    }

    pub fn bounds(self) -> Interval {
        if self == Self::Plants { Interval::NON_NEGATIVE } else { Interval::new(0.0, 1.0) }
    }

    /// The capacity that a unit of it allows in a period.
    pub fn capacity(self, activity: &Activity, start: usize) -> f64 {
        let figure = if self == Self::Plants { &activity.size } else { &activity.limit };
        figure.as_ref().map_or(0.0, |figure| figure.at(start))
    }

    /// The capital that a unit of it takes.
    pub fn capital(self, activity: &Activity, start: usize) -> f64 {
        activity.fixed_cost.as_ref().filter(|_| self == Self::Begun).map_or(0.0, |cost| cost.at(start))
    }
}

impl Activity {
    pub fn indivisibles(&self) -> impl Iterator<Item = Indivisible> {
        let (plants, begun) = (self.size.as_ref(), self.fixed_cost.as_ref());
        plants.map(|_| Indivisible::Plants).into_iter().chain(begun.map(|_| Indivisible::Begun))
    }
}
