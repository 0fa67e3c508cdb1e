//! What a row or a column is called, and what its words say of it.

use super::grid::{Corner, Grid};
use crate::NameError;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Label {
    /// The most readable of its texts.
    pub name: String,
    /// Codes and names alike.
    pub texts: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Taxes,
    Imports,
    Exports,
    Income,
    Employment,
    ValueAdded,
    Surplus,
    Output,
    Investment,
    Government,
    Households,
    FinalUse,
    Unknown,
}

/// Words, and the codes of the SNA, the OECD and the US BEA. The first role that fits counts; `*` is any ending.
const VOCABULARY: [(Role, &str); 12] = [
    (Role::Taxes, "tax*|txs|subsid*|d21*|d29*|v002*|steuer*|gütersteuer*"),
    (Role::Imports, "import*|impo|p7|f050*|einfuhr*"),
    (Role::Exports, "export*|expo|p6|f040*|ausfuhr*|non resident*|cons nonres"),
    (Role::Income, "compensation|wages|salaries|d1|coe|labr|v001*|labour income|labor income|arbeitnehmerentgelt"),
    (Role::Employment, "employment|employed|emp|empn|jobs|fte|persons|workers|erwerbstätige"),
    (Role::ValueAdded, "value added|gva|b1g|valu|va|t006|bruttowertschöpfung|wertschöpfung"),
    (Role::Surplus, "surplus|profit*|fixed capital consumption|consumption of fixed|depreciation|v003*|mixed income"),
    (Role::Output, "output|p1|t007|t008|production|producción|total outlay*|total input*|produktionswert"),
    (Role::Investment, "capital formation|gfcf|investment*|inventor*|invnt|valuables|p5*|f02*|f03*"),
    (Role::Government, "government|ggfc|public consumption|f06*|f07*|f10*|staat*"),
    (Role::Households, "household*|hfce|npish*|personal consumption|private consumption|f010*|labour|labor"),
    (Role::FinalUse, "final|consumption|demand|fd|dpabr|endnachfrage|konsum*"),
];
const TOTALS: &str = "total*|subtotal*|sum|not selected|insgesamt|summe|zusammen|gesamt*|totaal|ensemble|összesen";
const GENERAL: &str = "of|at|all|not|selected|gross|grand|basic|prices|domestic|inter*|use|uses|input*|supply|sales|purchases|sectors|industries|products";

/// Lower-case words with a space between each two.
pub(super) fn plain(text: &str) -> String {
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ").to_lowercase()
}

impl Label {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), texts: vec![name.to_owned()] }
    }

    pub(super) fn says(&self, vocabulary: &str) -> bool {
        let phrase = |words: &str| words.strip_suffix('*').map_or(format!(" {words} "), |stem| format!(" {stem}"));
        let mut texts = self.texts.iter().map(|text| format!(" {} ", plain(text)));
        texts.any(|text| vocabulary.split('|').any(|words| text.contains(&phrase(words))))
    }

    pub fn role(&self) -> Role {
        VOCABULARY.into_iter().find(|(_, words)| self.says(words)).map_or(Role::Unknown, |(role, _)| role)
    }

    pub(super) fn says_total(&self) -> bool {
        self.says(TOTALS)
    }

    /// A total by its words alone. "Total manufacturing" may be a sector.
    pub(super) fn is_plain_total(&self) -> bool {
        let is_general = |word: &str| Self::new(word).says(TOTALS) || Self::new(word).says(GENERAL);
        self.says_total() && (self.role() != Role::Unknown || plain(&self.name).split(' ').all(is_general))
    }

    /// By any of its texts, in any case.
    pub fn is_called(&self, name: &str) -> bool {
        self.texts.iter().any(|text| text == name || !plain(name).is_empty() && plain(text) == plain(name))
    }

    /// The position of the label that a user means.
    pub fn find(labels: &[Self], noun: &'static str, name: &str) -> Result<usize, NameError> {
        let called: Vec<usize> = (0..labels.len()).filter(|&at| labels[at].is_called(name)).collect();
        let exact = labels.iter().position(|label| label.name == name);
        match (exact, &called[..]) {
            (Some(found), _) | (None, &[found]) => Ok(found),
            (None, []) => {
                Err(NameError::unknown(noun, name, labels.iter().flat_map(|label| &label.texts).map(String::as_str)))
            }
            _ => Err(NameError::Ambiguous { noun, name: name.to_owned() }),
        }
    }
}

pub(super) fn letters_in(text: &str) -> usize {
    text.chars().filter(|c| c.is_alphabetic()).count()
}

/// `texts` has, for each line, its cell in each row or column of labels. The wordiest of those gives the names.
fn labels_from(texts: Vec<Vec<&str>>, fallback: impl Fn(usize) -> String) -> Vec<Label> {
    let wordiness = |&source: &usize| {
        let distinct: std::collections::BTreeSet<&str> = texts.iter().map(|line| line[source]).collect();
        distinct.into_iter().map(|text| 1 + letters_in(text).min(12)).sum::<usize>()
    };
    let best = (0..texts.first().map_or(0, Vec::len)).rev().max_by_key(wordiness);
    let tidy = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let label = |(at, line): (usize, &Vec<&str>)| {
        let texts: Vec<String> = line.iter().filter(|text| !text.is_empty()).map(|text| tidy(text)).collect();
        match best.map(|best| tidy(line[best])).filter(|name| !name.is_empty()).or_else(|| texts.last().cloned()) {
            Some(name) => Label { name, texts },
            None => Label::new(&fallback(at)),
        }
    };
    texts.iter().enumerate().map(label).collect()
}

impl Grid {
    pub(super) fn row_labels(&self, corner: Corner, rows: &[usize]) -> Vec<Label> {
        let texts = rows.iter().map(|&row| (0..corner.column).map(|column| self.text(row, column)).collect());
        labels_from(texts.collect(), |at| (at + 1).to_string())
    }

    pub(super) fn column_labels(&self, corner: Corner, columns: &[usize]) -> Vec<Label> {
        let texts = columns.iter().map(|&at| (corner.header..corner.row).map(|row| self.text(row, at)).collect());
        labels_from(texts.collect(), |at| (at + 1).to_string())
    }
}
