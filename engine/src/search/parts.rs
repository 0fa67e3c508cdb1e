//! Disjoint sets of rows or of columns, with their weights.

/// The largest part leaps if one link makes it this many times as heavy.
const LEAP: f64 = 1.4;
/// A part lighter than this share of the largest is a splinter, which a link may still attach to another.
const SPLINTER: f64 = 0.05;

#[derive(Clone)]
pub(super) struct Parts {
    parents: Vec<u32>,
    weights: Vec<usize>,
    pub largest: usize,
}

impl Parts {
    pub fn new(weights: Vec<usize>) -> Self {
        Self { parents: (0..weights.len() as u32).collect(), weights, largest: 0 }
    }

    pub fn root(&mut self, item: u32) -> usize {
        let mut at = item as usize;
        while self.parents[at] as usize != at {
            self.parents[at] = self.parents[self.parents[at] as usize];
            at = self.parents[at] as usize;
        }
        at
    }

    pub fn join(&mut self, link: &[u32]) {
        let Some((&first, rest)) = link.split_first() else { return };
        let mut root = self.root(first);
        for &item in rest {
            let other = self.root(item);
            if other != root {
                let (heavy, light) =
                    if self.weights[root] >= self.weights[other] { (root, other) } else { (other, root) };
                self.parents[light] = heavy as u32;
                self.weights[heavy] += self.weights[light];
                root = heavy;
            }
        }
        self.largest = self.largest.max(self.weights[root]);
    }

    /// Joins by each link in turn. Returns those at which the largest part leapt, among this last share of them.
    pub fn leaps<'a>(&mut self, links: impl ExactSizeIterator<Item = &'a [u32]>, last_share: f64) -> Vec<usize> {
        let (count, mut leaps) = (links.len(), Vec::new());
        for (at, link) in links.enumerate() {
            let before = self.largest;
            self.join(link);
            if self.largest as f64 > LEAP * before as f64 && (count - at) as f64 <= last_share * count as f64 {
                leaps.push(at);
            }
        }
        leaps
    }

    /// Takes back a link that was set aside, if it joins no two real parts and makes no new giant. Tells whether it did.
    pub fn attach_splinters(&mut self, link: &[u32], largest: usize) -> bool {
        let mut roots: Vec<usize> = link.iter().map(|&item| self.root(item)).collect();
        roots.sort_unstable();
        roots.dedup();
        let weights = roots.iter().map(|&root| self.weights[root]);
        let real_parts = weights.clone().filter(|&weight| weight as f64 >= SPLINTER * largest as f64).count();
        let fits = real_parts <= 1 && weights.sum::<usize>() as f64 <= LEAP * largest as f64;
        if fits {
            self.join(link);
        }
        fits
    }
}
