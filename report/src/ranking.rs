//! Picks the items that matter most.

/// The `most` items of the largest size, largest first.
pub(crate) fn largest<T>(items: impl IntoIterator<Item = T>, most: usize, size: impl Fn(&T) -> f64) -> Vec<T> {
    let mut items: Vec<(usize, T)> = items.into_iter().enumerate().collect();
    let order = |a: &(usize, T), b: &(usize, T)| size(&b.1).abs().total_cmp(&size(&a.1).abs()).then(a.0.cmp(&b.0));
    if items.len() > most {
        items.select_nth_unstable_by(most, order);
        items.truncate(most);
    }
    items.sort_by(order);
    items.into_iter().map(|(_, item)| item).collect()
}
