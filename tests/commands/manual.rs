//! The commands of the manual, as they are written there.

use std::path::Path;
use std::process::Command;

use crate::workspace::{Ended, Workspace};

/// Runs the page's shell blocks in one shell. A line that ends otherwise than with 0 must say so itself.
fn follow(page: &str, folder: &str) {
    let text = std::fs::read_to_string(Path::new("..").join(page)).unwrap();
    let script: String = text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap()).collect();
    assert!(script.contains("counterplan "), "{page} has no commands");
    let (workspace, binary) = (Workspace::with(folder), Path::new(env!("CARGO_BIN_EXE_counterplan")));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    shell.args(["-ex", "-c", &script]).current_dir(workspace.path("")).env("PATH", path).env("COUNTERPLAN_WAIT", "60");
    Ended::of(&mut shell).expect(0);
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
