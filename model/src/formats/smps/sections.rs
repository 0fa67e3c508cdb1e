//! The sections of a time or a stoch file.

use crate::Result;
use crate::formats::Source;
use crate::formats::mps::{Margin, check_trailer, lines};

pub(super) struct Section<'a> {
    /// As the caller spells it.
    pub keyword: &'static str,
    pub header: &'a str,
    pub lines: Vec<&'a str>,
}

impl<'a> Section<'a> {
    /// The words behind the keyword.
    pub fn options(&self) -> impl Iterator<Item = &'a str> {
        self.header.split_ascii_whitespace().skip(1)
    }
}

/// Those between the line that starts with `title`, if there is one, and ENDATA.
pub(super) fn find<'a>(source: &'a Source, title: &str, keywords: &[&'static str]) -> Result<Vec<Section<'a>>> {
    let starts_with = |line: &str, keyword: &str| {
        line.split_ascii_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
    };
    let (mut lines, mut sections) = (lines(source.text()).peekable(), Vec::<Section>::new());
    let margin = Margin::of(source.text());
    lines.next_if(|line| starts_with(line, title) || starts_with(line, "NAME"));
    while let Some(line) = lines.next() {
        if ["ENDATA", "ENDDATA"].iter().any(|end| line.trim().eq_ignore_ascii_case(end)) {
            check_trailer(source, lines, |word| Ok(keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))))?;
            return Ok(sections);
        }
        let may_be_header = !margin.is_indented(line) || sections.is_empty();
        match (keywords.iter().find(|keyword| may_be_header && starts_with(line, keyword)), sections.last_mut()) {
            (Some(keyword), _) => sections.push(Section { keyword, header: line, lines: Vec::new() }),
            (None, Some(section)) => section.lines.push(line),
            (None, None) => {
                let cause = format!("expected a section of a {title} file, but found `{}`", line.trim());
                return Err(source.error(line, cause).hint(format!("these are read: {}", keywords.join(", "))));
            }
        }
    }
    Err(source.error_at_end("the file ends without ENDATA").hint("it may be cut short"))
}
