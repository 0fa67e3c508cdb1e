//! Finds the shares among a sector's rows, and gives them their central constraints' names.

use std::cell::LazyCell;

use foldhash::{HashMap, HashSet};

use super::spelling::{letters_and_numbers, tool_neutral};
use crate::Interval;
use crate::divided::{CentreModel, Parties};
use crate::lp::Lp;
use crate::wording::{closest, figure};

/// A row is compared with at most this many constraints that have the same numbers in their names.
const MOST_COMPARED: usize = 2_000;
/// A constraint with fewer letters would be the beginning of too many names.
const SHORTEST_BEGINNING: usize = 3;

#[derive(Clone, Copy)]
pub struct CentralRow<'a> {
    pub name: &'a str,
    /// Only their direction matters.
    pub sides: Interval,
    pub parties: &'a Parties,
}

impl CentreModel {
    /// Its constraints, if it has their `parties`.
    pub fn central_rows(&self) -> impl Iterator<Item = CentralRow<'_>> {
        let rows = self.lp.constraints.iter().zip(&self.lp.sides).zip(&self.parties);
        rows.map(|((name, &sides), parties)| CentralRow { name, sides, parties })
    }
}

/// The central constraints, as a sector's rows are looked up in them.
pub struct CentralNames<'a> {
    rows: Vec<CentralRow<'a>>,
    exact: HashMap<&'a str, usize>,
    by_neutral_name: HashMap<String, Vec<usize>>,
    /// The letters and numbers of the constraints that list no sectors, by position.
    unlisted: Vec<(usize, String, String)>,
}

/// A row that cannot be taken for a share, nor safely for one of the sector's own rows.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{}", self.describe(&self.row.as_ref().map_or(String::new(), |row| format!("the row `{row}`"))))]
pub struct ShareError {
    pub row: Option<String>,
    constraint: String,
    cause: Cause,
}

#[derive(Debug, PartialEq)]
enum Cause {
    NearlyMatches,
    OtherIndex,
    SeveralConstraints,
    SeveralRows,
    RightHandSide(f64),
    OppositeDirection,
    Missing,
    Unlisted,
}

impl ShareError {
    /// What the centre may be told. It holds none of the sector's own names or figures.
    pub fn for_centre(&self) -> String {
        format!("its share in `{}` is missing or in doubt; its agent has told its owner why", self.constraint)
    }

    fn describe(&self, row: &str) -> String {
        let constraint = &self.constraint;
        let if_own =
            format!("If it is the sector's own row, rename it, or list the `sectors` of `{constraint}` in centre.toml");
        match self.cause {
            Cause::NearlyMatches => format!(
                "{row} nearly matches the central constraint `{constraint}`. If it is a share, give it that name. {if_own}"
            ),
            Cause::OtherIndex => format!(
                "{row} matches no central constraint, and the sector has no share in `{constraint}`. If it is a share, \
                 number it as centre.toml does. {if_own}"
            ),
            Cause::SeveralConstraints => format!(
                "{row} could be a share in `{constraint}` or in another central constraint; give it the exact name"
            ),
            Cause::SeveralRows => format!("{row} is the second row that is a share in `{constraint}`; keep one"),
            Cause::RightHandSide(side) => format!(
                "{row} is a share in the central constraint `{constraint}`, but has the right-hand side or constant {}. \
                 Write 0 there: the limit belongs in centre.toml, and a limit of the sector's own in a row of another name",
                figure(side, 6)
            ),
            Cause::OppositeDirection => format!(
                "{row} runs in the opposite direction to the central constraint `{constraint}`, so its signs are in \
                 doubt. Write it in the centre's direction"
            ),
            Cause::Missing => format!(
                "there is no share in `{constraint}`, although centre.toml lists this sector for it{}",
                if row.is_empty() { String::new() } else { format!("; did you mean {row}?") }
            ),
            Cause::Unlisted => {
                format!("{row} is a share in `{constraint}`, but centre.toml does not list this sector for it")
            }
        }
    }
}

/// A sector's rows, and the central constraints that they are shares in.
struct Matches<'a> {
    lp: &'a Lp,
    /// By row.
    constraint_of: Vec<Option<usize>>,
    /// By constraint.
    row_of: HashMap<usize, usize>,
}

impl<'a> CentralNames<'a> {
    pub fn new(rows: impl IntoIterator<Item = CentralRow<'a>>) -> Self {
        let rows = Vec::from_iter(rows);
        let (mut by_neutral_name, mut unlisted) = (HashMap::<_, Vec<_>>::default(), Vec::new());
        for (at, row) in rows.iter().enumerate() {
            by_neutral_name.entry(tool_neutral(row.name)).or_default().push(at);
            if !matches!(row.parties, Parties::Listed(_)) {
                let (letters, numbers) = letters_and_numbers(row.name);
                unlisted.push((at, letters, numbers));
            }
        }
        Self { exact: rows.iter().map(|row| row.name).zip(0..).collect(), rows, by_neutral_name, unlisted }
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied()
    }

