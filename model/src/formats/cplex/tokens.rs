//! The words, numbers and signs of an LP file.

use crate::Interval;
use crate::formats::Source;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Comparison {
    AtMost,
    AtLeast,
    Equal,
}

impl Comparison {
    /// The same comparison, read from right to left.
    pub fn reversed(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Name,
    /// A name with a colon behind it.
    Label,
    Number,
    Sign(f64),
    Comparison(Comparison),
    Times,
    /// Anything that has no place in a linear model.
    Other,
    EndOfFile,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub starts_line: bool,
}

/// Where a name ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Spelling {
    /// `a-b` is a difference, and `2a` a product.
    Dense,
    /// As Gurobi writes: spaces stand around each sign and number, so both are names.
    Spaced,
}

/// A position in the text. Copy it to look ahead.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    pub current: Token<'a>,
    rest: &'a str,
    spelling: Spelling,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, spelling: Spelling) -> Self {
        let current = Token { kind: Kind::EndOfFile, text, starts_line: true };
        let mut tokens = Self { current, rest: text, spelling };
        tokens.advance();
        tokens.current.starts_line = true;
        tokens
    }

    /// At the token that follows `words`, which are a slice of the source.
    pub fn behind(self, source: &'a Source, words: &str) -> Self {
        Self::new(&source.text()[source.offset(words) + words.len()..], self.spelling)
    }

    pub fn following(mut self) -> Token<'a> {
        self.advance();
        self.current
    }

    /// Moves on, and returns the token that was current.
    pub fn advance(&mut self) -> Token<'a> {
        let starts_line = self.skip_blanks();
        let (mut kind, mut length) = classify(self.rest);
        if matches!(kind, Kind::Name | Kind::Number) && (starts_line || self.spelling == Spelling::Spaced) {
            let whole = word_length(self.rest, length);
            // No sum ends in a colon, so a row's name may be any word.
            if whole > length && (self.spelling == Spelling::Spaced || self.rest[whole..].starts_with(':')) {
                (kind, length) = (Kind::Name, whole);
            }
        }
        let (text, rest) = self.rest.split_at(length);
        self.rest = rest;
        if let (Kind::Name | Kind::Number, Some(rest)) = (kind, rest.trim_start_matches([' ', '\t']).strip_prefix(':'))
        {
            (kind, self.rest) = (Kind::Label, rest);
        }
        std::mem::replace(&mut self.current, Token { kind, text, starts_line })
    }

    /// Skips white space and comments, and tells whether a line ended among them.
    fn skip_blanks(&mut self) -> bool {
        let mut line_ended = false;
        loop {
            let trimmed = self.rest.trim_start();
            line_ended |= self.rest[..self.rest.len() - trimmed.len()].contains('\n');
            self.rest = trimmed;
            if !trimmed.starts_with('\\') {
                return line_ended;
            }
            self.rest = &trimmed[trimmed.find('\n').unwrap_or(trimmed.len())..];
        }
    }
}

/// The kind and the length of the token that `text` starts with.
fn classify(text: &str) -> (Kind, usize) {
    let comparison = |comparison, length| (Kind::Comparison(comparison), length);
    match text.as_bytes() {
        [] => (Kind::EndOfFile, 0),
        [b'-', b'>', ..] => (Kind::Other, 2),
        [b'<', b'-', b'>', ..] => (Kind::Other, 3),
        [b'+', ..] => (Kind::Sign(1.0), 1),
        [b'-', ..] => (Kind::Sign(-1.0), 1),
        [b'<', b'=', ..] | [b'=', b'<', ..] => comparison(Comparison::AtMost, 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => comparison(Comparison::AtLeast, 2),
        [b'=', b'=', ..] => comparison(Comparison::Equal, 2),
        [b'<', ..] => comparison(Comparison::AtMost, 1),
        [b'>', ..] => comparison(Comparison::AtLeast, 1),
        [b'=', ..] => comparison(Comparison::Equal, 1),
        [b'*', ..] => (Kind::Times, 1),
        [b'[' | b']' | b'^' | b':' | b'/' | b',' | b';', ..] => (Kind::Other, 1),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(text.as_bytes())),
        _ if text.starts_with(['−', '–']) => (Kind::Sign(-1.0), '−'.len_utf8()),
        _ if text.starts_with('≤') => comparison(Comparison::AtMost, '≤'.len_utf8()),
        _ if text.starts_with('≥') => comparison(Comparison::AtLeast, '≥'.len_utf8()),
        _ => (Kind::Name, name_length(text)),
    }
}

/// Points and commas between digits are taken along, so that `1,5` is refused and not read as 1 times `,5`.
fn number_length(bytes: &[u8]) -> usize {
    let mantissa = bytes.iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')).count();
    let digits_from = |start: usize| start + bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    match bytes[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits_from(mantissa + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_from(mantissa + 2),
        _ => mantissa,
    }
}

/// Signs and colons end a name, except inside an index like `x[north-east]`.
fn name_length(text: &str) -> usize {
    let mut depth = 0;
    let mut first_stop = None;
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let start = text.as_bytes().iter().take_while(|byte| is_plain(byte)).count();
    for (at, c) in text[start..].char_indices().map(|(at, c)| (start + at, c)) {
        match c {
            'a'..='z' | '0'..='9' | '_' => {}
            '[' | '(' => depth += 1,
            ']' | ')' if depth > 0 => {
                depth -= 1;
                first_stop = first_stop.filter(|_| depth > 0);
            }
            '+' | '-' | ':' | '−' | '–' if depth > 0 => first_stop = first_stop.or(Some(at)),
            '+' | '-' | ':' | '−' | '–' | '<' | '>' | '=' | '≤' | '≥' | '*' | '^' | '\\' => {
                return first_stop.unwrap_or(at);
            }
            _ if c.is_whitespace() => return first_stop.unwrap_or(at),
            _ => {}
        }
        // An index that stays open this long is none. Giving up keeps the scan of a line linear.
        if let Some(stop) = first_stop.filter(|stop| at - stop > LONGEST_INDEX) {
            return stop;
        }
    }
    first_stop.unwrap_or(text.len())
}

/// The length of a token that goes on through hyphens and letters.
fn word_length(text: &str, mut length: usize) -> usize {
    loop {
        let hyphens = text[length..].bytes().take_while(|&byte| byte == b'-').count();
        if !text[length + hyphens..].starts_with(|c: char| c.is_alphanumeric() || c == '_') {
            return length;
        }
        length += hyphens + name_length(&text[length + hyphens..]);
    }
}

const LONGEST_INDEX: usize = 255;

pub(super) fn allowed(comparison: Comparison, limit: f64) -> Interval {
    match comparison {
        Comparison::AtMost => Interval::at_most(limit),
        Comparison::AtLeast => Interval::at_least(limit),
        Comparison::Equal => Interval::exactly(limit),
    }
}
