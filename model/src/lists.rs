//! Many short lists of positions in one allocation: a graph, a pattern, or a set of cliques.

use std::ops::Index;

#[derive(Debug, Clone, PartialEq)]
pub struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl Lists {
    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.items.extend(list);
        self.starts.push(self.items.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> + Clone {
        self.starts.windows(2).map(|span| &self.items[span[0]..span[1]])
    }

    /// All lists run together.
    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// Where a list starts among [`Self::items`].
    pub fn start(&self, list: usize) -> usize {
        self.starts[list]
    }

    /// From (list, item) pairs. Each list keeps their order.
    pub fn grouped(lists: usize, pairs: impl Iterator<Item = (usize, u32)> + Clone) -> Self {
        let mut starts = vec![0; lists + 1];
        pairs.clone().for_each(|(list, _)| starts[list + 1] += 1);
        (0..lists).for_each(|list| starts[list + 1] += starts[list]);
        let (mut next, mut items) = (starts.clone(), vec![0; starts[lists]]);
        pairs.for_each(|(list, item)| {
            items[next[list]] = item;
            next[list] += 1;
        });
        Self { starts, items }
    }

    /// For each item below `items`, the lists that hold it, in ascending order.
    pub fn transposed(&self, items: usize) -> Self {
        let pairs = self.iter().zip(0..).flat_map(|(list, at)| list.iter().map(move |&item| (item as usize, at)));
        Self::grouped(items, pairs)
    }

    /// Taking the lists as ascending cliques on `size` nodes: the lower triangle that they cover, by column.
    pub fn lower_triangle(&self, size: usize) -> Self {
        let mut pattern = Self::default();
        let mut seen_in = vec![u32::MAX; size];
        for (cliques, column) in self.transposed(size).iter().zip(0u32..) {
            let (start, room) = (pattern.items.len(), size - column as usize);
            for &clique in cliques {
                let clique = &self[clique as usize];
                let below = clique[clique.partition_point(|&node| node < column)..].iter();
                let unseen = below.filter(|&&node| std::mem::replace(&mut seen_in[node as usize], column) != column);
                pattern.items.extend(unseen);
                if pattern.items.len() - start == room {
                    break;
                }
            }
            // Reading the marks off is quicker than sorting, unless the column is very sparse.
            if (pattern.items.len() - start) * 16 > room {
                pattern.items.truncate(start);
                pattern.items.extend((column..size as u32).filter(|&node| seen_in[node as usize] == column));
            } else {
                pattern.items[start..].sort_unstable();
            }
            pattern.starts.push(pattern.items.len());
        }
        pattern
    }
}

impl Index<usize> for Lists {
    type Output = [u32];

    #[inline]
    fn index(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

impl<L: IntoIterator<Item = u32>> FromIterator<L> for Lists {
    fn from_iter<I: IntoIterator<Item = L>>(all: I) -> Self {
        let mut lists = Self::default();
        all.into_iter().for_each(|list| lists.push(list));
        lists
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_cliques_cover_each_place_once() {
        let cliques: Lists = [vec![0, 3], vec![0, 1, 3]].into_iter().collect();
        assert_eq!(cliques.lower_triangle(4), [vec![0, 1, 3], vec![1, 3], vec![], vec![3]].into_iter().collect());
    }
}
