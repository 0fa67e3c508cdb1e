//! Words that could be one name or arithmetic. LP files do not divide or apply functions, and solvers disagree on
//! whether a hyphen or a leading digit belongs to a name. Where a file leaves both readings open, it is refused.

use super::dialects::is_from_solver;
use super::draft::Draft;
use crate::formats::Source;
use crate::{InputError, Result};

pub(super) const NO_DIVISION: &str = "write each coefficient as one decimal number before its variable, as in `0.5 x`";
const FUNCTIONS: [&str; 12] = ["abs", "sqrt", "sqr", "exp", "log", "ln", "sin", "cos", "tan", "min", "max", "pow"];

/// Refuses names like `x/2` and `abs(x)`, which every solver would take for a new variable.
pub(super) fn refuse_formulas(source: &Source, draft: &Draft) -> Result {
    let is_typed = !is_from_solver(source.text());
    let is_formula = |name: &&str| {
        if let Some((left, right)) = around_operator(name) {
            let right = right.trim_matches(['(', ')']);
            let has_number = left.is_empty() || after_number(right) != right;
            return draft.knows(left) || is_typed && (has_number || draft.knows(right));
        }
        let call = name.strip_suffix(')').and_then(|name| name.split_once('('));
        call.is_some_and(|(function, arguments)| {
            is_typed
                && FUNCTIONS.iter().any(|known| known.eq_ignore_ascii_case(function))
                && arguments.split([',', '+', '-']).any(|argument| draft.knows(argument))
        })
    };
    let Some(name) = draft.names().find(is_formula) else { return Ok(()) };
    let error = source.error(name, format!("`{name}` looks like a formula, but an LP file holds only sums of terms"));
    Err(error.hint(format!("{NO_DIVISION}; if this is one variable, rename it")))
}

/// The parts before and after the first sign of a quotient, a product or a power outside brackets.
fn around_operator(name: &str) -> Option<(&str, &str)> {
    let mut depth = 0;
    let (at, operator) = name.char_indices().find(|&(_, c)| {
        depth += i32::from(matches!(c, '(' | '[')) - i32::from(matches!(c, ')' | ']'));
        depth <= 0 && matches!(c, '/' | '÷' | '×' | '·' | '²' | '³')
    })?;
    Some((&name[..at], &name[at + operator.len_utf8()..]))
}

/// For a file that has been read with names that may hold hyphens, or start with digits. That reading is in doubt if
/// such a name also makes sense as a difference of the file's variables, or as a multiple of one.
pub(super) fn spaced_doubt<'a>(source: &Source, draft: &Draft<'a>) -> Option<InputError> {
    let mut odd = draft.names().filter(|name| is_odd(name)).peekable();
    let (first, is_typed) = (*odd.peek()?, !is_from_solver(source.text()));
    let mut factors = foldhash::HashSet::default();
    let mut is_arithmetic = |name: &'a str| {
        let (rest, mut variables) =
            (after_number(name), name.split('-').map(after_number).filter(|rest| !rest.is_empty()).peekable());
        let is_multiple = rest != name && rest.starts_with(char::is_alphabetic) && !factors.insert(rest);
        (is_typed || variables.peek().is_some()) && variables.all(|rest| draft.knows(rest)) || is_typed && is_multiple
    };
    if let Some(name) = odd.find(|&name| is_arithmetic(name)) {
        return Some(name_or_arithmetic(source, name));
    }
    source.warn(first, format!("`{first}` and names like it are read as one name each, as Gurobi writes them"));
    None
}

fn name_or_arithmetic(source: &Source, word: &str) -> InputError {
    source.error(word, format!("`{word}` could be one name, or arithmetic")).hint(
        "for arithmetic, put spaces around each sign and number; for a name, start with a letter and write `_` for `-`",
    )
}

fn after_number(term: &str) -> &str {
    term.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.')
}

fn is_odd(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_digit())
        || name.split(['[', '(']).next().is_some_and(|stem| stem.contains('-'))
}

/// Finds the variables that occur only within words like `north-x` or `1_a`, which may be meant as one name.
#[derive(Default)]
pub(super) struct Joints<'a> {
    /// By column: its first place, as long as it has never stood apart.
    first_joined: Vec<Option<&'a str>>,
    /// Whether the file writes terms like `x+y` or `2x`, without spaces.
    is_dense: bool,
}

impl<'a> Joints<'a> {
    #[inline]
    pub fn note(&mut self, source: &Source, column: usize, name: &'a str) {
        let (before, rest) = source.text().as_bytes().split_at(source.offset(name));
        let (after, follows_digit) = (&rest[name.len()..], before.last().is_some_and(u8::is_ascii_digit));
        self.is_dense |= matches!(after, [b'+', next, ..] if is_word(next)) || follows_digit;
        let is_joined = || has_hyphen(before, after) || name.starts_with('_') && follows_digit;
        match self.first_joined.get_mut(column) {
            None => self.first_joined.push(is_joined().then_some(name)),
            Some(first) => *first = first.filter(|_| is_joined()),
        }
    }

    /// In a file without spaces, `y-slack` is a difference if `y` stands apart elsewhere.
    pub fn doubt(&self, source: &Source) -> Option<InputError> {
        let joined = || self.first_joined.iter().flatten().copied();
        let never_apart = foldhash::HashSet::from_iter(joined());
        let is_difference = |word: &str| {
            self.is_dense
                && word.split('-').map(after_number).any(|part| !part.is_empty() && !never_apart.contains(part))
        };
        let mut word = "";
        for name in joined() {
            // A long word has many names, and is searched once.
            if source.offset(name).checked_sub(source.offset(word)).is_some_and(|at| at < word.len()) {
                continue;
            }
            word = word_around(source, name);
            if !is_difference(word) {
                return Some(name_or_arithmetic(source, word));
            }
        }
        None
    }
}

fn word_around<'a>(source: &'a Source, name: &str) -> &'a str {
    let is_end = |c: char| c.is_whitespace() || "+<>=:".contains(c);
    let start = source.text()[..source.offset(name)].trim_end_matches(|c| !is_end(c)).len();
    source.text()[start..].split(is_end).next().unwrap_or_default()
}

fn is_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii()
}

fn has_hyphen(before: &[u8], after: &[u8]) -> bool {
    matches!(before, [.., last, b'-'] if is_word(last)) || matches!(after, [b'-', next, ..] if is_word(next))
}
