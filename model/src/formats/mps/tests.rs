use super::*;
use crate::Interval;

const INF: f64 = f64::INFINITY;

/// A model with the rows `c` and `d` and the columns `x` and `y`. `rest` starts at line 9.
fn with(rest: &str) -> Source {
    Source::of(&format!("NAME\nROWS\n N obj\n L c\n E d\nCOLUMNS\n x obj 1 c 1\n y c 2 d 1D1\n{rest}ENDATA\n"))
}

fn refusal(source: &Source) -> (usize, String) {
    let error = parse(source).unwrap_err();
    (error.line.unwrap(), error.cause)
}

#[test]
fn ranges_follow_the_row_type() {
    let sides = |ranges: &str| parse(&with(&format!("RHS\n c 5 d 5\nRANGES\n{ranges}\n"))).unwrap().sides;
    assert_eq!(sides(" r c -2 d 2"), [Interval::new(3.0, 5.0), Interval::new(5.0, 7.0)]);
    assert_eq!(sides(" d -2"), [Interval::at_most(5.0), Interval::new(3.0, 5.0)]);
}

#[test]
fn bounds_take_the_documented_reading() {
    for (lines, lower, upper, warned) in [
        (" UP b x -1", -INF, -1.0, vec![10]),
        (" UP b x -1\n LO b x -4", -4.0, -1.0, vec![]),
        (" UP b x -5e-17", 0.0, -5e-17, vec![]),
        (" UP x 3\n MI x", -INF, 3.0, vec![]),
        (" UP b x 1e30", 0.0, INF, vec![]),
        (" UP b x 2\n UP b x 3", 0.0, 3.0, vec![11]),
        (" UP b x 2\n UP other x 3", 0.0, 2.0, vec![11]),
        (" BV x 1", 0.0, 1.0, vec![]),
        (" LI b x 2", 2.0, INF, vec![]),
        (" fr b x", -INF, INF, vec![]),
    ] {
        let source = with(&format!("BOUNDS\n{lines}\n"));
        assert_eq!(parse(&source).unwrap().bounds[0], Interval::new(lower, upper), "{lines}");
        assert_eq!(source.warned_lines(), warned, "{lines}");
    }
}

#[test]
fn scattered_and_repeated_entries_are_summed_with_a_warning() {
    let source = with(" x c 4\n");
    let lp = parse(&source).unwrap();
    assert_eq!((lp.matrix.times(&[1.0, 0.0]), lp.matrix.times(&[0.0, 1.0])), (vec![5.0, 0.0], vec![2.0, 10.0]));
    assert_eq!(source.warned_lines(), [9]);
}

#[test]
fn objname_picks_the_objective_and_other_n_rows_are_free() {
    let text = "OBJSENSE\n MAX\nOBJNAME\n b\nROWS\n N a\n N b\nCOLUMNS\nx a 1 b 2\nRHS\nRHS b 7\nENDATA";
    let lp = parse(&Source::of(text)).unwrap();
    assert_eq!(
        (lp.sense, lp.objective, lp.constant, lp.sides),
        (Sense::Maximise, vec![2.0], -7.0, vec![Interval::FREE])
    );
}

#[test]
fn pulps_comment_sets_the_sense() {
    assert_eq!(parse(&Source::of(&format!("*SENSE:Maximize\n{}", with("").text()))).unwrap().sense, Sense::Maximise);
}

#[test]
fn a_dollar_starts_a_comment_unless_it_starts_a_name() {
    let text = "ROWS\n N obj $ cost\n L $c\nCOLUMNS\n $x obj 1 $c 2 $ both\n y obj 0 $empty column\n\
                RHS\n r $c 4 $ at most\nBOUNDS\n UP b $x 3 $ a b c\nENDATA";
    let lp = parse(&Source::of(text)).unwrap();
    assert_eq!((lp.matrix.times(&[1.0, 1.0]), lp.sides[0].upper, lp.bounds[0].upper), (vec![2.0], 4.0, 3.0));
}

#[test]
fn glpks_constant_has_glpks_sign_and_a_warning() {
    let plain = with("RHS\n r obj 5\n");
    let by_glpk = Source::of(&format!("* Problem:\n* Class:      LP\n* Format:     Free MPS\n{}", plain.text()));
    assert_eq!((parse(&plain).unwrap().constant, plain.warned_lines()), (-5.0, vec![]));
    assert_eq!((parse(&by_glpk).unwrap().constant, by_glpk.warned_lines()), (5.0, vec![13]));
}

