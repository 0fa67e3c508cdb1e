//! The sections of an MPS file, and the fields of its lines.

use std::ops::{Deref, Range};

use crate::InputError;
use crate::formats::Source;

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

/// Each section with the text that follows its keyword.
pub(super) struct Sections<'a>(Vec<(Section, &'a str)>);

impl<'a> Sections<'a> {
    pub fn find(source: &'a Source) -> Result<Self, InputError> {
        let mut found: Vec<(Section, &str)> = Vec::new();
        let text = source.text();
        let offset = |slice: &str| source.offset(slice);
        for line in lines(text).filter(|line| may_be_header(line)) {
            let Some((section, keyword)) = header(source, line, found.last().map(|last| last.0))? else { continue };
            if let Section::Refused(content) = section {
                let cause = format!("section {keyword} holds {content}; only linear programmes can be solved");
                return Err(source.error(line, cause));
            }
            if found
                .iter()
                .any(|&(earlier, _)| earlier == section && section != Section::Lazy || earlier == Section::End)
            {
                return Err(source.error(line, format!("{keyword} comes a second time, or after ENDATA")));
            }
            match found.last_mut() {
                Some((_, body)) => *body = &text[offset(body)..offset(line)],
                None => expect_nothing(source, &text[..offset(line)], "stands before the first section")?,
            }
            // Gurobi writes a level of laziness behind the keyword.
            let opening = if section == Section::Lazy { line } else { keyword };
            found.push((section, &text[offset(opening) + opening.len()..]));
        }
        let sections = Self(found);
        for (section, keyword) in [(Section::End, "ENDATA"), (Section::Rows, "ROWS"), (Section::Columns, "COLUMNS")] {
            if !sections.0.iter().any(|found| found.0 == section) {
                return Err(source
                    .error_at_end(format!("the file ends without {keyword}"))
                    .hint("it may be cut short, or not be MPS"));
            }
        }
        expect_nothing(source, sections.body(Section::End), "stands after ENDATA")?;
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
        self.0.iter().filter(move |found| found.0 == section).map(|found| found.1)
    }

    /// The one line of a section like OBJSENSE.
    pub fn value(&self, source: &Source, section: Section) -> Result<Option<&'a str>, InputError> {
        let mut values = lines(self.body(section));
        let value = values.next();
        values.next().map_or(Ok(value.map(str::trim)), |extra| Err(source.error(extra, "this section takes one value")))
    }
}

/// An indented line is data, unless it is short enough to be a keyword alone.
fn may_be_header(line: &str) -> bool {
    const LONGEST_INDENTED_KEYWORD: usize = 14;
    !line.starts_with([' ', '\t']) || line.len() <= LONGEST_INDENTED_KEYWORD
}

/// The section that a line opens, and its keyword. Data need not be indented, so a keyword stands alone.
fn header<'a>(
    source: &Source,
    line: &'a str,
    current: Option<Section>,
) -> Result<Option<(Section, &'a str)>, InputError> {
    let mut words = line.split_ascii_whitespace();
    let (first, more) = (words.next().unwrap_or_default(), words.count());
    let indented = line.starts_with([' ', '\t']);
    let in_data = matches!(current, Some(Section::Columns | Section::Rhs | Section::Ranges | Section::Bounds));
    match KEYWORDS.iter().find(|(keyword, _)| keyword.eq_ignore_ascii_case(first)) {
        Some(&(_, section)) if more == 0 => Ok(Some((section, first))),
        Some(&(_, section @ (Section::Name | Section::Sense | Section::ObjectiveName | Section::Refused(_))))
            if !in_data || (more == 1 && !indented) =>
        {
            Ok(Some((section, first)))
        }
        Some(&(_, Section::Lazy)) if !in_data => Ok(Some((Section::Lazy, first))),
        None if more == 0 && !indented && (in_data || current == Some(Section::Rows)) => Err(source
            .error(line, format!("`{first}` is not a section of an MPS file"))
            .suggest(first, KEYWORDS.map(|known| known.0))),
        _ => Ok(None),
    }
}

fn expect_nothing(source: &Source, text: &str, cause: &str) -> Result<(), InputError> {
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

impl Layout {
    /// A line that fits no layout has no fields.
    #[inline]
    pub fn fields(self, line: &str) -> Fields<'_> {
        let mut fields = Fields { words: [""; 6], count: 0 };
        let mut push = |word| {
            fields.words[fields.count] = word;
            fields.count += 1;
        };
        let line = if self == Self::Fixed { before_fixed_comment(line) } else { line };
        match self {
            Self::Free => line.split_ascii_whitespace().take(6).for_each(push),
            Self::Fixed if FIXED_GAPS.iter().all(|&gap| line.as_bytes().get(gap).is_none_or(|&byte| byte == b' ')) => {
                let words = FIXED_FIELDS.iter().filter_map(|span| line.get(span.start..span.end.min(line.len())));
                words.map(str::trim).filter(|word| !word.is_empty()).for_each(&mut push);
            }
            Self::Fixed => {}
        }
        fields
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

/// RHS, RANGES and BOUNDS may hold several named sets, of which the first counts.
#[derive(Default)]
pub(super) struct FirstSet<'a> {
    pub first: Option<&'a str>,
    ignored: Option<&'a str>,
}

impl<'a> FirstSet<'a> {
    pub fn admits(&mut self, source: &Source, set: Option<&'a str>) -> bool {
        let Some(set) = set else { return true };
        let first = *self.first.get_or_insert(set);
        if set != first && self.ignored.replace(set) != Some(set) {
            source.warn(set, format!("the set `{set}` is ignored; only the first, `{first}`, is used"));
        }
        set == first
    }
}
