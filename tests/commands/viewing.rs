//! The report's files, the live page's server, and `watch`. A browser looks at the pages in `tests/deployment`.

use rustix::process::Signal;

use crate::workspace::{ENDLESS, Workspace, assert_near};

#[test]
fn a_report_is_rebuilt_as_it_was_and_the_economys_accounts_add_up() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("solve economy.toml --agents each --out out").expect(0);
    let report = workspace.read("out/report.html");
    std::fs::remove_file(workspace.path("out/report.html")).unwrap();
    workspace.run("report out").expect(0);
    workspace.run("report out").expect(1).says(&["--overwrite"]);
    assert!(report == workspace.read("out/report.html") && report.contains("factor[manpower,1]"));
    let plan = workspace.figures("out/plan.csv", &["activity"], "level");
    let account =
        |column: &str, key: &str| workspace.figures("out/economy_plan.csv", &["product", "period"], column)[key];
    assert_near(account("production", "coal 2"), plan["mine[2]"] + plan["new_mine[1]"]);
    assert_near(account("investment", "coal 1"), plan["new_mine[1]"]);
    assert_near(account("exports", "cloth 2"), plan["export_cloth[2]"]);
    workspace.edit("out/rounds.jsonl", "{\"round\":2,", "{\"round\":2");
    workspace.run("report out").expect(1).says(&["rounds.jsonl, line 2"]);
    workspace.run("report out out").expect(2);
    workspace.write("mine/report.html", "mine");
    workspace.run("example growth").expect(0);
    workspace
        .run("growth --inputs growth/inputs.csv --outputs growth/outputs.csv --out mine")
        .expect(1)
        .says(&["report.html"]);
}

#[test]
fn the_report_of_ten_thousand_rounds_is_small() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("solve economy.toml --method fictitious-play --gap 0 --agents 1 --out out").expect(5);
    assert!(workspace.rounds("out") == 10_000 && workspace.read("out/report.html").len() < 3_000_000);
}

#[test]
fn watch_follows_a_centre_to_its_end_and_needs_a_certificate_like_an_agent() {
    let workspace = Workspace::with("examples/two-plants");
    workspace.run("split plants.lp --out .").expect(0);
    workspace.run("certify centre.toml --host 127.0.0.1 --out keys").expect(0);
    let (centre, url) = workspace.start_centre(&format!("centre.toml --tls keys/centre {ENDLESS} --pace 0.05"));
    workspace.run(&format!("watch {}", url.replace("https", "http"))).expect(1).says(&["no certificate"]);
    let mut watcher = workspace.start(&format!("watch {url} --tls keys/sectors/sector-1"));
    watcher.await_line("awaited: sector-1, sector-2");
    let agent = |name: &str| {
        workspace.start(&format!("sector-agent sectors/{name}.mps --centre {url} --tls keys/sectors/{name}"))
    };
    let (_first, second) = (agent("sector-1"), agent("sector-2"));
    workspace.await_rounds("out", 3);
    drop(second);
    watcher.await_line("lost: sector-2");
    centre.signal(Signal::TERM);
    let seen = watcher.end().expect(5).stdout;
    assert!(seen.contains("\n      3 ") && seen.contains("Status: stopped"), "{seen}");
    centre.end().expect(5);
}
