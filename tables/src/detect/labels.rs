//! Chooses the name of a row or a column among its texts, and reads its meaning from them.

use super::corner::Corner;
use super::vocabulary::{GENERAL, NormalisedText, TOTAL};
use crate::cells::grid::tidied;
use crate::label::normalised;
use crate::{Grid, Label, Role};

/// A column's name may stand this many rows above the header.
const MAX_ROWS_ABOVE_HEADER: usize = 4;

impl Label {
    /// With a name in place of a short code, if it has one.
    pub(super) fn in_words(self) -> Self {
        let letters = letters_in(&self.name);
        let is_code = letters < 4 && self.name.len() < 12;
        let words = self.texts.iter().filter(|text| is_code && letters_in(text) > 3 + letters);
        Self { name: words.max_by_key(|text| letters_in(text)).unwrap_or(&self.name).clone(), ..self }
    }

    pub(super) fn says(&self, vocabulary: &str) -> bool {
        NormalisedText::of(&self.texts).says(vocabulary)
    }

    pub(super) fn role(&self) -> Role {
        NormalisedText::of(&self.texts).role()
    }

    pub(super) fn says_total(&self) -> bool {
        self.says(TOTAL)
    }

    /// A total by its words alone. "Total manufacturing" may be a sector.
    pub(super) fn is_plain_total(&self) -> bool {
        let is_general = |word: &str| Self::new(word).says(TOTAL) || Self::new(word).says(GENERAL);
        self.says_total() && (self.role() != Role::Unknown || normalised(&self.name).split(' ').all(is_general))
    }
}

pub(super) fn letters_in(text: &str) -> usize {
    text.chars().filter(|c| c.is_alphabetic()).count()
}

/// `texts` has, for each line, its cell in each row or column of labels. The one with most words gives the names.
fn labels_from(texts: Vec<Vec<&str>>, fallback: impl Fn(usize) -> String) -> Vec<Label> {
    let name_score = |&source: &usize| {
        let distinct: std::collections::BTreeSet<&str> = texts.iter().map(|line| line[source]).collect();
        // A heading over all the lines is the name of none.
        let labels_most = 2 * texts.iter().filter(|line| !line[source].is_empty()).count() > texts.len();
        (labels_most, distinct.into_iter().map(|text| 1 + letters_in(text).min(12)).sum::<usize>())
    };
    let best = (0..texts.first().map_or(0, Vec::len)).rev().max_by_key(name_score);
    let label = |(at, line): (usize, &Vec<&str>)| {
        let texts: Vec<String> = line.iter().filter(|text| !text.is_empty()).map(|text| tidied(text)).collect();
        let longest = || texts.iter().max_by_key(|text| letters_in(text).min(12)).cloned();
        match best.map(|best| tidied(line[best])).filter(|name| !name.is_empty()).or_else(longest) {
            Some(name) => Label { name, texts, region: None },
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
        let header = self.header(corner, 0);
        let texts = columns.iter().map(|&at| header.iter().map(|&row| self.text(row, at)).collect());
        let labels = labels_from(texts.collect(), |at| (at + 1).to_string());
        let or_name_above = |(label, &column): (Label, &usize)| {
            let is_titled = header.iter().any(|&row| !self.text(row, column).is_empty());
            let above = (corner.header.saturating_sub(MAX_ROWS_ABOVE_HEADER)..corner.header)
                .rfind(|&row| self.has_words(row, column));
            above.filter(|_| !is_titled).map_or(label, |row| Label::new(self.text(row, column)))
        };
        labels.into_iter().zip(columns).map(or_name_above).collect()
    }
}
