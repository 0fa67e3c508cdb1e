//! Which branch each sector belongs to, and each branch in turn. What belongs to none hangs from the top.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::wording::closest;
use crate::{CENTRE, limits};

#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Branches {
    parents: BTreeMap<String, String>,
}

impl Branches {
    /// Each entry is a member, its branch, and its place in a file. An error comes with such a place.
    pub fn new<P: Clone>(entries: &[(&str, &str, P)], sectors: &[String]) -> Result<Self, (P, String)> {
        let is_sector: HashSet<&str> = sectors.iter().map(String::as_str).collect();
        let is_branch: HashSet<&str> = entries.iter().map(|entry| entry.1).collect();
        let (mut branches, mut spellings) = (Self::default(), BTreeMap::new());
        for &(member, branch, ref place) in entries {
            let earlier = branches.parents.insert(member.to_owned(), branch.to_owned());
            let words = branch.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
            let plain = Vec::from_iter(words.map(str::to_lowercase));
            let first_spelling = *spellings.entry(plain).or_insert(branch);
            let cause = if branch.trim().is_empty() {
                "the branch's name is empty".into()
            } else if first_spelling != branch {
                format!(
                    "the branches `{first_spelling}` and `{branch}` have nearly the same name; spell them alike, or rename one"
                )
            } else if branch == CENTRE || is_sector.contains(branch) {
                format!("`{branch}` is the name of a sector or of the centre, and cannot be a branch's too")
            } else if !is_sector.contains(member) && !is_branch.contains(member) {
                let close = closest(member, sectors.iter().map(String::as_str));
                let hint =
                    close.map_or(format!("the first is `{}`", sectors[0]), |close| format!("did you mean `{close}`?"));
                format!("there is no sector `{member}`; {hint}")
            } else if let Some(earlier) = earlier.filter(|earlier| earlier != branch) {
                format!("`{member}` is in the branch `{earlier}` already")
            } else {
                continue;
            };
            return Err((place.clone(), cause));
        }
        for (member, _, place) in entries {
            if branches.above(member).any(|branch| branch == *member) {
                return Err((place.clone(), format!("the branch `{member}` lies within itself")));
            }
        }
        match entries.iter().find(|(member, ..)| branches.above(member).nth(limits::DEPTH).is_some()) {
            Some((member, _, place)) => {
                Err((place.clone(), format!("`{member}` lies below more than {} branches", limits::DEPTH)))
            }
            None => Ok(branches),
        }
    }

    /// For pairs of a member and its branch that are known to form a tree.
    pub fn of_tree(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        Self { parents: pairs.into_iter().collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.parents.is_empty()
    }

    /// The branches that `member` lies in, from the lowest up.
    pub fn above<'a>(&'a self, member: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let lowest = self.parents.get(member);
        std::iter::successors(lowest, |branch| self.parents.get(*branch)).map(String::as_str).take(limits::DEPTH + 1)
    }

    /// Whether `member` is `name`, or lies in a branch of that name.
    pub fn is_within(&self, member: &str, name: &str) -> bool {
        member == name || self.above(member).any(|branch| branch == name)
    }

    /// Each branch with its own members.
    pub fn members(&self) -> BTreeMap<&str, Vec<&str>> {
        let mut members: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        self.parents.iter().for_each(|(member, branch)| members.entry(branch).or_default().push(member));
        members
    }

    /// What lies below `branch`, with that as the top.
    pub fn below(&self, branch: &str) -> Self {
        let inner = self.parents.iter().filter(|(_, parent)| self.above(parent).any(|above| above == branch));
        Self::of_tree(inner.map(|(member, parent)| (member.clone(), parent.clone())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_no_tree_is_refused_at_its_place() {
        let sectors = ["coal".to_owned(), "steel".to_owned()];
        for (second, cause) in [
            (("coal", "light"), "in the branch `heavy` already"),
            (("steel", "Heavy"), "`heavy` and `Heavy` have nearly the same name"),
            (("stele", "heavy"), "did you mean `steel`"),
            (("heavy", "steel"), "cannot be a branch's too"),
            (("heavy", "heavy"), "lies within itself"),
        ] {
            let error = Branches::new(&[("coal", "heavy", 1), (second.0, second.1, 2)], &sectors).unwrap_err();
            assert!(error.0 == 2 && error.1.contains(cause), "{error:?}");
        }
        let branches = Branches::new(&[("coal", "mining", 1), ("mining", "heavy", 2)], &sectors).unwrap();
        assert!(branches.above("coal").eq(["mining", "heavy"]) && branches.below("heavy").above("coal").eq(["mining"]));
    }
}
