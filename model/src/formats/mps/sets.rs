//! The named sets of RHS, RANGES and BOUNDS.
//!
//! They all hold, unless the section's header chooses one. Two that give the same entry are alternatives, and solvers
//! disagree on which of them counts.

use foldhash::HashMap;

use super::layout::{Layout, Section, Sections, lines};
use crate::formats::Source;
use crate::{InputError, Result};

const NOT_GIVEN: u32 = u32::MAX;
/// The position of the set that a line without a set's name is in. Such a line always counts.
const UNNAMED: u32 = 0;

pub(super) struct Sets<'a> {
    section: Section,
    chosen: Option<&'a str>,
    names: Vec<&'a str>,
    positions: HashMap<&'a str, u32>,
    /// The set of the line that is being read.
    current: u32,
    /// For each entry, the set that gave it.
    givers: Vec<u32>,
}

impl<'a> Sets<'a> {
    pub fn new(sections: &Sections<'a>, section: Section, layout: Layout) -> Self {
        let is_used = |name: &&str| {
            lines(sections.body(section)).any(|line| layout.fields(line).iter().take(2).any(|field| field == name))
        };
        let chosen = sections.set_in_header(section).filter(is_used);
        Self { section, chosen, names: vec![""], positions: HashMap::default(), current: UNNAMED, givers: Vec::new() }
    }

    /// Begins a line of this set, and tells whether it counts.
    #[inline]
    pub fn admits(&mut self, set: Option<&'a str>) -> bool {
        let name = set.unwrap_or_default();
        if name != self.names[self.current as usize] {
            self.current = set.map_or(UNNAMED, |name| {
                *self.positions.entry(name).or_insert_with(|| {
                    self.names.push(name);
                    self.names.len() as u32 - 1
                })
            });
        }
        set.is_none_or(|name| self.counts(name))
    }

    fn counts(&self, name: &str) -> bool {
        self.chosen.is_none_or(|chosen| chosen == name)
    }

    /// Records that the current line gives an entry for the row or column `name`. Tells whether that repeats an entry,
    /// and refuses if another set gave it.
    #[inline]
    pub fn give(&mut self, source: &Source, entry: usize, name: &str) -> Result<bool> {
        if entry >= self.givers.len() {
            self.givers.resize(entry + 1, NOT_GIVEN);
        }
        match std::mem::replace(&mut self.givers[entry], self.current) {
            NOT_GIVEN => Ok(false),
            earlier if earlier == self.current || earlier == UNNAMED || self.current == UNNAMED => Ok(true),
            earlier => Err(self.alternatives(source, earlier, name)),
        }
    }

    fn alternatives(&self, source: &Source, earlier: u32, name: &str) -> InputError {
        let ([first, second], keyword) =
            ([earlier, self.current].map(|set| self.names[set as usize]), self.section.keyword());
        let cause = format!(
            "the {keyword} sets `{first}` and `{second}` both give a value for `{name}`, so they are alternatives"
        );
        source.error(name, cause).hint(format!(
            "choose one by changing the line `{keyword}` to `{keyword} {first}` or `{keyword} {second}`, \
             or delete the lines that are not meant"
        ))
    }

    /// Each set's name in upper case, and whether it counts.
    pub fn into_names(self) -> HashMap<String, bool> {
        self.names[1..].iter().map(|name| (name.to_ascii_uppercase(), self.counts(name))).collect()
    }
}
