//! LP files in the CPLEX dialect.

mod arithmetic;
mod dialects;
mod draft;
mod keywords;
#[cfg(test)]
mod tests;
mod tokens;

use self::arithmetic::{Joints, NO_DIVISION, refuse_formulas, spaced_doubt};
use self::dialects::{glpk_constant, is_from_solver, is_or_tools, lp_solve_refusal};
use self::draft::{Draft, Sum};
use self::keywords::{Section, section_at};
use self::tokens::{Comparison, Kind, Spelling, Token, Tokens, allowed};
use super::extensions::CUTS_LEFT_OUT;
use super::{Source, number};
use crate::lp::{Lp, Sense};
use crate::{InputError, Interval, Result};

pub(super) fn parse(source: &Source) -> Result<Lp> {
    // A refusal comes without the warnings of the readings that were tried.
    source.attempt(|| parse_in_either_spelling(source))
}

fn parse_in_either_spelling(source: &Source) -> Result<Lp> {
    let [likely, other] = match is_from_solver(source.text()) {
        true => [Spelling::Spaced, Spelling::Dense],
        false => [Spelling::Dense, Spelling::Spaced],
    };
    let read = |spelling| source.attempt(|| parse_as(source, spelling));
    let mut draft = match read(likely) {
        Ok((_, Some(doubt))) if read(other).is_ok() => return Err(doubt),
        Ok((draft, _)) => draft,
        Err(error) => match (lp_solve_refusal(source), read(other)) {
            (None, Ok((draft, None))) => draft,
            (refusal, _) => return Err(refusal.unwrap_or(error)),
        },
    };
    refuse_formulas(source, &draft)?;
    draft.refuse_names_in_another_case()?;
    if is_or_tools(source.text()) {
        draft.open_lone_upper_bounds();
    }
    draft.finish()
}

/// Also gives the refusal that is due if the file can be read in the other spelling too.
fn parse_as(source: &Source, spelling: Spelling) -> Result<(Draft<'_>, Option<InputError>)> {
    let tokens = Tokens::new(source.text(), spelling);
    let mut parser = Parser { source, tokens, draft: Draft::new(source), joints: Joints::default() };
    parser.file()?;
    let doubt = match spelling {
        Spelling::Dense => parser.joints.doubt(source),
        Spelling::Spaced => spaced_doubt(source, &parser.draft),
    };
    Ok((parser.draft, doubt))
}

struct Parser<'a> {
    source: &'a Source,
    tokens: Tokens<'a>,
    draft: Draft<'a>,
    joints: Joints<'a>,
}

const ONLY_A_NUMBER: &str = "only a number may stand on the right-hand side";

impl<'a> Parser<'a> {
    fn file(&mut self) -> Result {
        let Some((Section::Objective(sense), after)) = section_at(self.tokens) else {
            return Err(self.unexpected("Minimize or Maximize"));
        };
        self.tokens = after;
        self.objective(sense)?;
        loop {
            let keyword = self.tokens.current.text;
            let Some((section, after)) = section_at(self.tokens) else {
                return Err(self.unexpected("a sign, or a section such as Subject To"));
            };
            self.tokens = after;
            if section == Section::End {
                let at_end = self.tokens.current.kind == Kind::EndOfFile;
                return if at_end { Ok(()) } else { Err(self.unexpected("nothing after End")) };
            }
            self.enter(section);
            while !self.at_section() || self.at_listed_variable(section) {
                match section {
                    Section::Constraints | Section::Lazy => self.constraint(true)?,
                    Section::Cuts => self.constraint(false)?,
                    Section::Bounds => self.bound()?,
                    Section::Integers { binary } => {
                        self.variable().map(|column| self.draft.make_integer(column, binary))?
                    }
                    Section::Refused(content) => {
                        return Err(self.source.not_linear(keyword, format!("section {keyword} holds {content}")));
                    }
                    Section::Objective(_) | Section::End => {
                        return Err(self.source.error(keyword, "there is a second objective"));
                    }
                }
            }
        }
    }

    fn objective(&mut self, sense: Sense) -> Result {
        let start = self.tokens.current.text;
        let heading = self.source.text()[self.source.offset(start)..].split(char::is_whitespace).next();
        if let Some(heading) = heading.filter(|word| word.eq_ignore_ascii_case("multi-objectives")) {
            self.tokens = self.tokens.behind(self.source, heading);
            self.draft.set_objective(sense, "", Sum::default());
            return self.several_objectives();
        }
        let name = self.label().unwrap_or_default();
        let mut objective = if self.at_section() { Sum::default() } else { self.sum()? };
        objective.constant += glpk_constant(self.source, self.tokens.current.text)?;
        self.draft.set_objective(sense, name, objective);
        Ok(())
    }

