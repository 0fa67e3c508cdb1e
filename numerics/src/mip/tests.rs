use counterplan_model::{Matrix, dot};
use fastrand::Rng;

use counterplan_model::cancel::Cancel;

use super::*;

/// Pure integers, few enough to count through.
fn drawn(random: &mut Rng) -> (Mip, Vec<f64>) {
    let (rows, columns, unit) = (random.usize(1..4), random.usize(1..6), [1.0, 1.0, 0.3][random.usize(..3)]);
    let cells = (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)));
    let entries =
        cells.map(|(row, column)| (row, column, unit * f64::from(random.i8(-6..9)))).filter(|cell| cell.2 != 0.0);
    let matrix = Matrix::from_triplets(rows, columns, entries.collect());
    let sides = (0..rows).map(|_| {
        let side = unit * f64::from(random.i8(-4..12));
        [Interval::at_most(side), Interval::at_most(side), Interval::at_least(side), Interval::exactly(side)]
            [random.usize(..4)]
    });
    let sides = sides.collect();
    let bounds =
        Vec::from_iter((0..columns).map(|_| Interval::new(f64::from(random.i8(-1..1)), f64::from(random.i8(1..4)))));
    (Mip::new(matrix, sides, &bounds, (0..columns).collect()), (0..columns).map(|_| 4.0 * random.f64() - 1.0).collect())
}

fn counted_through(mip: &Mip, returns: &[f64], levels: Vec<f64>) -> f64 {
    let Some(bounds) = mip.bounds.get(levels.len()) else {
        let fits = mip.matrix.times(&levels).iter().zip(&mip.sides).all(|(&sum, sides)| sides.distance(sum) < 1e-9);
        return if fits { dot(returns, &levels) } else { f64::NEG_INFINITY };
    };
    let with = |level: i32| counted_through(mip, returns, [&levels[..], &[f64::from(level)]].concat());
    (bounds.lower as i32..=bounds.upper as i32).map(with).fold(f64::NEG_INFINITY, f64::max)
}

#[test]
fn each_way_finds_what_counting_through_does() {
    let mut answers = [0; 3];
    for seed in 0..600 {
        let (mip, returns) = drawn(&mut Rng::with_seed(seed));
        let truth = counted_through(&mip, &returns, Vec::new());
        let ways = [
            knapsack::solve(&mip, &returns, &mip.bounds),
            dense::solve(&mip, &returns, &mip.bounds, None),
            (seed < 200).then(|| mip.solve(&returns, &mip.bounds, Effort::default(), &Cancel::NEVER).unwrap()),
        ];
        for (way, best) in ways.iter().enumerate().filter_map(|(way, best)| Some((way, best.as_ref()?))) {
            let value = best.programs.first().map_or(f64::NEG_INFINITY, |best| dot(&returns, best));
            let is_true = |figure: f64| figure == truth || (figure - truth).abs() < 1e-8;
            assert!(is_true(value) && is_true(best.bound), "seed {seed}, way {way}: {best:?} for {truth}");
            answers[way] += 1;
        }
    }
    assert!(answers[0] > 50 && answers[1] > 590, "{answers:?}");
}

#[test]
fn a_big_m_opens_no_switch_for_nothing() {
    // Up to 5 of x bring 1 each, if y is paid for.
    let matrix = Matrix::from_triplets(1, 2, vec![(0, 0, 1.0), (0, 1, -1e10)]);
    let bounds = [Interval::new(0.0, 5.0), Interval::new(0.0, 1.0)];
    let mut mip = Mip::new(matrix, vec![Interval::at_most(0.0)], &bounds, vec![1]);
    for (cost, optimum) in [(3.0, 2.0), (7.0, 0.0)] {
        let solved = mip.solve(&[1.0, -cost], &bounds, Effort::default(), &Cancel::NEVER).unwrap();
        for best in [solved].into_iter().chain(mip.quickly(&[1.0, -cost], &bounds, None)) {
            assert_eq!((best.bound, dot(&[1.0, -cost], &best.programs[0])), (optimum, optimum));
        }
    }
}
