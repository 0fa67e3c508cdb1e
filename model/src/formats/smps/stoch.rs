//! The stoch file: INDEP, BLOCKS and SCENARIOS.

use foldhash::HashMap;

use super::core::{Change, Core, Target};
use super::law::{Density, Element, Law, Mode, Weights};
use super::scenarios::{Listed, Scenario};
use super::sections::{self, Section};
use crate::Result;
use crate::formats::mps::misshapen;
use crate::formats::{Source, number};

/// Probabilities that miss a sum of 1 by no more than this stand as written, since published optima assume that.
const KEPT_MISS: f64 = 1e-3;
/// Up to this they are scaled to 1. Otherwise the shortfall would compound over independent distributions.
const SCALED_MISS: f64 = 0.02;
/// The rounding of the sum itself, so that three times 0.333 is within [`KEPT_MISS`].
const SUM_ROUNDING: f64 = 1e-9;

pub(super) enum Randomness<'a> {
    Independent(Vec<Element>),
    Scenarios(Listed<'a>),
}

impl Randomness<'_> {
    pub fn targets(&self) -> Vec<Target> {
        match self {
            Self::Independent(elements) => elements.iter().flat_map(|element| element.law.targets()).collect(),
            Self::Scenarios(listed) => {
                listed.all.iter().flat_map(|one| &one.changes).map(|(change, _)| change.0).collect()
            }
        }
    }
}

pub(super) fn parse<'a>(source: &'a Source, core: &Core) -> Result<Randomness<'a>> {
    const REFUSED: [&str; 6] = ["NODES", "CHANCE", "ICC", "SIMPLE", "DISTRIB", "ROBUST"];
    let sections = sections::find(source, "STOCH", &[&["INDEP", "BLOCKS", "SCENARIOS"][..], &REFUSED].concat())?;
    if let Some(section) = sections.iter().find(|section| REFUSED.contains(&section.keyword)) {
        let error = source.error(section.header, format!("the section {} is not supported", section.keyword));
        return Err(error.hint("INDEP, BLOCKS and SCENARIOS are"));
    }
    let is_listing = |section: &Section| section.keyword == "SCENARIOS";
    if let Some([_, second]) = sections.array_windows().find(|[a, b]| is_listing(a) != is_listing(b)) {
        return Err(source.error(second.header, "SCENARIOS cannot stand beside INDEP or BLOCKS"));
    }
    let mut reader = Reader { source, core, mode: Mode::Replace };
    if sections.iter().any(is_listing) { reader.scenarios(&sections) } else { reader.elements(&sections) }
}

struct Reader<'a, 'c> {
    source: &'a Source,
    core: &'c Core<'c>,
    /// Of the present section.
    mode: Mode,
}

#[derive(Clone, Copy, PartialEq)]
enum Distribution {
    Discrete,
    Uniform,
    Normal,
}

/// An element while its lines come in.
#[derive(Default)]
struct Draft<'a> {
    place: &'a str,
    period: Option<usize>,
    probabilities: Vec<f64>,
    outcomes: Vec<Vec<Change>>,
    /// A continuous law, which has no outcomes to list.
    continuous: Option<Law>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Entry(Vec<Target>),
    Block(&'a str),
}

