//! Runs the commands of the manual as they are written there, and compares their output with what the manual shows.

use std::path::Path;
use std::process::Command;

use crate::workspace::{Ended, Workspace};

/// Separates the output of one shell block from that of the next.
const SEPARATOR: &str = "--- end of block ---";

/// Runs the page's `sh` blocks in one shell, and fails if a command does. A `text` block is an excerpt from the output of
/// the `sh` block before it: each of its lines must have been printed, on either stream.
fn follow(page: &str, folder: &str) {
    let text = std::fs::read_to_string(Path::new("..").join(page)).unwrap();
    let (mut scripts, mut shown) = (Vec::new(), Vec::new());
    for (language, block) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        match language {
            "sh" => scripts.push(format!("{block}echo '{SEPARATOR}'\n")),
            "text" => shown.extend(block.lines().filter(|line| !line.is_empty()).map(|line| (scripts.len() - 1, line))),
            _ => {}
        }
    }
    assert!(!shown.is_empty(), "{page} shows no output");
    let (workspace, binary) = (Workspace::with(folder), Path::new(env!("CARGO_BIN_EXE_counterplan")));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    shell.args(["-e", "-c", &format!("exec 2>&1\n{}", scripts.concat())]);
    shell.current_dir(workspace.path("")).env("PATH", path).env("COUNTERPLAN_WAIT", "60");
    let output = Ended::of(&mut shell).expect(0).stdout;
    let printed: Vec<&str> = output.split(SEPARATOR).collect();
    for (block, line) in shown {
        let is_printed = printed[block].lines().any(|other| same_line(line, other));
        assert!(is_printed, "{page} shows `{line}`, but its commands print:\n{}", printed[block]);
    }
}

/// Words must be equal, and figures equal to five digits. A figure in seconds may differ, and `...` stands for the rest
/// of the line.
fn same_line(shown: &str, printed: &str) -> bool {
    let words = |line: &str| {
        let words = line.split(|c: char| c.is_whitespace() || ",;()%".contains(c)).filter(|word| !word.is_empty());
        Vec::from_iter(words.map(str::to_owned))
    };
    let (mut shown, mut printed) = (words(shown), words(printed));
    if shown.pop_if(|last| last == "...").is_some() {
        printed.truncate(shown.len());
    }
    let same_word = |at: usize| match [&shown[at], &printed[at]].map(|word| word.trim_end_matches('.').parse::<f64>()) {
        [Ok(_), Ok(_)] if shown.get(at + 1).is_some_and(|unit| unit == "s") => true,
        [Ok(shown), Ok(printed)] => (shown - printed).abs() <= 1e-5 * shown.abs().max(0.1),
        _ => shown[at] == printed[at],
    };
    shown.len() == printed.len() && (0..shown.len()).all(same_word)
}

#[test]
fn a_shown_line_may_differ_only_in_rounding_and_time() {
    let printed = "timber  4.9999999 (6 rounds, 0.11 s)";
    for shown in ["timber 5 (6 rounds, 2.5 s)", "timber 5 ..."] {
        assert!(same_line(shown, printed), "{shown}");
    }
    for shown in ["timber 5.001 ...", "paint 5 ...", "timber 5", "timber 5 (7 rounds, 0.11 s)"] {
        assert!(!same_line(shown, printed), "{shown}");
    }
}

#[test]
fn the_tutorial_works() {
    follow("docs/tutorial.md", "scripts");
}

#[test]
fn the_tools_pages_and_examples_work() {
    for page in ["docs/tables.md", "docs/plan-frame.md", "docs/growth.md", "docs/stages.md", "docs/integers.md"] {
        follow(page, "scripts");
    }
    for example in ["tables", "india-frame", "growth", "stages", "two-plants", "three-sectors", "newsvendor"]
        .map(|name| format!("examples/{name}"))
    {
        follow(&format!("{example}/README.md"), &example);
    }
}

#[test]
fn every_help_has_an_example() {
    let (workspace, mut commands, mut seen) = (Workspace::with("scripts"), vec![String::new()], 0);
    while let Some(command) = commands.pop() {
        let help = workspace.run(&format!("{command} --help")).expect(0).stdout;
        assert!(
            help.contains("Example:")
                && help.split("Example:").nth(1).unwrap().contains(&format!("counterplan{command} ")),
            "{command}"
        );
        let listed =
            help.split("Commands:\n").skip(1).flat_map(|list| list.lines().take_while(|line| !line.is_empty()));
        let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
        commands.extend(names.filter(|&name| name != "help").map(|name| format!("{command} {name}")));
        seen += 1;
    }
    assert!(seen > 25);
}
