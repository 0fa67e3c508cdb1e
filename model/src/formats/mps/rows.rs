//! ROWS, and the further rows of LAZYCONS and USERCUTS.

use foldhash::HashMap;

use super::glpk;
use super::layout::{Layout, Section, Sections, lines, misshapen};
use crate::formats::extensions::{CUTS_LEFT_OUT, Objective};
use crate::formats::{Source, number};
use crate::{Result, limits};

/// The position that stands for the objective row.
pub(super) const OBJECTIVE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::formats) enum Kind {
    Free,
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Default)]
pub(super) struct Rows<'a> {
    /// Without the objective.
    pub names: Vec<&'a str>,
    pub kinds: Vec<Kind>,
    pub objective: Option<&'a str>,
    /// The N rows that have a priority and a weight, as yet without their constants.
    pub weighted: Vec<Objective<'a>>,
    positions: HashMap<&'a str, u32>,
}

impl<'a> Rows<'a> {
    pub fn read(source: &Source, sections: &Sections<'a>, layout: Layout) -> Result<Self> {
        let named_objective = sections.value(source, Section::ObjectiveName)?;
        let bodies = || sections.bodies(Section::Rows).chain(sections.bodies(Section::Lazy));
        let cuts = || lines(sections.body(Section::Cuts));
        let count = bodies().flat_map(lines).chain(cuts()).count();
        if count > limits::DIMENSION {
            return Err(source.too_many(sections.body(Section::Rows), "rows", limits::DIMENSION));
        }
        let mut rows = Self::default();
        rows.positions.reserve(count);
        for line in bodies().flat_map(lines) {
            match *glpk::before_comment(&layout.fields(line), |_| false) {
                [kind, name] => {
                    let kind = Kind::of(source, kind)?;
                    let may_be_objective =
                        rows.objective.is_none() && named_objective.is_none_or(|named| named == name);
                    rows.declare(source, name, Some(kind).filter(|&kind| kind != Kind::Free || !may_be_objective))?;
                }
                ["N" | "n", name, priority, weight, _, _] => {
                    let [priority, weight] = [priority, weight].map(|word| number::coefficient(source, word));
                    let row = rows.names.len();
                    rows.weighted.push(Objective { name, row, priority: priority?, weight: weight?, constant: 0.0 });
                    rows.declare(source, name, Some(Kind::Free))?;
                }
                _ => return Err(misshapen(source, line, SHAPE)),
            }
        }
        if let (Some(name), Some(_)) = (rows.objective, rows.weighted.first()) {
            let cause = format!("`{name}` has no priority and weight, as the other objectives have");
            return Err(source.error(name, cause));
        }
        cuts().take(1).for_each(|line| source.warn(line, CUTS_LEFT_OUT));
        for line in cuts() {
            let [_, name] = *layout.fields(line) else { return Err(misshapen(source, line, SHAPE)) };
            rows.declare(source, name, Some(Kind::Free))?;
        }
        if let (Some(name), None) = (named_objective, rows.objective) {
            return Err(source.error(name, format!("OBJNAME names `{name}`, which is no N row")));
        }
        Ok(rows)
    }

    /// The objective has no kind.
    fn declare(&mut self, source: &Source, name: &'a str, kind: Option<Kind>) -> Result {
        if self.positions.insert(name, kind.map_or(OBJECTIVE, |_| self.names.len() as u32)).is_some() {
            let error = source.error(name, format!("there is already a row `{name}`"));
            return Err(error.hint("in MPS nothing tells which of them an entry is for; an LP file may repeat names"));
        }
        match kind {
            None => self.objective = Some(name),
            Some(kind) => {
                self.names.push(name);
                self.kinds.push(kind);
            }
        }
        Ok(())
    }

    pub fn knows(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    #[inline]
    pub fn position(&self, source: &Source, name: &str) -> Result<u32> {
        let unknown = || source.error(name, format!("the row `{name}` is not declared in ROWS"));
        self.positions.get(name).copied().ok_or_else(|| unknown().suggest(name, self.names.iter().copied()))
    }
}

const SHAPE: &str = "a row's type and its name";

impl Kind {
    fn of(source: &Source, word: &str) -> Result<Self> {
        match word {
            "N" | "n" => Ok(Self::Free),
            "L" | "l" => Ok(Self::AtMost),
            "G" | "g" => Ok(Self::AtLeast),
            "E" | "e" => Ok(Self::Equal),
            _ => Err(source.error(word, format!("`{word}` is not a row type")).hint("the types are N, L, G and E")),
        }
    }
}