    /// Each reads `name: Priority=2 Weight=1 AbsTol=0 RelTol=0 sum`.
    fn several_objectives(&mut self) -> Result {
        while !self.at_section() {
            let name = self.label().ok_or_else(|| self.unexpected("an objective's name"))?;
            let (mut priority, mut weight) = (0.0, 1.0);
            while self.tokens.following().kind == Kind::Comparison(Comparison::Equal) {
                let [key, _] = [(); 2].map(|()| self.tokens.advance().text);
                let value = self.signs() * number::coefficient(self.source, self.tokens.advance().text)?;
                match key.to_ascii_lowercase().as_str() {
                    "priority" => priority = value,
                    "weight" => weight = value,
                    "abstol" | "reltol" => {}
                    _ => {
                        let cause = format!("`{key}` is not Priority, Weight, AbsTol or RelTol");
                        return Err(self.source.error(key, cause));
                    }
                }
            }
            let is_empty = self.at_section() || self.tokens.current.kind == Kind::Label;
            let sum = if is_empty { Sum::default() } else { self.sum()? };
            self.draft.add_objective(name, [priority, weight], sum)?;
        }
        Ok(())
    }

    /// Deals with what may stand right behind a keyword.
    fn enter(&mut self, section: Section) {
        let Token { kind, text, starts_line } = self.tokens.current;
        if section == Section::Cuts && !self.at_section() {
            self.source.warn(text, CUTS_LEFT_OUT);
        }
        // Gurobi's level of laziness.
        if section == Section::Lazy && kind == Kind::Number && !starts_line && self.tokens.following().starts_line {
            self.tokens.advance();
        }
    }

    fn at_section(&self) -> bool {
        section_at(self.tokens).is_some()
    }

    /// In a list of integers, a variable that is spelt like a keyword is the variable, but for the file's last word.
    fn at_listed_variable(&self, section: Section) -> bool {
        matches!(section, Section::Integers { .. })
            && self.draft.knows(self.tokens.current.text)
            && self.tokens.following().kind != Kind::EndOfFile
    }

    /// `sum <= number`, `number <= sum` or `number <= sum <= number`, with any comparisons.
    fn constraint(&mut self, binds: bool) -> Result {
        let place = self.tokens.current.text;
        let name = self.label();
        let mut sides = self.comparison_from_left()?.map(|(comparison, limit)| allowed(comparison, limit));
        let sum = if self.at_comparison() { Sum::default() } else { self.sum()? };
        if sides.is_none() || self.at_comparison() {
            let (comparison, limit) = (self.comparison()?, self.limit()?);
            sides = Some(self.joined(place, sides, allowed(comparison, limit))?);
        }
        let next = self.tokens.current;
        if !next.starts_line && !matches!(next.kind, Kind::Label | Kind::EndOfFile) && !self.at_section() {
            return Err(self.unexpected("the end of the constraint").hint(ONLY_A_NUMBER));
        }
        let sides = number::reachable(self.source, place, sides.filter(|_| binds).unwrap_or(Interval::FREE))?;
        self.draft.add_constraint(name, place, sum, sides)
    }

    /// `x free`, `x <= number`, `number <= x` or `number <= x <= number`, with any comparisons.
    fn bound(&mut self) -> Result {
        let place = self.tokens.current.text;
        let leading = self.comparison_from_left()?;
        let column = self.variable()?;
        if leading.is_none() && self.tokens.current.text.eq_ignore_ascii_case("free") {
            self.tokens.advance();
            self.draft.set_bound(place, column, Comparison::AtLeast, f64::NEG_INFINITY)?;
            return self.draft.set_bound(place, column, Comparison::AtMost, f64::INFINITY);
        }
        if let Some((comparison, limit)) = leading {
            self.draft.set_bound(place, column, comparison, limit)?;
        }
        if leading.is_none() || self.at_comparison() {
            let (comparison, limit) = (self.comparison()?, self.limit()?);
            self.draft.set_bound(place, column, comparison, limit)?;
        }
        Ok(())
    }

    fn at_comparison(&self) -> bool {
        matches!(self.tokens.current.kind, Kind::Comparison(_))
    }

