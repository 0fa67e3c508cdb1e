use super::*;
use crate::lp::Sense;

fn read(text: &str) -> Lp {
    parse(&Source::of(text)).unwrap()
}

fn names(names: &crate::Names) -> Vec<&str> {
    names.iter().collect()
}

#[test]
fn every_spelling_gives_the_same_model() {
    let clean = read("Maximize\n obj: 3 x + 2 y + 1\nSubject To\n c1: x + y <= 4\nBounds\n x <= 3\nEnd\n");
    assert_eq!((clean.sense, &clean.objective[..], clean.constant), (Sense::Maximise, &[3.0, 2.0][..], 1.0));
    for text in [
        "MAXIMUM 3x+2y+1 s.t. x+y=<4 bound x<3 END",
        "\\ note\nmax\nobj :\n+3\nx\n+2 y\n+1\nsuch that\nc1:\n+1 x\n+1 y\n<= 4\nbounds\n0 <= x <= 3\n0 <= y <= +inf\nend",
        "Maximise\n x + 2 * x - -2 y + 1\nSubject To:\n 5 >= x + y + 1 \\ note\nBounds\n 3 >= x\nsemi\nEnd",
    ] {
        assert_eq!(Lp { objective_name: "obj".into(), ..read(text) }, clean, "{text}");
    }
}

#[test]
fn names_may_look_like_keywords_numbers_or_sums() {
    let lp = read(
        "Min\n inflow + 2 end + 3e1 e1 + x[a-b,1] + w(1,2)#;\nst\n bin: bin + st >= 1\n gen + end >= 1\nBounds\n end free\nGenerals\n bin\n gen\nEnd",
    );
    assert_eq!(names(&lp.activities), ["inflow", "end", "e1", "x[a-b,1]", "w(1,2)#;", "bin", "st", "gen"]);
    assert_eq!(names(&lp.constraints), ["bin", "c2"]);
    assert_eq!((lp.objective[2], lp.bounds[1], lp.integers.len()), (30.0, Interval::FREE, 2));
}

#[test]
fn ranges_binaries_and_bound_only_variables_are_read() {
    let lp = read("Min\nobj:\nst\n r: -1 <= x - y <= 2\n c3: y = 1\n y >= 0\nBounds\n -inf <= z <= 5\nBinary\n y\nEnd");
    assert_eq!(lp.sides[0], Interval::new(-1.0, 2.0));
    assert_eq!(names(&lp.constraints), ["r", "c3", "c3_"]);
    assert_eq!(lp.bounds, [Interval::NON_NEGATIVE, Interval::new(0.0, 1.0), Interval::at_most(5.0)]);
}

#[test]
fn what_cannot_be_read_is_refused_with_its_line() {
    for (rest, cause) in [
        ("c: x + [ x ^ 2 ] <= 1\nEnd", "nonlinear"),
        ("c: x * y <= 1\nEnd", "nonlinear"),
        ("c: b = 1 -> x <= 1\nEnd", "indicator"),
        ("c: 2(x+y) <= 1\nEnd", "do not multiply out"),
        ("c: x / 2 <= 1\nEnd", "cannot divide"),
        ("c: 1/2 x <= 1\nEnd", "cannot divide"),
        ("c: x/2 <= 1\nEnd", "`x/2` looks like a formula"),
        ("c: 3y/(2) <= 1\nEnd", "looks like a formula"),
        ("c: y(1)/x <= 1\nEnd", "looks like a formula"),
        ("c: 2×x <= 1\nEnd", "looks like a formula"),
        ("c: abs(x) <= 1\nEnd", "looks like a formula"),
        ("c: x² <= 1\nEnd", "looks like a formula"),
        ("General X\nEnd", "`X` is in neither"),
        ("c: north-a+north-b <= 1\nEnd", "`north-a` could be one name"),
        ("Bounds x <= -1\nEnd", "negative upper bound"),
        ("c: 3 north-x + north-y <= 1\nEnd", "`north-x` could be one name"),
        ("c: 3 y-1 + y-2 <= 1\nEnd", "`y-1` could be one name"),
        ("c: 1_a + 2_a <= 1\nEnd", "`1_a` could be one name"),
        ("c: x <= y\nEnd", "expected a number"),
        ("c: x <= 2 y\nEnd", "expected the end"),
        ("c: x <= 2 + 3\nEnd", "expected the end"),
        ("c: x y <= 2\nEnd", "expected a sign"),
        ("c: 1,5 x <= 2\nEnd", "`1,5` is not a number"),
        ("c: nan x <= 2\nEnd", "neither a finite number"),
        ("c: 1 <= x >= 2\nEnd", "two sides"),
        ("Bounds y-x <= 2\n y <= 3\nEnd", "expected a sign or a comparison"),
        ("Bounds 2y <= 2\n 3y >= 1\nEnd", "expected a variable"),
        ("SOS\n s1: S1:: x:1\nEnd", "special ordered sets"),
        ("Semi-Continuous\n x\nEnd", "semi-continuous"),
        ("c: x >= 1\n", "without End"),
    ] {
        let error = parse(&Source::of(&format!("Min\n x\nSubject To\n{rest}"))).unwrap_err();
        assert!(error.line == Some(4) && error.cause.contains(cause), "{rest}: {error}");
    }
}

