//! What publishers print in place of a figure.

/// An empty cell, or a run of dots or dashes, stands for zero.
pub(crate) fn is_blank_mark(text: &str) -> bool {
    text.chars().all(|c| matches!(c, '.' | '…' | '-' | '–' | '—' | '−' | '－'))
}

/// Eurostat's "not available", which may be followed by flags, as in `: c`.
pub(crate) fn is_not_available(text: &str) -> bool {
    text.strip_prefix(':').is_some_and(|flags| flags.len() <= 4 && flags.trim().bytes().all(|b| b.is_ascii_lowercase()))
}

/// The figure is confidential or not available. Apart from `:`, the same text may also be a label.
pub(crate) fn is_withheld(text: &str) -> bool {
    const MARKS: [&str; 9] = ["c", "x", "(c)", "(d)", "(s)", "(x)", "(na)", "[c]", "[x]"];
    is_not_available(text) || MARKS.iter().any(|mark| text.eq_ignore_ascii_case(mark))
}
