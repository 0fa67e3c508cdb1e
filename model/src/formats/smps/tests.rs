use super::*;
use crate::Interval;

/// Stock is bought in the first period, and sold in the two that follow.
const CORE: &str = "NAME shop\nROWS\n N cost\n L room\n L early\n N note\n L late\nCOLUMNS\n buy cost 1 room 1\n buy early -1\n\
    a cost -2 early 1\n a late 1 note 1\n b cost -3 late 1\nRHS\n limits room 9 late 4\nRANGES\n widths late 10\nENDATA";
const TIME: &str = "TIME shop\nPERIODS\n buy cost one\n a early two\n b late three\nENDATA";

fn attempt(time: &str, stoch: &str, sample: Option<Sample>) -> Result<(Lp, Division)> {
    parse([&Source::of(CORE), &Source::of(time), &Source::of(&format!("STOCH shop\n{stoch}\nENDATA"))], sample)
}

fn read(stoch: &str) -> (Lp, Division) {
    attempt(TIME, stoch, None).unwrap()
}

fn upper_sides(lp: &Lp) -> Vec<f64> {
    lp.sides.iter().map(|sides| sides.upper).collect()
}

#[test]
fn the_three_sections_describe_the_same_tree() {
    let (lp, division) =
        read("INDEP DISCRETE\n RHS early 1 two 0.25\n RHS early 2 two 0.75\n limits late 5 0.5\n limits late 6 0.5");
    assert_eq!(upper_sides(&lp), [9.0, 1.0, 2.0, 5.0, 6.0, 5.0, 6.0]);
    assert_eq!((lp.sides[3], &lp.activities[2]), (Interval::new(-5.0, 5.0), "a@scenario-3"));
    assert_eq!(lp.objective, [1.0, -0.5, -1.5, -0.375, -0.375, -1.125, -1.125]);
    assert_eq!(lp.matrix.times(&[1.0, 10.0, 20.0, 0.0, 0.0, 0.0, 100.0]), [1.0, 9.0, 19.0, 10.0, 10.0, 20.0, 120.0]);
    assert_eq!(division.sector_of_row, [None, Some(0), Some(2), Some(0), Some(1), Some(2), Some(3)]);
    for stoch in [
        "BLOCKS DISCRETE ADD\n BL u two 0.25\n RHS early 1\n BL v three 0.5\n RHS late 1\n BL u two 0.75\n RHS early 2\n\
         BL v three 0.5\n RHS late 2 note 7",
        "SCENARIOS\n SC scenario-1 'ROOT' 0.125 one\n rhs early 1 late 5\n SC scenario-2 scenario-1 0.125 three\n rhs late 6\n\
         SC scenario-3 scenario-1 0.375 two\n rhs early 2\n SC scenario-4 scenario-3 0.375 three\n rhs early 2 late 6",
    ] {
        assert_eq!(read(stoch), (lp.clone(), division.clone()), "{stoch}");
    }
}

#[test]
fn a_block_repeats_its_first_outcome_and_may_tell_of_later_periods() {
    let (lp, _) = read("BLOCKS\n BL u two 0.5\n RHS early 1 late 7\n BL u two 0.5\n RHS early 2");
    assert_eq!(upper_sides(&lp), [9.0, 1.0, 2.0, 7.0, 7.0]);
}

#[test]
fn every_kind_of_figure_can_be_random() {
    let (lp, _) = read(
        "SCENARIOS\n SC s ROOT 0.5 three\n b cost -8\n buy late 2\n a late 0\n widths late 1\n FX any b 3\n RHS cost 6\n\
         SC t ROOT 0.5 three",
    );
    assert_eq!((&lp.objective[2..], lp.constant), (&[-4.0, -1.5][..], -3.0));
    assert_eq!((lp.sides[2], lp.bounds[2]), (Interval::new(3.0, 4.0), Interval::exactly(3.0)));
    assert_eq!(lp.matrix.times(&[1.0, 10.0, 0.0, 0.0])[2..], [2.0, 10.0]);
}

