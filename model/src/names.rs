//! A list of names in one allocation, since a model can have millions.

use std::ops::Index;

#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Names {
    text: String,
    ends: Vec<u32>,
}

impl Names {
    pub fn push(&mut self, name: &str) {
        self.text.push_str(name);
        self.ends.push(self.text.len() as u32);
    }

    /// In no more memory than they need. Collecting them would copy the text each time that it grows.
    pub fn of<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Self {
        let (count, bytes) = names.clone().fold((0, 0), |(count, bytes), name| (count + 1, bytes + name.len()));
        let mut list = Self { text: String::with_capacity(bytes), ends: Vec::with_capacity(count) };
        names.for_each(|name| list.push(name));
        list
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        (0..self.len()).map(|position| &self[position])
    }

    /// Copies of the names at these positions.
    pub fn at(&self, positions: &[usize]) -> Vec<String> {
        positions.iter().map(|&position| self[position].to_owned()).collect()
    }

    /// The position of each name.
    pub fn positions(&self) -> foldhash::HashMap<&str, usize> {
        self.iter().zip(0..).collect()
    }

    /// All names run together, and where each ends.
    pub fn parts(&self) -> (&str, &[u32]) {
        (&self.text, &self.ends)
    }
}

impl Index<usize> for Names {
    type Output = str;

    #[inline]
    fn index(&self, position: usize) -> &str {
        let start = position.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[position] as usize]
    }
}

impl<S: AsRef<str>> FromIterator<S> for Names {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        let mut list = Self::default();
        names.into_iter().for_each(|name| list.push(name.as_ref()));
        list
    }
}

/// The name under which the centre's own activities appear among the sectors'.
pub const CENTRE: &str = "centre";
