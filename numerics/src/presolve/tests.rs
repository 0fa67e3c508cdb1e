use super::*;

const FAR: f64 = 1e9;

/// Each row comes with its coefficients. `linking` are those of one linking row.
fn reduce(rows: &[(&[f64], Interval)], linking: &[f64], bounds: &[Interval], costs: &[f64]) -> Option<Reduced> {
    let matrix = |rows: &[&[f64]]| {
        let mut matrix = Matrix::new(rows.len());
        (0..costs.len()).for_each(|column| matrix.push_column(rows.iter().map(|row| row[column]).enumerate()));
        matrix
    };
    let (own, sides): (Vec<_>, Vec<_>) = rows.iter().copied().unzip();
    let block = Block { own: &matrix(&own), sides: &sides, linking: &matrix(&[linking]), bounds };
    presolve(block, (costs.to_vec(), 0.0), FAR, &Cancel::NEVER).unwrap().ok()
}

/// The levels, and the prices of all rows, if the activities that are left stand at `levels` and no row that is left
/// has a price.
fn restored(reduced: &Reduced, levels: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (mut levels, mut prices) = (levels.to_vec(), vec![0.0; reduced.matrix.rows()]);
    reduced.postsolve.restore_levels(&mut levels, 1.0);
    let left = |(cost, &removed): (&f64, &bool)| if removed { (0.0, 0.0) } else { (*cost, cost.abs()) };
    let reduced_costs = reduced.costs.iter().zip(&reduced.removed).map(left).collect();
    reduced.postsolve.restore_prices(&mut prices, reduced_costs, Some(&levels));
    (levels, prices)
}

#[test]
fn a_row_of_one_activity_becomes_a_bound_and_gets_its_price_back() {
    let reduced = reduce(&[(&[2.0], Interval::at_most(8.0))], &[1.0], &[Interval::NON_NEGATIVE], &[-3.0]).unwrap();
    assert_eq!((reduced.bounds[0], reduced.sides[0]), (Interval::new(0.0, 4.0), Interval::FREE));
    assert_eq!(restored(&reduced, &[4.0]), (vec![4.0], vec![-1.5, 0.0]));
}

#[test]
fn an_equation_of_two_activities_leaves_one_with_the_costs_and_the_shares_of_both() {
    // 2x - y = 2, so x = 1 + y/2, and x <= 3 holds y to 4.
    let bounds = [Interval::new(0.0, 3.0), Interval::NON_NEGATIVE];
    let reduced = reduce(&[(&[2.0, -1.0], Interval::exactly(2.0))], &[4.0, 1.0], &bounds, &[-6.0, 1.0]).unwrap();
    assert_eq!((&reduced.removed[..], reduced.bounds[1]), (&[true, false][..], Interval::new(0.0, 4.0)));
    assert_eq!((reduced.costs[1], reduced.constant, reduced.offsets[1]), (-2.0, -6.0, 4.0));
    assert_eq!(Vec::from_iter(reduced.matrix.column(1)), [(1, 3.0)]);
    assert_eq!(restored(&reduced, &[0.0, 4.0]), (vec![3.0, 4.0], vec![-1.0, 0.0]));
}

#[test]
fn a_total_that_its_equation_keeps_in_bounds_goes_and_the_equation_gets_its_price() {
    // t = x + 2y costs 3, and is the only share.
    let rows = [(&[1.0, -1.0, -2.0][..], Interval::exactly(0.0))];
    let with_total = |total| {
        reduce(&rows, &[1.0, 0.0, 0.0], &[total, Interval::new(1.0, 2.0), Interval::NON_NEGATIVE], &[3.0, 1.0, 0.0])
    };
    let reduced = with_total(Interval::NON_NEGATIVE).unwrap();
    assert_eq!((&reduced.removed[..], &reduced.costs[1..]), (&[true, false, false][..], &[4.0, 6.0][..]));
    assert_eq!(Vec::from_iter(reduced.matrix.column(2)), [(1, 2.0)]);
    assert_eq!(restored(&reduced, &[0.0, 1.0, 0.5]), (vec![2.0, 1.0, 0.5], vec![3.0, 0.0]));
    assert_eq!(with_total(Interval::at_least(1.5)).unwrap().removed, [false; 3]);
}

#[test]
fn a_long_chain_of_equations_shrinks_to_one_activity() {
    let length = 200;
    let links: Vec<Vec<f64>> = (1..length)
        .map(|at| (0..length).map(|column| f64::from(column == at) - f64::from(column + 1 == at)).collect())
        .collect();
    let rows: Vec<_> = links.iter().map(|link| (&link[..], Interval::exactly(1.0))).collect();
    let reduced = reduce(&rows, &vec![1.0; length], &vec![Interval::NON_NEGATIVE; length], &vec![1.0; length]).unwrap();
    assert_eq!((reduced.removed.iter().filter(|&&removed| !removed).count(), reduced.matrix.entries()), (1, 1));
}

#[test]
fn a_forcing_row_fixes_its_activities_at_the_least_price_that_holds_them() {
    let rows = [(&[1.0, 2.0][..], Interval::at_most(0.0))];
    let reduced = reduce(&rows, &[1.0, 1.0], &[Interval::NON_NEGATIVE; 2], &[-1.0, -6.0]).unwrap();
    assert_eq!(reduced.removed, [true, true]);
    assert_eq!(restored(&reduced, &[9.0, 9.0]), (vec![0.0, 0.0], vec![-3.0, 0.0]));
}

#[test]
fn a_row_with_a_little_room_forces_nothing() {
    let rows = [(&[1.0, 1.0][..], Interval::at_least(2.0 - 1e-11))];
    assert_eq!(reduce(&rows, &[1.0, 1.0], &[Interval::new(0.0, 1.0); 2], &[1.0, 1.0]).unwrap().removed, [false, false]);
}

#[test]
fn an_activity_goes_to_its_best_bound_unless_it_has_a_share_or_that_bound_is_far_and_gains_nothing() {
    let bounds = [Interval::new(0.0, 5.0), Interval::new(0.0, 5.0), Interval::at_most(FAR)];
    let reduced =
        reduce(&[(&[0.0, 1.0, 1.0], Interval::at_least(1.0))], &[0.0, 1.0, 0.0], &bounds, &[-1.0, -1.0, 0.0]).unwrap();
    assert_eq!((&reduced.removed[..], reduced.constant), (&[true, false, false][..], -5.0));
}

#[test]
fn a_row_out_of_reach_is_a_contradiction_unless_rounding_explains_it() {
    let needing =
        |side| reduce(&[(&[0.1, 0.7], Interval::at_least(side))], &[1.0; 2], &[Interval::new(0.0, 1.0); 2], &[0.0; 2]);
    assert!(needing(0.8).is_some() && needing(0.8 + 1e-9).is_none());
}
