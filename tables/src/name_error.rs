//! A name that a user gave, and that fits nothing or too much.

use counterplan_model::wording::{closest, list};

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
