//! What differs in the MPS files that GLPK writes.

use super::layout::opening_comments;

/// Whether the text opens with GLPK's comments.
pub(super) fn has_written(text: &str) -> bool {
    let starts = ["* Problem:", "* Class:", "* Format:"];
    starts.iter().all(|start| opening_comments(text).any(|line| line.starts_with(start)))
}

/// A `$` where a name could follow starts a comment, unless it starts a name that the file has declared.
#[inline]
pub(super) fn before_comment<'a, 'b>(fields: &'b [&'a str], is_name: impl Fn(&str) -> bool) -> &'b [&'a str] {
    let comment = fields.iter().skip(2).position(|field| field.starts_with('$') && !is_name(field));
    comment.map_or(fields, |at| &fields[..at + 2])
}
