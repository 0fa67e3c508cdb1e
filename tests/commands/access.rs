//! Who may take part or look on, and what needs an owner's consent. tests/deployment has the cases that need two users.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::workspace::{ENDLESS, Workspace, assert_near, two_plants};

/// The status code of the answer. `request` is the method and the path.
pub fn status_of(address: &str, request: &str, headers: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "{request} HTTP/1.1\r\nHost: {address}\r\n{headers}Connection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    answer.split(' ').nth(1).unwrap().to_owned()
}

#[test]
fn plain_text_does_not_leave_the_machine_unasked() {
    let workspace = two_plants();
    // The refusal comes before any connection.
    for words in ["sector-agent sectors/sector-1.mps --centre", "centre centre.toml --listen 127.0.0.1:0 --parent"] {
        workspace.run(&format!("{words} http://192.0.2.1:7465")).expect(2).says(&["--tls", "--insecure"]);
    }
}

#[test]
fn the_live_page_needs_its_token_which_outlasts_a_restart() {
    let workspace = two_plants();
    let start = |options: &str| {
        let mut solve =
            workspace.start(&format!("solve centre.toml {ENDLESS} --pace 0.05 --watch 127.0.0.1:0 {options}"));
        let line = solve.await_line("watch the run");
        let (address, path) = line.split_once("http://").unwrap().1.split_once('/').unwrap();
        workspace.await_rounds("out", 1);
        (solve, address.to_owned(), path.to_owned())
    };
    let (solve, address, token) = start("");
    for (request, code) in [
        ("GET /@", "200"),
        ("GET /@views?constraint=99999", "200"),
        ("GET /@live.js", "200"),
        ("POST /@", "405"),
        ("GET /@../centre.toml", "404"),
        ("GET /", "403"),
        ("GET /views", "403"),
        ("GET /wrong/live.js", "403"),
        ("GET /00000000000000000000000000000000/views", "403"),
    ] {
        assert_eq!(status_of(&address, &request.replace('@', &token), ""), code, "{request}");
    }
    drop(solve);
    assert_eq!(start("--resume").2, token);
    assert_ne!(start("--overwrite").2, token);
}

#[test]
fn metrics_beyond_loopback_need_a_token_or_insecure() {
    let workspace = two_plants();
    let words = "centre centre.toml --listen 127.0.0.1:0 --metrics 0.0.0.0:0";
    workspace.run(words).expect(2).says(&["--metrics-token", "--insecure"]);
    workspace.write("token", "short");
    workspace.run(&format!("{words} --metrics-token token")).expect(1).says(&["token", "at least 16"]);
    workspace.write("token", "\u{feff}0123456789abcdef\r\n");
    let mut centre = workspace.start(&format!("{words} --metrics-token token"));
    let port = centre.await_line("metrics are at").rsplit(':').next().unwrap().replace("/metrics", "");
    let with = |token: &str| {
        status_of(&format!("127.0.0.1:{port}"), "GET /metrics", &format!("Authorization: Bearer {token}\r\n"))
    };
    assert_eq!(["0123456789abcdef", "0123456789abcdeg", ""].map(with), ["200", "401", "401"]);

    workspace.run("deploy slurm centre.toml --metrics 0.0.0.0:9100 --out job").expect(0).says(&["bearer token"]);
    assert!(workspace.read("job/counterplan.sbatch").contains("--metrics-token=parties/centre/metrics-token"));
    assert_eq!(workspace.read("job/parties/centre/metrics-token").len(), 32);
}

#[test]
fn an_agent_heeds_every_revocation_list_in_its_file() {
    let workspace = two_plants();
    workspace.run("keys authority --out ca").expect(0);
    workspace.run("certify centre.toml --authority ca --watcher old --out keys").expect(0);
    let lists = ["watchers/old", "centre"].map(|holder| {
        workspace.run(&format!("keys revoke keys/{holder}/tls.crt --authority ca")).expect(0);
        workspace.read("ca/ca.crl")
    });
    workspace.write("keys/sectors/sector-1/ca.crl", lists.concat());
    let (_centre, url) = workspace.start_centre("centre.toml --tls keys/centre");
    let agent = format!("sector-agent sectors/sector-1.mps --centre {url} --tls keys/sectors/sector-1");
    workspace.run(&agent).expect(1).says(&["the certificate of the centre has been revoked"]);
}

#[test]
fn potential_needs_every_owners_consent_and_each_side_says_what_is_at_stake() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run("split economy.toml --out .").expect(0);
    let files = workspace
        .path("sectors")
        .read_dir()
        .unwrap()
        .map(|file| format!("sectors/{}", file.unwrap().file_name().display()));
    let others = Vec::from_iter(files.filter(|file| !file.contains("mining"))).join(" ");
    for (consent, method) in [("", "proposals"), ("--methods potential", "potential")] {
        let (centre, url) = workspace.start_centre("centre.toml --json");
        let _others = workspace.start(&format!("sector-agent {others} --centre {url} --methods potential"));
        let mining = workspace.run(&format!("sector-agent sectors/mining.mps --centre {url} {consent}")).expect(0);
        let centre = centre.end().expect(0);
        assert_eq!(centre.json()["method"], method);
        assert_near(centre.json()["objective"].clone(), 2058.6357);
        if consent.is_empty() {
            centre.says(&["lacks the consent of mining (", "s for proposals"]);
            mining.says(&["--methods potential consents", "single activities"]);
        }
    }
    let (_centre, url) = workspace.start_centre("centre.toml --method potential");
    workspace
        .run(&format!("sector-agent sectors/mining.mps --centre {url}"))
        .expect(1)
        .says(&["allows that with --methods potential"]);
}