    /// Takes `number <=` if that comes next, and gives it as the comparison of what follows.
    fn comparison_from_left(&mut self) -> Result<Option<(Comparison, f64)>> {
        let mut ahead = self.tokens;
        while matches!(ahead.current.kind, Kind::Sign(_)) {
            ahead.advance();
        }
        if !is_limit(ahead.current) || !matches!(ahead.following().kind, Kind::Comparison(_)) {
            return Ok(None);
        }
        let limit = self.limit()?;
        Ok(Some((self.comparison()?.reversed(), limit)))
    }

    fn joined(&self, place: &str, first: Option<Interval>, second: Interval) -> Result<Interval> {
        let Some(first) = first else { return Ok(second) };
        let same_side = |end: fn(Interval) -> f64| end(first).is_finite() && end(second).is_finite();
        let both = first.intersect(second).uncrossed();
        if same_side(|sides| sides.lower) || same_side(|sides| sides.upper) || both.lower > both.upper {
            return Err(self.source.error(place, "a constraint with two sides must read `low <= sum <= high`"));
        }
        Ok(both)
    }

    fn sum(&mut self) -> Result<Sum> {
        let mut sum = Sum::default();
        loop {
            let sign = self.signs();
            if self.tokens.current.kind == Kind::Number {
                let value = sign * number::coefficient(self.source, self.tokens.advance().text)?;
                let times = self.tokens.current.kind == Kind::Times;
                if times {
                    self.tokens.advance();
                }
                if times || self.at_factor() {
                    sum.terms.push((self.variable()?, value));
                } else {
                    sum.constant += value;
                }
            } else {
                sum.terms.push((self.variable()?, sign));
            }
            if !matches!(self.tokens.current.kind, Kind::Sign(_)) {
                return Ok(sum);
            }
        }
    }

    /// Whether the variable of a coefficient comes next. A keyword is one if it continues the line and no word follows.
    fn at_factor(&self) -> bool {
        let word_follows = || {
            let next = self.tokens.following();
            !next.starts_line && matches!(next.kind, Kind::Name | Kind::Label)
        };
        let token = self.tokens.current;
        token.kind == Kind::Name && ((!token.starts_line && !word_follows()) || !self.at_section())
    }

    fn variable(&mut self) -> Result<usize> {
        let token @ Token { kind: Kind::Name, text, .. } = self.tokens.current else {
            return Err(self.unexpected("a variable"));
        };
        if is_limit(token) || text.eq_ignore_ascii_case("nan") {
            return Err(self.source.error(text, format!("`{text}` is neither a finite number nor a name")));
        }
        if text.starts_with('(') {
            let cause = format!("`{text}` starts with a bracket, and LP files do not multiply out");
            return Err(self.source.error(text, cause).hint("write each term with its own coefficient"));
        }
        self.tokens.advance();
        self.draft.column(text).inspect(|&column| self.joints.note(self.source, column, text))
    }

    fn label(&mut self) -> Option<&'a str> {
        (self.tokens.current.kind == Kind::Label && !self.at_section()).then(|| self.tokens.advance().text)
    }

    fn signs(&mut self) -> f64 {
        let mut product = 1.0;
        while let Kind::Sign(sign) = self.tokens.current.kind {
            product *= sign;
            self.tokens.advance();
        }
        product
    }

    fn limit(&mut self) -> Result<f64> {
        let sign = self.signs();
        if !is_limit(self.tokens.current) {
            return Err(self.unexpected("a number").hint(ONLY_A_NUMBER));
        }
        Ok(sign * number::limit(self.source, self.tokens.advance().text)? + 0.0)
    }

    fn comparison(&mut self) -> Result<Comparison> {
        let Kind::Comparison(comparison) = self.tokens.current.kind else {
            return Err(self.unexpected("a sign or a comparison"));
        };
        self.tokens.advance();
        Ok(comparison)
    }

    fn unexpected(&self, expected: &str) -> InputError {
        let Token { kind, text, .. } = self.tokens.current;
        match text {
            _ if kind == Kind::EndOfFile => {
                self.source.error_at_end("the file ends without End").hint("it may be cut short")
            }
            "[" | "^" | "*" => self.source.not_linear(text, format!("`{text}` makes the model nonlinear")),
            "/" => self.source.error(text, "an LP file cannot divide").hint(NO_DIVISION),
            "->" | "<->" => self.source.not_linear(text, "this is an indicator constraint"),
            _ => self.source.error(text, format!("expected {expected}, but found `{text}`")),
        }
    }
}

fn is_limit(token: Token) -> bool {
    let is_infinity = || ["inf", "infinity"].iter().any(|word| word.eq_ignore_ascii_case(token.text));
    token.kind == Kind::Number || (token.kind == Kind::Name && is_infinity())
}
