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
    assert_eq!((lp.objective[2], lp.bounds[1], lp.relaxed_integers), (30.0, Interval::FREE, 2));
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
        ("c: x <= y\nEnd", "expected a number"),
        ("c: x <= 2 y\nEnd", "expected the end"),
        ("c: x <= 2 + 3\nEnd", "expected the end"),
        ("c: x y <= 2\nEnd", "expected a sign"),
        ("c: 1,5 x <= 2\nEnd", "`1,5` is not a number"),
        ("c: nan x <= 2\nEnd", "neither a finite number"),
        ("c: 1 <= x >= 2\nEnd", "two sides"),
        ("c: x >= 1 c: x >= 2\nEnd", "already a constraint"),
        ("SOS\n s1: S1:: x:1\nEnd", "special ordered sets"),
        ("Semi-Continuous\n x\nEnd", "semi-continuous"),
        ("c: x >= 1\n", "without End"),
    ] {
        let error = parse(&Source::of(&format!("Min\n x\nSubject To\n{rest}"))).unwrap_err();
        assert!(error.line == Some(4) && error.cause.contains(cause), "{rest}: {error}");
    }
}

#[test]
fn a_name_that_looks_like_a_division_draws_a_warning() {
    let source = Source::of("Max\n x + y(m/s)\nst\n a: x/2 <= 2\nEnd");
    parse(&source).unwrap();
    assert_eq!(source.warned_lines(), [4]);
}

#[test]
fn the_lp_solve_dialect_is_named() {
    for text in ["max: 3x + 2y;\nc1: x + y <= 4;\n", "/* plan */\nmin: ;\n"] {
        assert!(parse(&Source::of(text)).unwrap_err().cause.contains("lp_solve"));
    }
}
