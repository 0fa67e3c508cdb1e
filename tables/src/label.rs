//! What a row or a column is called, and how labels are compared.

use counterplan_model::wording::{closest, list};

/// A name that a user gave, and that fits nothing or too much.
#[derive(Debug, thiserror::Error)]
pub enum NameError {
    #[error("there is no {noun} `{name}`{}", suggestion(.closest.as_deref()))]
    Unknown { noun: &'static str, name: String, closest: Option<String> },
    #[error("more than one {noun} is called `{name}`: {}", list(.matches))]
    Ambiguous { noun: &'static str, name: String, matches: Vec<String> },
}

impl NameError {
    pub fn unknown<'a>(noun: &'static str, name: &str, known: impl Iterator<Item = &'a str>) -> Self {
        Self::Unknown { noun, name: name.to_owned(), closest: closest(name, known).map(str::to_owned) }
    }
}

fn suggestion(closest: Option<&str>) -> String {
    closest.map_or(String::new(), |close| format!("; did you mean `{close}`?"))
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Label {
    /// The most readable of its texts.
    pub name: String,
    /// Codes and names alike.
    pub texts: Vec<String>,
    /// In a multi-regional table.
    pub region: Option<String>,
}

impl Label {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), texts: vec![name.to_owned()], region: None }
    }

    /// A label with these texts, which also answers to `name`, with or without its region.
    pub(crate) fn named(mut texts: Vec<String>, name: String, region: Option<String>) -> Self {
        let is_new = !texts.contains(&name);
        if let Some(region) = region.as_deref() {
            let rest = name.strip_prefix(region).or_else(|| name.strip_suffix(')')?.trim_end().strip_suffix(region));
            let others = texts.iter().filter(|text| is_new && *text != region);
            texts.extend(Vec::from_iter(others.map(|text| format!("{region} {text}"))));
            texts.extend(rest.map(|rest| rest.trim_matches([' ', '(', '_', ':', '/', '|']).to_owned()));
        }
        texts.extend((!texts.contains(&name)).then(|| name.clone()));
        Self { name, texts, region }
    }

    /// By any of its texts, in any case.
    pub fn is_called(&self, name: &str) -> bool {
        let wanted = normalised(name);
        self.texts.iter().any(|text| text == name || !wanted.is_empty() && normalised(text) == wanted)
    }

    /// The position of the label that a user means.
    pub fn find(labels: &[Self], noun: &'static str, name: &str) -> Result<usize, NameError> {
        let called: Vec<usize> = (0..labels.len()).filter(|&at| labels[at].is_called(name)).collect();
        let exact: Vec<usize> = (0..labels.len()).filter(|&at| labels[at].name == name).collect();
        let texts = labels.iter().flat_map(|label| &label.texts).map(String::as_str);
        let matches = called.iter().map(|&at| labels[at].name.clone());
        match (&exact[..], &called[..]) {
            (&[found], _) | (_, &[found]) => Ok(found),
            ([], []) => Err(NameError::unknown(noun, name, texts)),
            _ => Err(NameError::Ambiguous { noun, name: name.to_owned(), matches: matches.collect() }),
        }
    }
}

/// Lower-case words with a space between each two. Full-width letters and digits take their plain form.
pub(crate) fn normalised(text: &str) -> String {
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from((c as u32 - '！' as u32) as u8 + b'!') } else { c };
    let text = String::from_iter(text.chars().map(narrow));
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The number of forms that [`key`] knows.
pub(crate) const FORMS: usize = 4;

/// A label whole, after its first word (`CPA_A01`), from its first digit (`D01`), and as the code before a name.
pub(crate) fn key(text: &str, form: usize) -> Option<String> {
    let text = normalised(text);
    let has_digit = |word: &str| word.contains(|c: char| c.is_ascii_digit());
    let rest = match form {
        0 => &text,
        1 => text.split_once(' ').filter(|(prefix, _)| prefix.len() <= 4)?.1,
        2 => &text[text.find(|c: char| c.is_ascii_digit()).filter(|start| (1..=4).contains(start))?..],
        _ => text.split_once(' ').filter(|(code, name)| has_digit(code) && !has_digit(name))?.0,
    };
    // A spreadsheet drops the zero of `01`.
    Some(rest.trim_start_matches('0').replace(' ', "")).filter(|key| !key.is_empty())
}

/// For each of `wanted`, the position of the label in `among` that shares a text with it. Each is taken once.
pub fn counterparts(wanted: &[Label], among: &[Label]) -> Vec<Option<usize>> {
    let key = |text: &String| normalised(text).trim_start_matches("cpa ").trim_start_matches('0').to_owned();
    let mut places = std::collections::HashMap::<String, Vec<usize>>::new();
    for (at, label) in among.iter().enumerate() {
        label.texts.iter().for_each(|text| places.entry(key(text)).or_default().push(at));
    }
    let mut taken = vec![false; among.len()];
    let find = |label: &Label| {
        // A year or a heading stands beside many lines, and so tells least.
        let lists = label.texts.iter().filter_map(|text| places.get(&key(text)));
        let informative =
            lists.filter(|list| list.len() <= 2 || label.texts.len() == 1).min_by_key(|list| list.len())?;
        let found = informative.iter().copied().find(|&at| !taken[at])?;
        taken[found] = true;
        Some(found)
    };
    wanted.iter().map(find).collect()
}
