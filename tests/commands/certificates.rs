//! Certificates for owners who share nothing.

use crate::workspace::{ENDLESS, Workspace};

fn two_plants() -> Workspace {
    let workspace = crate::workspace::two_plants();
    workspace.run("keys authority --out authority").expect(0);
    workspace
}

/// The issuer gets only the request, and sends back only certificates.
fn apply(workspace: &Workspace, folder: &str, role: &str) {
    let made = workspace.run(&format!("keys request --out {folder} --overwrite")).expect(0).stderr;
    workspace.write("inbox.csr", workspace.read(&format!("{folder}/request.csr")));
    let signed = workspace.run(&format!("keys sign inbox.csr --authority authority {role} --out outbox --overwrite"));
    signed.expect(0).says(&[made.trim().rsplit(' ').next().unwrap()]);
    assert!(!workspace.path("outbox/tls.key").exists());
    ["ca.crt", "tls.crt"]
        .iter()
        .for_each(|file| workspace.write(&format!("{folder}/{file}"), workspace.read(&format!("outbox/{file}"))));
}

#[test]
fn owners_keep_their_keys_a_watcher_only_watches_and_each_seat_is_logged() {
    let workspace = two_plants();
    apply(&workspace, "centre", "--role centre");
    apply(&workspace, "north", "--name sector-1");
    apply(&workspace, "south", "--name sector-2 --days 3");
    apply(&workspace, "press", "--role watcher --name sector-2");
    let (centre, url) = workspace.start_centre("centre.toml --tls centre --out out");
    let mut watcher = workspace.start(&format!("watch {url} --tls press"));
    watcher.await_line("following the run");
    let agent = |sector: &str, keys: &str| format!("sector-agent sectors/{sector}.mps --centre {url} --tls {keys}");
    workspace.run(&agent("sector-2", "press")).expect(1).says(&["may only watch"]);
    let north = workspace.start(&agent("sector-1", "north"));
    workspace.run(&agent("sector-2", "south")).expect(0).says(&["south/tls.crt expires on"]);
    centre.end().expect(0).says(&["the certificate of `sector-2` expires on"]);
    watcher.end().expect(0);
    assert!(!north.end().expect(0).stderr.contains("expires"));
    let seats = workspace.read("out/seats.csv");
    let mut holders = Vec::from_iter(seats.lines().skip(1).map(|line| line.split(',').nth(3).unwrap()));
    holders.sort_unstable();
    assert_eq!(holders, ["sector-1", "sector-2"]);
}

#[test]
fn a_revoked_agent_loses_its_seat_in_the_midst_of_a_run_and_a_revoked_centre_its_agents() {
    let workspace = two_plants();
    workspace.run("certify centre.toml --authority authority --out keys").expect(0);
    let (mut centre, url) = workspace.start_centre(&format!("centre.toml --tls keys/centre {ENDLESS} --pace 0.05"));
    let agent = |sector: &str, keys: &str| format!("sector-agent sectors/{sector}.mps --centre {url} --tls {keys}");
    let [_first, second] =
        ["sector-1", "sector-2"].map(|sector| workspace.start(&agent(sector, &format!("keys/sectors/{sector}"))));
    workspace.await_rounds("out", 1);
    let seats = workspace.read("out/seats.csv");
    let serial = seats.lines().find(|line| line.contains(",sector-2,")).unwrap().split(',').nth(4).unwrap();
    workspace.run(&format!("keys revoke {serial} --authority authority")).expect(0);
    workspace.write("keys/centre/ca.crl", workspace.read("authority/ca.crl"));
    second.end().expect(1).says(&["has been revoked"]);
    workspace.write("keys/centre/ca.crl", "damaged");
    workspace.run(&agent("sector-2", "keys/sectors/sector-2")).expect(1).says(&["has been revoked"]);

    apply(&workspace, "south", "--name sector-2");
    workspace.run("keys revoke keys/centre/tls.crt --authority authority").expect(0).says(&["revokes 2 certificates"]);
    let wary = workspace.run(&agent("sector-2", "south --tls-crl authority/ca.crl"));
    wary.expect(1).says(&["the certificate of the centre has been revoked"]);
    let _second = workspace.start(&agent("sector-2", "south"));
    centre.await_line("the run goes on");
}

#[test]
fn a_branch_cannot_pass_for_the_centre_or_for_another_branch() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.write("branches.csv", "sector,branch\ncoal,heavy\ncloth,light\n");
    workspace.run("split economy.toml --branches branches.csv --out .").expect(0);
    workspace.run("certify centre.toml --out keys --branch-host heavy=centre").expect(2);
    workspace.run("certify centre.toml --out keys --watcher press").expect(0);
    let (_impostor, url) = workspace.start_centre("centre.toml --tls keys/branches/heavy");
    for (words, parent) in [
        ("sector-agent sectors/grain.mps --tls keys/sectors/grain --centre", "the centre"),
        ("sector-agent sectors/cloth.mps --tls keys/sectors/cloth --centre", "the branch light"),
        ("centre branches/light.toml --listen 127.0.0.1:0 --tls keys/branches/light --parent", "the centre"),
        ("watch --tls keys/watchers/press", "the centre"),
    ] {
        let cause = format!("the certificate of the branch heavy, and ours answers only to {parent}");
        workspace.run(&format!("{words} {url}")).expect(1).says(&[&cause]);
    }
}

#[test]
fn bad_requests_and_lists_are_refused_with_the_cause() {
    let workspace = two_plants();
    apply(&workspace, "north", "--name sector-1");
    workspace.run("keys authority --out authority").expect(1).says(&["exists already"]);
    workspace.run("keys authority --out other").expect(0);
    workspace.run("keys revoke north/tls.crt --authority other").expect(1).says(&["has not issued it"]);
    let hash = "5e".repeat(32);
    workspace.run(&format!("keys revoke {hash} --authority other")).expect(1).says(&["a hash will not do"]);
    workspace.run("keys revoke north/tls.crt --authority north").expect(1).says(&["no authority's folder"]);
    let sign = |words: &str| workspace.run(&format!("keys sign {words} --authority authority --out signed"));
    sign("north/request.csr").expect(2).says(&["--name"]);
    sign("north/tls.crt --name a").expect(1).says(&["north/tls.crt: there is no whole signing request"]);
    let mut lines = Vec::from_iter(workspace.read("north/request.csr").lines().map(str::to_owned));
    lines[4] = lines[4].chars().rev().collect();
    workspace.write("forged.csr", lines.join("\n"));
    sign("forged.csr --name a").expect(1).says(&["forged.csr: the request is"]);
    for (list, cause) in [("none.crl", "none.crl: there is no such file"), ("plants.lp", "no whole revocation list")] {
        workspace.run(&format!("centre centre.toml --tls north --tls-crl {list}")).expect(1).says(&[cause]);
    }
}
