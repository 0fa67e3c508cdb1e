//! The sections of an MPS file, and the fields of its lines.

use std::ops::{Deref, Range};

use crate::formats::Source;
use crate::{InputError, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    /// Rows that a solver may add when they are broken.
    Lazy,
    Cuts,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    End,
    /// What the section holds, which no LP can.
    Refused(&'static str),
}

const KEYWORDS: [(&str, Section); 22] = [
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::Rhs),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("ENDATA", Section::End),
    ("SOS", Section::Refused("special ordered sets")),
    ("SETS", Section::Refused("special ordered sets")),
    ("QUADOBJ", Section::Refused("a quadratic objective")),
    ("QMATRIX", Section::Refused("a quadratic objective")),
    ("QSECTION", Section::Refused("quadratic terms")),
    ("QCMATRIX", Section::Refused("quadratic constraints")),
    ("CSECTION", Section::Refused("conic constraints")),
    ("INDICATORS", Section::Refused("indicator constraints")),
    ("GENCONS", Section::Refused("general constraints")),
    ("PWLOBJ", Section::Refused("a piecewise-linear objective")),
    ("LAZYCONS", Section::Lazy),
    ("USERCUTS", Section::Cuts),
];

impl Section {
    pub fn keyword(self) -> &'static str {
        KEYWORDS.iter().find(|known| known.1 == self).map_or("", |known| known.0)
    }

    fn of(word: &str) -> Option<Self> {
        KEYWORDS.iter().find(|(keyword, _)| keyword.eq_ignore_ascii_case(word)).map(|known| known.1)
    }

    fn has_sets(self) -> bool {
        matches!(self, Self::Rhs | Self::Ranges | Self::Bounds)
    }
}

struct Found<'a> {
    section: Section,
    header: &'a str,
    body: &'a str,
}

pub(super) struct Sections<'a>(Vec<Found<'a>>);

impl<'a> Sections<'a> {
    pub fn find(source: &'a Source) -> Result<Self> {
        let mut found: Vec<Found> = Vec::new();
        let (text, margin) = (source.text(), Margin::of(source.text()));
        let offset = |slice: &str| source.offset(slice);
        for line in lines(text).filter(|line| may_be_header(line, margin)) {
            let current = found.last().map(|last| last.section);
            let Some((section, keyword)) = header(source, line, margin, current)? else { continue };
            if let Section::Refused(content) = section {
                return Err(not_linear(source, keyword, content));
            }
            if section != Section::Lazy && found.iter().any(|earlier| earlier.section == section) {
                return Err(source.error(line, format!("{keyword} comes a second time")));
            }
            match found.last_mut() {
                Some(Found { body, .. }) => *body = &text[offset(body)..offset(line)],
                None => expect_nothing(source, &text[..offset(line)], "stands before the first section")?,
            }
            // Gurobi writes a level of laziness behind the keyword.
            let opening = if section == Section::Lazy || section.has_sets() { line } else { keyword };
            found.push(Found { section, header: line, body: &text[offset(opening) + opening.len()..] });
            if section == Section::End {
                break;
            }
        }
        let sections = Self(found);
        for section in [Section::End, Section::Rows, Section::Columns] {
            if sections.bodies(section).next().is_none() {
                let error = source.error_at_end(format!("the file ends without {}", section.keyword()));
                return Err(error.hint("it may be cut short, or not be MPS"));
            }
        }
        check_trailer(source, lines(sections.body(Section::End)), |word| match Section::of(word) {
            Some(Section::Refused(content)) => Err(not_linear(source, word, content)),
            section => Ok(!matches!(section, None | Some(Section::Name | Section::End))),
        })?;
        // The name may be on the keyword's line or on the next; more than that belongs to no section.
        if let Some(stray) = lines(sections.body(Section::Name)).nth(1) {
            return Err(source.error(stray, "this line belongs to no section"));
        }
        Ok(sections)
    }

    pub fn body(&self, section: Section) -> &'a str {
        self.bodies(section).next().unwrap_or_default()
    }

    pub fn bodies(&self, section: Section) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |found| found.section == section).map(|found| found.body)
    }

    /// The `RIGHT` of a header like `RHS RIGHT`.
    pub fn set_in_header(&self, section: Section) -> Option<&'a str> {
        self.0.iter().find(|found| found.section == section)?.header.split_ascii_whitespace().nth(1)
    }

    /// The one line of a section like OBJSENSE.
    pub fn value(&self, source: &Source, section: Section) -> Result<Option<&'a str>> {
        let mut values = lines(self.body(section));
        let value = values.next();
        values.next().map_or(Ok(value.map(str::trim)), |extra| Err(source.error(extra, "this section takes one value")))
    }
}

/// The indentation of a file's first line. Headers have no more than that.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Margin(usize);

impl Margin {
    pub fn of(text: &str) -> Self {
        Self(lines(text).next().map_or(0, |line| line.len() - line.trim_ascii_start().len()))
    }

    #[inline]
    pub fn is_indented(self, line: &str) -> bool {
        line.as_bytes().get(..=self.0).is_some_and(|start| start.iter().all(u8::is_ascii_whitespace))
    }
}

/// An indented line is data, unless it is short enough to be a keyword alone.
fn may_be_header(line: &str, margin: Margin) -> bool {
    const LONGEST_INDENTED_KEYWORD: usize = 14;
    !margin.is_indented(line) || line.len() <= LONGEST_INDENTED_KEYWORD
}