#[test]
fn an_explicit_time_file_gives_the_same_periods() {
    let time = "TIME\nPERIODS EXPLICIT\n one\n two\n three\nROWS\n late three\n room one\n early two\n cost one\n\
                COLUMNS\n buy one\n b three\n a two\nENDATA";
    let stoch = "INDEP DISCRETE MULTIPLY\n b cost 1 0.5\n b cost 2 0.5";
    assert_eq!(attempt(time, stoch, None).unwrap(), read(stoch));
}

#[test]
fn probabilities_stand_within_a_thousandth_and_are_scaled_up_to_two_hundredths() {
    for (each, sum) in [(0.333, 0.999), (0.3336, 1.0008), (0.332, 1.0), (0.33, 1.0), (0.34, 1.0)] {
        let outcomes = String::from_iter((1..=3).map(|value| format!("\n RHS late {value} {each}")));
        let (lp, _) = read(&format!("INDEP DISCRETE{outcomes}"));
        assert!((lp.objective[2..].iter().sum::<f64>() / -3.0 - sum).abs() < 1e-12, "{each}");
    }
}

#[test]
fn the_habits_of_published_files_change_nothing() {
    let plain = read("SCENARIOS\n SC s ROOT 0.5 two\n RHS early 1\n SC t s 0.5 three\n RHS late 2");
    let spaced = TIME.replace("two", "\tStage 1").replace("three", "Stage 10");
    let explicit = " TIME\n PERIODS\n  one\n  day 2\n  three\n ROWS\n  room one\n  early day 2\n  late three\n COLUMNS\n  \
                    buy one\n  a day 2\n  b three\n ENDATA";
    for (time, [two, three], rhs, end) in [
        (&*spaced, ["Stage 1", "Stage 10"], "RHS", ""),
        (explicit, ["day 2", "three"], "RHS1", "ENDDATA"),
        (TIME, ["TWO", "Three"], "RIGHT", "ENDATA\nWritten in 1994"),
    ] {
        let stoch =
            format!("SCENARIOS\n SC s ROOT 0.5 {two}\n {rhs} early 1\n SC t s 0.5 {three}\n {rhs} late 2\n{end}");
        assert_eq!(attempt(time, &stoch, None).unwrap(), plain, "{stoch}");
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_line() {
    for (stoch, line, cause) in [
        ("INDEP DISCRETE\n RHS lat 1 1", 3, "`lat` is not a row"),
        ("INDEP DISCRETE\n bye late 1 1", 3, "`bye` is not a column"),
        ("INDEP DISCRETE\n RHS late 1 four 1", 3, "`four` is not a period"),
        ("INDEP DISCRETE\n RHS late 1 0.5\n RHS late 2 0.4", 3, "add up to 0.9"),
        ("INDEP DISCRETE\n RHS late 1 0.5\n RHS late 2 0.479", 3, "add up to 0.979"),
        ("INDEP DISCRETE\n RHS late 1 one 0.5\n RHS late 2 one 0.5", 3, "nothing can be random"),
        ("INDEP DISCRETE\n RHS late 1 1\nENDATA\n RHS early 1 1", 5, "after ENDATA"),
        ("INDEP DISCRETE\n RHS late 1 1.5", 3, "no probability"),
        ("INDEP DISCRETE\n RHS room 1 0.5\n RHS room 2 0.5", 3, "cannot be random"),
        ("INDEP DISCRETE\n RHS early 1 three 0.5\n RHS early 2 three 0.5", 3, "as late as three"),
        ("INDEP DISCRETE\n b early 1 1", 3, "of the earlier two"),
        ("INDEP DISCRETE\n a late 1e30 1", 3, "too large"),
        ("INDEP DISCRETE\n RHS late 1 1\nBLOCKS\n BL u two 1\n RHS late 2", 5, "a distribution already"),
        ("INDEP GAMMA\n RHS late 1 1", 2, "GAMMA is not supported"),
        ("INDEP NORMAL\n RHS late 1 -1", 3, "variance"),
        ("BLOCKS\n RHS late 1", 3, "expected BL"),
        ("CHANCE\n G late 0.9", 2, "CHANCE is not supported"),
        ("SCENARIOS\n SC s t 1 two", 3, "no scenario `t`"),
        ("SCENARIOS\n SC s ROOT 0.5 two\n SC s ROOT 0.5 two", 4, "is taken"),
        ("SCENARIOS\n SC s ROOT 1 three\n RHS early 3", 4, "before it branches off"),
        ("SCENARIOS\n SC s ROOT 1 two\nINDEP\n RHS late 1 1", 4, "cannot stand beside"),
    ] {
        let error = attempt(TIME, stoch, None).unwrap_err();
        assert!(error.line == Some(line) && error.cause.contains(cause), "{stoch}: {error}");
    }
    for (periods, cause) in [
        (" buy room one\n a late two", "`a` of two enters the row `early`"),
        (" a early one\n buy room two", "begins before"),
        (" buy room one\n a early one", "already a period"),
    ] {
        let error = attempt(&format!("TIME\nPERIODS\n{periods}\nENDATA"), "", None).unwrap_err();
        assert!(error.line == Some(4) && error.cause.contains(cause), "{periods}: {error}");
    }
}

#[test]
fn a_tree_past_the_limit_is_refused_with_the_offer_of_a_sample() {
    let many = |row: &str| String::from_iter((0..400).map(|value| format!(" RHS {row} {value} 0.0025\n")));
    let stoch = format!("INDEP DISCRETE\n{}{}", many("early"), many("late"));
    let error = attempt(TIME, &stoch, None).unwrap_err();
    assert!(error.cause.contains("160000 scenarios") && error.hint.unwrap().contains("--scenarios N --seed S"));
    for scenarios in [1, 2, 7, 100] {
        let (lp, division) = attempt(TIME, &stoch, Some(Sample { scenarios, seed: 1 })).unwrap();
        assert_eq!(division.sectors.len(), scenarios as usize);
        assert!((lp.objective.iter().sum::<f64>() + 4.0).abs() < 1e-12, "each period's weights add up to one");
        assert!(scenarios != 100 || lp.bounds.len() == 111, "it branches ten ways twice");
    }
}

#[test]
fn draws_follow_their_distributions() {
    for (stoch, mean, variance) in [
        ("INDEP NORMAL\n RHS late 5 three 4", 5.0, 4.0),
        ("INDEP UNIFORM ADD\n RHS late 0 6", 7.0, 3.0),
        ("INDEP DISCRETE\n RHS late 0 0.8\n RHS late 5 0.2", 1.0, 4.0),
        ("SCENARIOS\n SC s ROOT 0.8 three\n RHS late 0\n SC t s 0.2 three\n RHS late 5", 1.0, 4.0),
    ] {
        let (lp, _) = attempt(TIME, stoch, Some(Sample { scenarios: 20_000, seed: 3 })).unwrap();
        let draws = || lp.objective.iter().zip(upper_sides(&lp)).skip(2).map(|(cost, side)| (cost / -3.0, side));
        let found: f64 = draws().map(|(weight, side)| weight * side).sum();
        let spread: f64 = draws().map(|(weight, side)| weight * (side - found).powi(2)).sum();
        assert!((found - mean).abs() < 0.06 && (spread - variance).abs() < 0.2, "{stoch}: {found} {spread}");
    }
}

#[test]
fn a_seed_gives_the_same_sample_in_every_release() {
    let (lp, _) = attempt(TIME, "INDEP UNIFORM\n RHS late 0 1", Some(Sample { scenarios: 2, seed: 7 })).unwrap();
    assert_eq!(upper_sides(&lp)[2..], [0.773381802821399, 0.2224859770550386]);
}