#[test]
fn a_slash_that_cannot_be_a_division_is_part_of_a_name() {
    assert_eq!(reading("Max\n y(m/2) + km/h + max(a)\nEnd"), ("y(m/2) km/h max(a)".into(), vec![]));
    assert_eq!(reading("\\ SCIP STATISTICS\nMax\n +2 sales_2020/21\nEnd"), ("sales_2020/21".into(), vec![]));
}

/// The columns' names, and the lines with a warning.
fn reading(text: &str) -> (String, Vec<usize>) {
    let source = Source::of(text);
    (names(&parse(&source).unwrap().activities).join(" "), source.warned_lines())
}

#[test]
fn a_hyphen_is_a_minus_unless_the_file_shows_that_it_is_part_of_a_name() {
    let text = "Max\n 3 north-x + 2 north-y\nst\n c: north-x + north-y <= 4\n";
    assert_eq!(reading(&format!("\\ LP format - for model browsing.\n{text}End")), ("north-x north-y".into(), vec![3]));
    assert_eq!(reading(&format!("{text}Bounds\n north-x <= 3\nEnd")), ("north-x north-y".into(), vec![2]));
    assert_eq!(reading(&format!("\\ SCIP STATISTICS\n{text}End")), ("north-x north-y".into(), vec![3]));
    assert_eq!(reading("Max\n x-y\nst\n c: x+y <= 4\nEnd"), ("x y".into(), vec![]));
    assert_eq!(reading("Max\n x\nst\n c: x+y-slack = 4\n y <= 1\nEnd"), ("x y slack".into(), vec![]));
    assert_eq!(reading("Max\n 3x-2y\nst\n x-y<=4\nEnd"), ("x y".into(), vec![]));
    let edited = Source::of("\\ LP format - for model browsing.\nMax\n x + y\nst\n c: x-y <= 4\nEnd");
    assert_eq!(parse(&edited).unwrap_err().line, Some(5));
}

#[test]
fn a_name_may_start_with_a_digit() {
    assert_eq!(reading("Max\n 3 1st + 2e1 2nd\nst\n 1st + 2nd <= 4\nEnd"), ("1st 2nd".into(), vec![2]));
    let lp = read("Max\n 1st-aim: x\nst\n 0_link: x <= 4\n my-row:2x <= 1\n 2e5x: x <= 2\nEnd");
    assert_eq!((&*lp.objective_name, names(&lp.constraints)), ("1st-aim", vec!["0_link", "my-row", "2e5x"]));
}

#[test]
fn a_repeated_row_name_gets_its_position() {
    let source = Source::of("Max\n x\nst\n c: x <= 1\n c: x <= 2\n c#2: x <= 3\nEnd");
    assert_eq!(names(&parse(&source).unwrap().constraints), ["c", "c#2_", "c#2"]);
    assert_eq!(source.warned_lines(), [5]);
}

#[test]
fn lazy_rows_bind_and_user_cuts_do_not() {
    let source = Source::of("Max\n x\nst\nLazy Constraints 2\n 3 x <= 1\nUser Cuts\n x <= 0\nEnd");
    assert_eq!(parse(&source).unwrap().sides, [Interval::at_most(1.0), Interval::FREE]);
    assert_eq!(source.warned_lines(), [7]);
}

#[test]
fn objectives_are_added_up_by_weight_unless_their_priorities_differ() {
    let text = "Maximize multi-objectives\n a: Priority=2 Weight=1 AbsTol=1e-06 RelTol=0\n 3 x + 1\n none: Priority=3\n\
                b: Priority=2 Weight=-0.5\n x\nSubject To\n c: x <= 1\nEnd";
    assert_eq!((read(text).objective, read(text).constant), (vec![2.5], 1.0));
    let error = parse(&Source::of(&text.replace("b: Priority=2", "b: Priority=-1"))).unwrap_err();
    assert!(error.line == Some(5) && error.cause.contains("different priorities"), "{error}");
}

#[test]
fn a_constant_is_taken_from_a_comment_only_in_glpks_own_file() {
    let model = "Minimize\n obj: - 3 x\n\\* constant term = -2.5 *\\\n\nSubject To\n c: + x <= 3\nEnd";
    for (opening, constant) in [("\\* Problem: Unknown *\\", -2.5), ("\\ edited", 0.0)] {
        let source = Source::of(&format!("{opening}\n{model}"));
        assert_eq!((parse(&source).unwrap().constant, source.warned_lines()), (constant, vec![4]));
    }
}

#[test]
fn or_tools_leaves_out_only_the_lower_bounds_that_are_infinite() {
    let model = "Minimize\n x + y\nSubject to\n c: x + y >= -4\nBounds\n x <= 6\n 0 <= y\nEnd";
    let source = Source::of(&format!("\\ Generated by MPModelProtoExporter\n{model}"));
    assert_eq!(parse(&source).unwrap().bounds, [Interval::at_most(6.0), Interval::NON_NEGATIVE]);
    assert_eq!(source.warned_lines(), [7]);
    assert_eq!(parse(&Source::of(model)).unwrap().bounds[0], Interval::new(0.0, 6.0));
}

#[test]
fn the_lp_solve_dialect_is_named() {
    for text in ["max: 3x + 2y;\nc1: x + y <= 4;\n", "/* plan */\nmin: ;\n"] {
        assert!(parse(&Source::of(text)).unwrap_err().cause.contains("lp_solve"));
    }
}