    /// Whether this is a constraint's name as some tool would spell it.
    pub fn has_spelling(&self, name: &str) -> bool {
        self.by_neutral_name.contains_key(&tool_neutral(name))
    }

    /// Renames each share to its constraint's name. `duties` are the constraints that list this sector, in ascending order.
    pub fn match_shares(&self, lp: &mut Lp, duties: &[usize]) -> Result<(), ShareError> {
        let mut matches = Matches { lp, constraint_of: vec![None; lp.sides.len()], row_of: HashMap::default() };
        for (row, constraint) in
            lp.constraints.iter().enumerate().filter_map(|(row, name)| Some((row, self.position(name)?)))
        {
            matches.constraint_of[row] = Some(constraint);
            matches.row_of.insert(constraint, row);
        }
        // What `split` wrote has exact names, and any resemblance between them was there in the undivided model.
        let is_from_split = lp.objective_name.trim_end_matches('_') == SPLIT_OBJECTIVE
            && matches.row_of.values().all(|&row| lp.sides[row].is_free());
        let may_be_misspelt = |constraint: usize| {
            !is_from_split
                || *self.rows[constraint].parties == Parties::Any
                || duties.binary_search(&constraint).is_ok()
        };
        self.match_spellings(&mut matches, may_be_misspelt)?;
        if !is_from_split {
            self.check_repeats(&matches)?;
        }
        self.check_parties(&matches, duties)?;
        self.check_sides(&matches)?;
        self.check_own_rows(&matches, may_be_misspelt)?;
        let names = lp.constraints.iter().zip(matches.constraint_of);
        lp.constraints = names.map(|(own, constraint)| constraint.map_or(own, |at| self.rows[at].name)).collect();
        Ok(())
    }

    fn error(&self, lp: &Lp, row: Option<usize>, constraint: usize, cause: Cause) -> ShareError {
        let row = row.map(|row| lp.constraints[row].to_owned());
        ShareError { row, constraint: self.rows[constraint].name.to_owned(), cause }
    }

    /// For the constraints that no row names exactly.
    fn match_spellings(
        &self,
        matches: &mut Matches,
        may_be_misspelt: impl Fn(usize) -> bool,
    ) -> Result<(), ShareError> {
        let (lp, named_exactly) = (matches.lp, HashSet::from_iter(matches.row_of.keys().copied()));
        let is_open = |constraint: &usize| !named_exactly.contains(constraint) && may_be_misspelt(*constraint);
        if !(0..self.rows.len()).any(|constraint| is_open(&constraint)) {
            return Ok(());
        }
        for (row, name) in lp.constraints.iter().enumerate().filter(|(_, name)| self.position(name).is_none()) {
            let mut candidates =
                self.by_neutral_name.get(&tool_neutral(name)).into_iter().flatten().copied().filter(is_open);
            let Some(constraint) = candidates.next() else { continue };
            if candidates.next().is_some() {
                return Err(self.error(lp, Some(row), constraint, Cause::SeveralConstraints));
            }
            if matches.row_of.insert(constraint, row).is_some() {
                return Err(self.error(lp, Some(row), constraint, Cause::SeveralRows));
            }
            matches.constraint_of[row] = Some(constraint);
        }
        Ok(())
    }

    /// The reader of LP files calls the second row of a name `NAME#ROW`.
    fn check_repeats(&self, matches: &Matches) -> Result<(), ShareError> {
        let names = &matches.lp.constraints;
        let shares = HashMap::from_iter(matches.shares().map(|(row, constraint)| (&names[row], constraint)));
        let repeated = |row: usize| Some((row, *shares.get(names[row].strip_suffix(&format!("#{}", row + 1))?)?));
        match matches.own_rows().filter(|&row| names[row].contains('#')).find_map(repeated) {
            Some((row, constraint)) => Err(self.error(matches.lp, Some(row), constraint, Cause::SeveralRows)),
            None => Ok(()),
        }
    }