impl<'a> Reader<'a, '_> {
    fn begin(&mut self, section: &Section) -> Result<Distribution> {
        let mut distribution = Distribution::Discrete;
        self.mode = Mode::Replace;
        for word in section.options() {
            match word.to_ascii_uppercase().as_str() {
                "DISCRETE" | "REPLACE" => {}
                "ADD" => self.mode = Mode::Add,
                "MULTIPLY" => self.mode = Mode::Multiply,
                "UNIFORM" if section.keyword == "INDEP" => distribution = Distribution::Uniform,
                "NORMAL" if section.keyword == "INDEP" => distribution = Distribution::Normal,
                _ => {
                    let error = self.source.error(word, format!("{} {word} is not supported", section.keyword));
                    return Err(error.hint("DISCRETE is, and under INDEP also UNIFORM and NORMAL"));
                }
            }
        }
        Ok(distribution)
    }

    /// What a line's first fields name, and the fields that follow.
    fn targets<'f>(&self, line: &str, fields: &'f [&'a str]) -> Result<(Vec<Target>, &'f [&'a str])> {
        let kind = fields.first().map(|kind| kind.to_ascii_uppercase()).unwrap_or_default();
        let is_bound = matches!(&*kind, "UP" | "LO" | "FX") && fields.get(1).is_some_and(|second| !self.is_row(second));
        match fields {
            [_, _, column, rest @ ..] if is_bound && !rest.is_empty() => {
                let column = self.core.columns.find(self.source, column)?;
                let ends =
                    [(kind != "UP").then_some(Target::Lower(column)), (kind != "LO").then_some(Target::Upper(column))];
                Ok((ends.into_iter().flatten().collect(), rest))
            }
            [first, row, rest @ ..] if !rest.is_empty() => {
                Ok((Vec::from_iter(self.core.target(self.source, first, row)?), rest))
            }
            _ => Err(misshapen(self.source, line, "a column or RHS, a row and a value")),
        }
    }

    fn is_row(&self, name: &str) -> bool {
        self.core.rows.get(name).is_some() || name == self.core.written.lp.objective_name
    }

    /// Whether a line opens a block's outcome or a scenario. A column could have the marker's name.
    fn is_marked(&self, fields: &[&str], marker: &str) -> bool {
        matches!(fields, [first, second, ..] if first.eq_ignore_ascii_case(marker)
            && !(self.core.columns.get(first).is_some() && self.is_row(second)))
    }

    fn changes(&self, targets: &[Target], place: &str, figure: f64) -> Result<Vec<Change>> {
        let value =
            |target| self.core.admit(self.source, place, target, self.mode.apply(self.core.value(target), figure));
        targets.iter().map(|&target| Ok((target, value(target)?))).collect()
    }

    /// A line below BL or SC.
    fn data(&self, line: &str, fields: &[&'a str]) -> Result<Vec<Change>> {
        let (targets, rest) = self.targets(line, fields)?;
        let changes = self.changes(&targets, line, number::limit(self.source, rest[0])?)?;
        match (fields, rest) {
            (_, [_]) => Ok(changes),
            (&[first, _, _, row, value], [_, _, _]) => Ok([changes, self.data(line, &[first, row, value])?].concat()),
            _ => Err(misshapen(self.source, line, "a column or RHS, then one or two rows with their values")),
        }
    }

    fn probability(&self, word: &str) -> Result<f64> {
        let value = Some(number::coefficient(self.source, word)?).filter(|value| (0.0..=1.0).contains(value));
        value.ok_or_else(|| self.source.error(word, format!("`{word}` is no probability")))
    }

    fn weights(&self, place: &str, mut probabilities: Vec<f64>) -> Result<Weights> {
        let sum: f64 = probabilities.iter().sum();
        let cause = || format!("the probabilities that begin here add up to {}, not 1", crate::wording::figure(sum, 7));
        let miss = (sum - 1.0).abs() - SUM_ROUNDING;
        if miss > SCALED_MISS {
            return Err(self.source.error(place, cause()).hint("correct them, or add the outcome that is missing"));
        }
        if miss > KEPT_MISS {
            self.source.warn(place, cause() + "; they are scaled to add up to 1");
            probabilities.iter_mut().for_each(|probability| *probability /= sum);
        }
        Ok(Weights::new(probabilities))
    }

    /// The end of an INDEP or a BL line: perhaps a period, and then one figure.
    fn period_and_last(&self, line: &str, fields: &[&'a str]) -> Result<(Option<usize>, &'a str)> {
        match *fields {
            [last] => Ok((None, last)),
            [period, last] => Ok((Some(self.core.periods.named(self.source, period)?), last)),
            _ => Err(misshapen(self.source, line, "a line that ends in a period and a probability")),
        }
    }

    fn elements(&mut self, sections: &[Section<'a>]) -> Result<Randomness<'a>> {
        let (mut drafts, mut positions) = (Vec::<Draft>::new(), HashMap::<Key, usize>::default());
        for section in sections {
            let (distribution, mut block) = (self.begin(section)?, None::<usize>);
            for &line in &section.lines {
                let fields = self.core.periods.fields(line);
                let (key, changes, (period, last)) = if section.keyword == "INDEP" {
                    let (targets, rest) = self.targets(line, &fields)?;
                    let (first, end) = (number::limit(self.source, rest[0])?, self.period_and_last(line, &rest[1..])?);
                    if distribution != Distribution::Discrete {
                        let continuous = Some(self.continuous(distribution, &targets, [rest[0], end.1])?);
                        drafts.push(Draft { place: line, period: end.0, continuous, ..Draft::default() });
                        continue;
                    }
                    if targets.is_empty() {
                        continue;
                    }
                    let changes = self.changes(&targets, line, first)?;
                    (Key::Entry(targets), changes, end)
                } else if self.is_marked(&fields, "BL") {
                    (Key::Block(fields[1]), Vec::new(), self.period_and_last(line, &fields[2..])?)
                } else {
                    let block = block
                        .ok_or_else(|| misshapen(self.source, line, "BL, a block, its period and a probability"))?;
                    let outcome = drafts[block].outcomes.last_mut().expect("BL has begun an outcome");
                    outcome.extend(self.data(line, &fields)?);
                    continue;
                };
                let at = *positions.entry(key).or_insert_with(|| {
                    drafts.push(Draft { place: line, period, ..Draft::default() });
                    drafts.len() - 1
                });
                if drafts[at].period != period {
                    return Err(self.source.error(line, "the earlier outcomes of this name another period"));
                }
                drafts[at].probabilities.push(self.probability(last)?);
                drafts[at].outcomes.push(changes);
                block = Some(at);
            }
        }
        let (mut elements, mut owners) = (Vec::new(), HashMap::default());
        for (at, Draft { place, period, probabilities, outcomes, continuous }) in drafts.into_iter().enumerate() {
            let mut law = continuous.unwrap_or(Law::Discrete { weights: Weights::default(), outcomes });
            let targets = law.targets();
            if targets.iter().any(|&target| *owners.entry(target).or_insert(at) != at) {
                return Err(self.source.error(place, "a figure here has a distribution already"));
            }
            if let Law::Discrete { weights, .. } = &mut law {
                *weights = self.weights(place, probabilities)?;
            }
            // An element without targets changes nothing.
            if let Some(needed) = targets.iter().map(|&target| self.core.period_of(target)).min() {
                elements.push(Element { period: self.known_from(place, &law, period, needed)?, law });
            }
        }
        Ok(Randomness::Independent(elements))
    }

    /// `words` are the two ends, or the mean and the variance.
    fn continuous(&self, distribution: Distribution, targets: &[Target], words: [&str; 2]) -> Result<Law> {
        let (first, second) =
            (number::coefficient(self.source, words[0])?, number::coefficient(self.source, words[1])?);
        let density = match distribution {
            Distribution::Normal if second >= 0.0 => Density::Normal { mean: first, deviation: second.sqrt() },
            Distribution::Uniform if first <= second => Density::Uniform { low: first, high: second },
            Distribution::Normal => return Err(self.source.error(words[1], "a variance cannot be negative")),
            _ => return Err(self.source.error(words[1], "the upper end lies below the lower")),
        };
        for extreme in density.extremes() {
            if self.changes(targets, words[0], extreme)?.iter().any(|change| change.1.is_infinite()) {
                return Err(self.source.error(words[0], "this distribution reaches figures that count as infinite"));
            }
        }
        let targets = targets.iter().map(|&target| (target, self.core.value(target))).collect();
        Ok(Law::Continuous { density, mode: self.mode, targets })
    }

    /// The period in which an outcome becomes known. The file may have `named` one, and it is first `needed` in another.
    fn known_from(&self, place: &str, law: &Law, named: Option<usize>, needed: usize) -> Result<usize> {
        let names = &self.core.periods.names;
        let refusal = |cause: String| self.source.error(place, cause);
        match named.unwrap_or(needed) {
            period if law.outcomes() == 1.0 => Ok(period.min(needed)),
            _ if needed == 0 => Err(refusal(format!("a figure of the first period, {}, cannot be random", names[0]))),
            late if late > needed => {
                Err(refusal(format!("a figure of {} cannot become known as late as {}", names[needed], names[late])))
            }
            0 if needed > 1 => {
                let (earliest, latest) = (names[1], names[needed]);
                let hint = format!("name the period in which this becomes known, from {earliest} to {latest}");
                Err(refusal(format!("nothing can be random in the first period, {}", names[0])).hint(hint))
            }
            period => Ok(period.max(1)),
        }
    }

    fn scenarios(&mut self, sections: &[Section<'a>]) -> Result<Randomness<'a>> {
        const SHAPE: &str = "SC, a scenario, its parent, a probability and a period";
        let (mut all, mut probabilities) = (vec![Scenario::default()], vec![0.0]);
        let mut positions = HashMap::<&str, usize>::default();
        for section in sections {
            self.begin(section)?;
            for &line in &section.lines {
                let fields = self.core.periods.fields(line);
                if !self.is_marked(&fields, "SC") {
                    let scenario = all[1..].last_mut().ok_or_else(|| misshapen(self.source, line, SHAPE))?;
                    scenario.changes.extend(self.data(line, &fields)?.into_iter().map(|change| (change, line)));
                    continue;
                }
                let [_, name, parent, probability, period] = *fields else {
                    return Err(misshapen(self.source, line, SHAPE));
                };
                let is_root = parent.trim_matches(['\'', '"']).eq_ignore_ascii_case("ROOT");
                let unknown = || self.source.error(parent, format!("no scenario `{parent}` stands above this line"));
                let parent = positions.get(parent).copied().or(is_root.then_some(0));
                let parent = parent.ok_or_else(|| unknown().suggest(fields[2], positions.keys().copied()))?;
                if positions.insert(name, all.len()).is_some() || name == crate::CENTRE {
                    return Err(self.source.error(name, format!("the name `{name}` is taken")));
                }
                probabilities.push(self.probability(probability)?);
                let period = self.core.periods.named(self.source, period)?;
                all.push(Scenario { name, parent, period, changes: Vec::new() });
            }
        }
        let first = all.get(1).ok_or_else(|| self.source.error_at_end("the file lists no scenario"))?;
        Ok(Randomness::Scenarios(Listed::new(self.core, self.weights(first.name, probabilities)?, all)))
    }
}