#[test]
fn a_column_that_only_bounds_names_is_added_with_a_warning() {
    let source = with("BOUNDS\n LO b xx 1\n UP b xx 2\n BV b spare\n");
    let lp = parse(&source).unwrap();
    assert_eq!((&lp.bounds[2..], lp.matrix.columns()), (&[Interval::new(1.0, 2.0), Interval::new(0.0, 1.0)][..], 4));
    assert_eq!(source.warned_lines(), [10, 12]);
}

#[test]
fn lazy_rows_bind_and_user_cuts_do_not() {
    let source = Source::of(
        "ROWS\n N obj\nLAZYCONS\n L a\nLAZYCONS 2\n G b\nUSERCUTS\n L c\nCOLUMNS\n x a 1 b 1\n x c 1\nRHS\n r a 2 c 1\nENDATA",
    );
    assert_eq!(parse(&source).unwrap().sides, [Interval::at_most(2.0), Interval::NON_NEGATIVE, Interval::FREE]);
    assert_eq!(source.warned_lines(), [8]);
}

#[test]
fn the_objectives_of_the_highest_priority_are_added_up_by_weight() {
    let source = Source::of(
        "ROWS\n N low 1 1 0 0\n N a 2 1 0 0\n N b 2 -0.5 0 0\nCOLUMNS\n x a 3 b 1\n x low 9\nRHS\n r b -4\nENDATA",
    );
    let lp = parse(&source).unwrap();
    assert_eq!((lp.objective, lp.constant, source.warned_lines()), (vec![2.5], -2.0, vec![3, 2]));
}

#[test]
fn fixed_names_may_hold_spaces() {
    let text = "NAME          TWO WORDS\nROWS\n N  COST\n G  ROW 1\nCOLUMNS\n    COL A     COST                1.   ROW 1               2.\n\
                RHS\n              ROW 1               4.\nENDATA\n";
    let lp = parse(&Source::of(text)).unwrap();
    assert_eq!((&lp.activities[0], &lp.constraints[0], lp.sides[0]), ("COL A", "ROW 1", Interval::at_least(4.0)));
    assert_eq!(refusal(&Source::of(&text.replace("4.", "x."))), (8, "`x.` is not a number".into()));
}

#[test]
fn what_cannot_be_read_is_refused_with_its_line() {
    for (rest, line, cause) in [
        (" z c NaN\n", 9, "not a number"),
        (" z c inf\n", 9, "too large"),
        (" z e 1\n", 9, "`e` is not declared"),
        (" z c\n", 9, "expected a column's name"),
        ("RHS\n r d 1e30\n", 10, "infinite"),
        ("BOUNDS\n SC b x 1\n", 10, "semi-continuous"),
        ("QUADOBJ\n x x 1\n", 9, "quadratic"),
        ("QCMATRIX c\n x x 1\n", 9, "quadratic"),
        ("SOS\n S1 s\n", 9, "special ordered sets"),
        ("BOUND\n", 9, "not a section"),
        ("ENDATA\nQUADOBJ\n", 10, "quadratic"),
    ] {
        let (found_line, found) = refusal(&with(rest));
        assert!(found_line == line && found.contains(cause), "{rest}: line {found_line}, {found}");
    }
    assert_eq!(refusal(&Source::of("ROWS\n N obj\nCOLUMNS\n x obj 1\n")), (4, "the file ends without ENDATA".into()));
}

#[test]
fn a_written_model_reads_back_the_same() {
    let sides = [Interval::new(0.5, 2.0), Interval::new(-8.0, 1.0), Interval::FREE, Interval::exactly(1e-9)];
    let mut lp = Lp::with_constraints(Sense::Maximise, ["objective", "b", "c", "RHS"].into_iter().zip(sides));
    (lp.constant, lp.objective_name) = (0.1, "profit".into());
    let bounds = [Interval::FREE, Interval::at_most(-1.0), Interval::new(0.0, -1.0), Interval::exactly(1.0 / 3.0)];
    for (column, bounds) in bounds.into_iter().enumerate() {
        lp.push_activity(&format!("x{column}"), column as f64, bounds, [(column, 1e17 * column as f64)]);
    }
    let mut text = Vec::new();
    write(&lp, "a title", &mut text).unwrap();
    assert_eq!(parse(&Source::of(std::str::from_utf8(&text).unwrap())).unwrap(), lp);
}

#[test]
fn mended_names_stay_apart() {
    let names = writable_names(&["a b", "a_b", "c"].into_iter().collect());
    assert_eq!(names.iter().collect::<Vec<_>>(), ["a_b_", "a_b", "c"]);
}