    fn check_parties(&self, matches: &Matches, duties: &[usize]) -> Result<(), ShareError> {
        let (lp, sizes) = (matches.lp, matches.lp.matrix.row_maxima());
        for (row, constraint) in matches.shares().filter(|&(row, _)| sizes[row] > 0.0) {
            if matches!(self.rows[constraint].parties, Parties::Listed(_)) && duties.binary_search(&constraint).is_err()
            {
                return Err(self.error(lp, Some(row), constraint, Cause::Unlisted));
            }
        }
        let has_share = |constraint: &usize| matches.row_of.get(constraint).is_some_and(|&row| sizes[row] > 0.0);
        let Some(&constraint) = duties.iter().find(|constraint| !has_share(constraint)) else { return Ok(()) };
        let (letters, numbers) = letters_and_numbers(self.rows[constraint].name);
        let is_near = |&row: &usize| {
            let own = letters_and_numbers(&lp.constraints[row]);
            own.1 == numbers && closest(&own.0, [letters.as_str()]).is_some()
        };
        Err(self.error(lp, matches.own_rows().find(is_near), constraint, Cause::Missing))
    }

    fn check_sides(&self, matches: &Matches) -> Result<(), ShareError> {
        for (row, constraint) in matches.shares() {
            let (own, central) = (matches.lp.sides[row], self.rows[constraint].sides);
            let side = [own.lower, own.upper].into_iter().find(|side| side.is_finite() && *side != 0.0);
            let is_one_sided = own.lower.is_finite() != own.upper.is_finite();
            let is_opposite = is_one_sided && central.recession() == own.recession().times(-1.0);
            if let Some(cause) = side.map(Cause::RightHandSide).or(is_opposite.then_some(Cause::OppositeDirection)) {
                return Err(self.error(matches.lp, Some(row), constraint, cause));
            }
        }
        Ok(())
    }

    /// Refuses an own row that resembles a constraint which lists no sectors, and in which the sector has no share.
    fn check_own_rows(&self, matches: &Matches, may_be_misspelt: impl Fn(usize) -> bool) -> Result<(), ShareError> {
        let open = self.unlisted.iter().filter(|(at, ..)| !matches.row_of.contains_key(at) && may_be_misspelt(*at));
        // Names that differ in a number usually differ on purpose. So only those with the same numbers are compared.
        let (mut by_numbers, mut gaps) = (HashMap::<&str, Vec<_>>::default(), HashMap::<&str, usize>::default());
        for (at, letters, numbers) in open {
            by_numbers.entry(numbers).or_default().push((letters.as_str(), *at));
            gaps.entry(letters).or_insert(*at);
        }
        let signs = LazyCell::new(|| signs_by_row(matches.lp));
        for row in matches.own_rows().filter(|_| !by_numbers.is_empty()) {
            let (letters, numbers) = letters_and_numbers(&matches.lp.constraints[row]);
            let candidates = by_numbers.get(numbers.as_str()).into_iter().flatten().take(MOST_COMPARED);
            let close = closest(&letters, candidates.clone().map(|candidate| candidate.0));
            if let Some(&(_, constraint)) = candidates.into_iter().find(|candidate| Some(candidate.0) == close) {
                return Err(self.error(matches.lp, Some(row), constraint, Cause::NearlyMatches));
            }
            if matches.lp.sides[row].size() != 0.0 {
                continue;
            }
            // This catches an owner who counts the hours from 1, where the centre counts from 0.
            if let Some(&constraint) = gaps.get(letters.as_str()) {
                return Err(self.error(matches.lp, Some(row), constraint, Cause::OtherIndex));
            }
            // As an own row, `timber_use: 2 x + 5 y <= 0` would only close its activities.
            let mut beginnings = letters.char_indices().skip(SHORTEST_BEGINNING).map(|(end, _)| &letters[..end]);
            let closes = || signs[row] == [matches.lp.sides[row].upper != 0.0, matches.lp.sides[row].upper == 0.0];
            if let Some(&constraint) = beginnings.find_map(|beginning| gaps.get(beginning)).filter(|_| closes()) {
                return Err(self.error(matches.lp, Some(row), constraint, Cause::NearlyMatches));
            }
        }
        Ok(())
    }
}

/// Whether each row has a negative entry, and whether it has a positive one.
fn signs_by_row(lp: &Lp) -> Vec<[bool; 2]> {
    let mut signs = vec![[false; 2]; lp.sides.len()];
    lp.matrix.all_entries().for_each(|(row, value)| signs[row][usize::from(value > 0.0)] = true);
    signs
}

/// The name of the objective in the sector files that `split` writes.
pub(crate) const SPLIT_OBJECTIVE: &str = "objective";

impl Matches<'_> {
    /// Each share's row and its constraint.
    fn shares(&self) -> impl Iterator<Item = (usize, usize)> {
        self.constraint_of.iter().enumerate().filter_map(|(row, constraint)| Some((row, (*constraint)?)))
    }

    fn own_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.constraint_of.len()).filter(|&row| self.constraint_of[row].is_none())
    }
}
