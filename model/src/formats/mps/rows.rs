//! ROWS, RHS and RANGES.

use foldhash::HashMap;

use super::layout::{FirstSet, Layout, Section, Sections, lines, misshapen};
use crate::formats::{Source, number};
use crate::{InputError, Interval, limits};

/// The position that stands for the objective row.
pub(super) const OBJECTIVE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Free,
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Default)]
pub(super) struct Rows<'a> {
    /// Without the objective.
    pub names: Vec<&'a str>,
    pub objective: Option<&'a str>,
    kinds: Vec<Kind>,
    positions: HashMap<&'a str, u32>,
}

impl<'a> Rows<'a> {
    pub fn read(source: &Source, sections: &Sections<'a>, layout: Layout) -> Result<Self, InputError> {
        let named_objective = sections.value(source, Section::ObjectiveName)?;
        let body = sections.body(Section::Rows);
        let count = lines(body).count();
        if count > limits::DIMENSION {
            return Err(source.error(body, format!("there are more rows than the limit of {}", limits::DIMENSION)));
        }
        let mut rows = Self::default();
        rows.positions.reserve(count);

        for line in lines(body) {
            let [kind, name] = *layout.fields(line) else {
                return Err(misshapen(source, line, "a row's type and its name"));
            };
            let kind = match kind {
                "N" | "n" => Kind::Free,
                "L" | "l" => Kind::AtMost,
                "G" | "g" => Kind::AtLeast,
                "E" | "e" => Kind::Equal,
                _ => {
                    return Err(source
                        .error(line, format!("`{kind}` is not a row type"))
                        .hint("the types are N, L, G and E"));
                }
            };
            let is_objective =
                kind == Kind::Free && rows.objective.is_none() && named_objective.is_none_or(|named| named == name);

            if rows.positions.insert(name, if is_objective { OBJECTIVE } else { rows.names.len() as u32 }).is_some() {
                return Err(source.error(line, format!("there is already a row `{name}`")));
            }
            if is_objective {
                rows.objective = Some(name);
            } else {
                rows.names.push(name);
                rows.kinds.push(kind);
            }
        }
        match named_objective {
            Some(name) if rows.objective.is_none() => {
                Err(source.error(name, format!("OBJNAME names `{name}`, which is no N row")))
            }
            _ => Ok(rows),
        }
    }

    #[inline]
    pub fn position(&self, source: &Source, name: &str) -> Result<u32, InputError> {
        let unknown = || {
            source
                .error(name, format!("the row `{name}` is not declared in ROWS"))
                .suggest(name, self.names.iter().copied())
        };
        self.positions.get(name).copied().ok_or_else(unknown)
    }

    /// Each row's sides, and the objective's constant.
    pub fn read_sides(
        &self,
        source: &Source,
        sections: &Sections,
        layout: Layout,
    ) -> Result<(Vec<Interval>, f64), InputError> {
        let mut constant = 0.0;
        let mut rhs = vec![None; self.names.len()];
        self.for_each_value(source, sections.body(Section::Rhs), layout, |row, name, word| {
            if row == OBJECTIVE {
                constant = 0.0 - number::coefficient(source, word)?;
                return Ok(());
            }
            let value = number::limit(source, word)?;
            number::reachable(source, word, sides(self.kinds[row as usize], value, None))?;
            if rhs[row as usize].replace(value).is_some() {
                source.warn(name, format!("`{name}` gets a second right-hand side; the last counts"));
            }
            Ok(())
        })?;
        let mut ranges = vec![None; self.names.len()];
        self.for_each_value(source, sections.body(Section::Ranges), layout, |row, name, word| {
            let range = number::limit(source, word)?;
            if row == OBJECTIVE || self.kinds[row as usize] == Kind::Free {
                source.warn(name, format!("the range on the N row `{name}` is ignored"));
            } else if rhs[row as usize].is_some_and(f64::is_infinite) {
                return Err(source.error(name, format!("`{name}` has a range, but an infinite right-hand side")));
            } else if ranges[row as usize].replace(range).is_some() {
                source.warn(name, format!("`{name}` gets a second range; the last counts"));
            }
            Ok(())
        })?;
        let rows = self.kinds.iter().zip(rhs).zip(ranges);
        Ok((rows.map(|((&kind, rhs), range)| sides(kind, rhs.unwrap_or(0.0), range)).collect(), constant))
    }

    /// Calls `take` with the position, name and number of each entry in the section's first set.
    fn for_each_value(
        &self,
        source: &Source,
        body: &str,
        layout: Layout,
        mut take: impl FnMut(u32, &str, &str) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        let mut sets = FirstSet::default();
        for line in lines(body) {
            let fields = layout.fields(line);
            if !(2..=5).contains(&fields.len()) {
                return Err(misshapen(source, line, "a set's name, then one or two rows with their values"));
            }
            let (set, pairs) = fields.split_at(fields.len() % 2);
            if sets.admits(source, set.first().copied()) {
                pairs.chunks(2).try_for_each(|pair| take(self.position(source, pair[0])?, pair[0], pair[1]))?;
            }
        }
        Ok(())
    }
}

fn sides(kind: Kind, rhs: f64, range: Option<f64>) -> Interval {
    match (kind, range) {
        (Kind::Free, _) => Interval::FREE,
        (Kind::AtMost, None) => Interval::at_most(rhs),
        (Kind::AtLeast, None) => Interval::at_least(rhs),
        (Kind::Equal, None) => Interval::exactly(rhs),
        (Kind::AtMost, Some(range)) => Interval::new(rhs - range.abs(), rhs),
        (Kind::AtLeast, Some(range)) => Interval::new(rhs, rhs + range.abs()),
        (Kind::Equal, Some(range)) => Interval::new(rhs + range.min(0.0), rhs + range.max(0.0)),
    }
}
