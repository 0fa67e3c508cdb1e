use counterplan_model::Interval;
use counterplan_model::division::Division;
use counterplan_model::lp::{Lp, Sense};
use counterplan_model::outcome::Solver::*;
use counterplan_numerics::cost::{Part, Size, estimate};

use super::*;

/// Four sectors, each with 50,000 rows of its own and a share in every central row.
fn four_sectors(border: usize) -> Facts {
    let part = Part { size: Size { rows: 50_000, columns: 100_000, entries: 300_000 }, shares: border, ties: 0 };
    let size = Size { rows: 200_000 + border, columns: 400_000, entries: 1_200_000 };
    Facts {
        threads: 2,
        free_memory: u64::MAX,
        size,
        estimate: Some(estimate(&[part; 4], border, 2)),
        ..Facts::default()
    }
}

fn probed(facts: Facts, seconds: f64) -> Facts {
    Facts { probe: Some(Probe { seconds, bytes: 1 << 30 }), ..facts }
}

fn plan(facts: Facts) -> (Option<Dialogue>, Vec<Solver>, Option<Solver>) {
    let Strategy { dialogue, solvers, racer, .. } = Strategy::choose(&facts);
    (dialogue, solvers, racer)
}

#[test]
fn a_thin_border_keeps_the_dialogue_with_the_undivided_model_to_fall_back_on() {
    assert_eq!(plan(four_sectors(50)), (Some(Dialogue::Chosen), vec![InteriorPoint, Simplex], None));
}

#[test]
fn with_a_wider_border_the_ordering_of_the_undivided_model_decides() {
    assert!(Strategy::choose(&four_sectors(1_500)).needs_probe());
    assert_eq!(plan(probed(four_sectors(1_500), 0.1)), (None, vec![InteriorPoint, Simplex], None));
    assert_eq!(plan(probed(four_sectors(1_500), 1.0)).0, Some(Dialogue::Chosen));
}

#[test]
fn simplex_races_heavy_fill_and_on_one_thread_gets_as_long_as_interior_point_would_take() {
    let heavy = probed(four_sectors(10_000), 2.0);
    assert_eq!(plan(heavy.clone()), (None, vec![InteriorPoint, Simplex], Some(Simplex)));
    assert_eq!(plan(Facts { has_round_limit: true, ..heavy.clone() }).2, None);
    assert_eq!(plan(Facts { free_memory: 1 << 20, ..heavy.clone() }), (None, vec![Simplex], None));
    let alone = Strategy::choose(&Facts { threads: 1, ..heavy });
    assert_eq!((alone.solvers, alone.racer), (vec![Simplex, InteriorPoint, Simplex], None));
    assert_eq!(alone.budget, Some(Duration::from_secs(80)));
}

#[test]
fn a_small_model_is_divided_only_on_request() {
    let small = Facts { size: Size { rows: 100, columns: 200, entries: 600 }, ..four_sectors(5) };
    assert_eq!(plan(small.clone()), (None, vec![Simplex, InteriorPoint], None));
    let wish = Wish::Dialogue { dialogue: Dialogue::Asked, has_fallback: false };
    assert_eq!(plan(Facts { wish, ..small }), (Some(Dialogue::Asked), Vec::new(), None));
}

/// Four sectors with no rows of their own.
fn all_border(column_length: usize) -> Facts {
    let (rows, columns, mut random) = (3_000, 2_000, fastrand::Rng::with_seed(1));
    let mut lp =
        Lp::with_constraints(Sense::Maximise, (0..rows).map(|row| (format!("r{row}"), Interval::at_most(1.0))));
    for column in 0..columns {
        let entries = random.choose_multiple(0..rows, column_length).into_iter().map(|row| (row, 1.0));
        lp.push_activity(&format!("x{column}"), 1.0, Interval::NON_NEGATIVE, entries);
    }
    let division = Division {
        sectors: (0..4).map(|sector| format!("s{sector}")).collect(),
        sector_of_row: vec![None; rows],
        assigned_columns: (0..columns).map(|column| (column, column % 4)).collect(),
    };
    Facts { threads: 2, ..Facts::default() }.with_model(&division.split(&lp))
}

#[test]
fn a_large_border_is_given_up_unless_the_columns_fill_it_anyway() {
    assert_eq!([3, 200].map(|length| plan(all_border(length)).0), [None, Some(Dialogue::Chosen)]);
}