/// The section that a line opens, and its keyword. Data need not be indented, so most keywords stand alone.
fn header<'a>(
    source: &Source,
    line: &'a str,
    margin: Margin,
    current: Option<Section>,
) -> Result<Option<(Section, &'a str)>> {
    let mut words = line.split_ascii_whitespace();
    let (first, more) = (words.next().unwrap_or_default(), words.clone().count());
    let indented = margin.is_indented(line);
    let in_data = current.is_some_and(|current| current == Section::Columns || current.has_sets());
    // A row may be spelt like a keyword, and its value needs no set's name before it.
    let mut is_value =
        || matches!(current, Some(Section::Rhs | Section::Ranges)) && words.next().is_some_and(is_number);
    let Some(section) = Section::of(first) else {
        if more == 0 && !indented && (in_data || current == Some(Section::Rows)) {
            let error = source.error(line, format!("`{first}` is not a section of an MPS file"));
            return Err(error.suggest(first, KEYWORDS.map(|known| known.0)));
        }
        return Ok(None);
    };
    let is_header = match section {
        _ if more == 0 => true,
        Section::Rhs | Section::Ranges | Section::Bounds | Section::End => more == 1 && !indented && !is_value(),
        Section::Name | Section::Sense | Section::ObjectiveName | Section::Refused(_) => {
            !in_data || more == 1 && !indented
        }
        _ => section == Section::Lazy && !in_data,
    };
    Ok(is_header.then_some((section, first)))
}

fn is_number(word: &str) -> bool {
    word.parse::<f64>().is_ok()
}

fn not_linear(source: &Source, keyword: &str, content: &str) -> InputError {
    source.not_linear(keyword, format!("section {keyword} holds {content}"))
}

/// Text after ENDATA is no part of the model. It is refused only where it reads like one: if it starts with a line of
/// data, or has a header for which `is_section` holds.
pub(in crate::formats) fn check_trailer<'a>(
    source: &Source,
    trailer: impl Iterator<Item = &'a str>,
    is_section: impl Fn(&str) -> Result<bool>,
) -> Result {
    for (at, line) in trailer.enumerate() {
        let words = Layout::Free.fields(line);
        let (Some(first), Some(last)) = (words.first(), words.last()) else { continue };
        let is_data = at == 0 && line.starts_with([' ', '\t']) && words.len() > 2 && is_number(last);
        if is_data || words.len() <= 2 && is_section(first)? {
            let error = source.error(line, format!("`{}` stands after ENDATA", line.trim()));
            return Err(error.hint("move it above ENDATA, or delete it"));
        }
    }
    Ok(())
}

/// The comment lines at the top, by which a file's writer is known.
pub(super) fn opening_comments(text: &str) -> impl Iterator<Item = &str> {
    text.lines().take_while(|line| line.starts_with('*'))
}

fn expect_nothing(source: &Source, text: &str, cause: &str) -> Result {
    lines(text).next().map_or(Ok(()), |line| Err(source.error(line, format!("`{}` {cause}", line.trim()))))
}

/// The lines that are neither blank nor comments.
pub(in crate::formats) fn lines(text: &str) -> impl Iterator<Item = &str> {
    let mut start = 0;
    let all = memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]).map(move |end| {
        let line = &text[start..end];
        start = end + 1;
        line.trim_ascii_end()
    });
    all.filter(|line| !line.is_empty() && !line.starts_with('*'))
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::formats) enum Layout {
    Free,
    Fixed,
}

/// Where the six fields of a fixed line lie. A number may run on into the gap behind it.
const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..39, 39..47, 49..usize::MAX];
const FIXED_GAPS: [usize; 8] = [0, 3, 12, 13, 22, 23, 47, 48];

/// The fields of a line that are not empty.
pub(in crate::formats) struct Fields<'a> {
    words: [&'a str; 6],
    count: usize,
}

impl<'a> Deref for Fields<'a> {
    type Target = [&'a str];

    fn deref(&self) -> &[&'a str] {
        &self.words[..self.count]
    }
}

impl<'a> FromIterator<&'a str> for Fields<'a> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = &'a str>>(words: I) -> Self {
        let mut fields = Self { words: [""; 6], count: 0 };
        for word in words.into_iter().take(6) {
            fields.words[fields.count] = word;
            fields.count += 1;
        }
        fields
    }
}

impl Layout {
    /// A line that fits no layout has no fields.
    #[inline]
    pub fn fields(self, line: &str) -> Fields<'_> {
        if self == Self::Free {
            return line.split_ascii_whitespace().collect();
        }
        let line = before_fixed_comment(line);
        let fits = FIXED_GAPS.iter().all(|&gap| line.as_bytes().get(gap).is_none_or(|&byte| byte == b' '));
        let words = FIXED_FIELDS.iter().filter_map(|span| line.get(span.start..span.end.min(line.len())));
        words.map(str::trim).filter(|word| fits && !word.is_empty()).collect()
    }
}

/// A comment may start in the fifth field with a lone `$`.
fn before_fixed_comment(line: &str) -> &str {
    let halves = line.split_at_checked(FIXED_FIELDS[4].start);
    halves.filter(|(_, rest)| rest.starts_with("$ ")).map_or(line, |(fields, _)| fields)
}

/// The error for a line with the wrong fields.
pub(in crate::formats) fn misshapen(source: &Source, line: &str, shape: &str) -> InputError {
    source.error(line, format!("expected {shape}, but found `{}`", line.trim()))
}
