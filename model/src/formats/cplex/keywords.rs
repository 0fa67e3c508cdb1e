//! The words that open the sections of an LP file.

use super::tokens::{Kind, Tokens};
use crate::lp::Sense;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Section {
    Objective(Sense),
    Constraints,
    /// Rows that a solver may add when they are broken.
    Lazy,
    Cuts,
    Bounds,
    Integers {
        binary: bool,
    },
    /// What the section holds, which no LP can.
    Refused(&'static str),
    End,
}

const KEYWORDS: [(&[&str], Section); 12] = [
    (&["min", "minimize", "minimise", "minimum"], Section::Objective(Sense::Minimise)),
    (&["max", "maximize", "maximise", "maximum"], Section::Objective(Sense::Maximise)),
    (&["subject to", "such that", "st", "s.t.", "st.", "s.t", "subjectto"], Section::Constraints),
    (&["general constraints", "gencons", "pwlobj", "pwl"], Section::Refused("general constraints")),
    (&["lazy constraints"], Section::Lazy),
    (&["user cuts"], Section::Cuts),
    (&["bounds", "bound"], Section::Bounds),
    (&["general", "generals", "gen", "integer", "integers", "int"], Section::Integers { binary: false }),
    (&["binary", "binaries", "bin"], Section::Integers { binary: true }),
    (&["semi - continuous", "semi", "semis"], Section::Refused("semi-continuous variables")),
    (&["sos"], Section::Refused("special ordered sets")),
    (&["end"], Section::End),
];

/// The section whose keyword comes next, and the position behind the keyword.
///
/// A keyword can also be a name. What follows it tells: a comparison, `free`, a sum, or a colon and a row.
pub(super) fn section_at(tokens: Tokens<'_>) -> Option<(Section, Tokens<'_>)> {
    let word = tokens.current.text.as_bytes();
    let is_plain_name = word.iter().any(|byte| !byte.is_ascii_alphabetic() && *byte != b'.');
    if !matches!(tokens.current.kind, Kind::Name | Kind::Label) || is_plain_name {
        return None;
    }
    let spellings =
        KEYWORDS.iter().flat_map(|&(spellings, section)| spellings.iter().map(move |&spelling| (spelling, section)));
    spellings.into_iter().find_map(|(spelling, section)| {
        let mut after = tokens;
        let mut has_colon = false;
        for word in spelling.split(' ') {
            if has_colon || !after.current.text.eq_ignore_ascii_case(word) {
                return None;
            }
            has_colon = after.advance().kind == Kind::Label;
        }
        let next = after.current;
        let may_open_with_sign =
            matches!(section, Section::Objective(_) | Section::Constraints | Section::Lazy | Section::Bounds);
        let is_name = match next.kind {
            _ if has_colon => !spelling.contains(' ') && next.kind != Kind::Label,
            Kind::Comparison(_) => true,
            Kind::Name => !next.starts_line && next.text.eq_ignore_ascii_case("free"),
            Kind::Sign(_) => !next.starts_line && !may_open_with_sign,
            _ => false,
        };
        (!is_name).then_some((section, after))
    })
}
