//! Who gets in, and what becomes of an agent that misbehaves. The honest agents' run ends well each time.

use counterplan_model::cancel::Cancel;
use std::io::Write;
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use counterplan_model::formats::model_folder::read_sector;
use counterplan_sector_agent::{AgentError, Audience, Link, Worker, serve};
use counterplan_shared::protocol::{
    Directives, Failure, Farewell, Join, POTENTIAL_VERSION, PROTOCOL, Ready, Reports, Responder, Welcome, joint_report,
    report,
};
use counterplan_shared::tls::Client;
use rustls::ClientConfig;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use crate::workspace::{CONSENT, ENDLESS, Running, Workspace, assert_near, children, two_plants};

pub type Tamper = fn(&mut Reports);

struct Tampered(Worker, Tamper);

impl Responder for Tampered {
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        self.0.prepare(welcome, cancel)
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        let mut reports = self.0.answer(directives, cancel)?;
        if !reports.each.is_empty() || reports.joint.is_some() {
            self.1(&mut reports);
        }
        Ok(reports)
    }
}

/// Is the sector's agent in this process, and changes its reports.
pub fn act(
    workspace: &Workspace,
    sector: &str,
    url: &str,
    tls: Option<Arc<ClientConfig>>,
    tamper: Tamper,
) -> Result<Farewell, AgentError> {
    let tls = tls.map(|config| Client { config, mandate: Default::default(), revoked: Default::default() });
    act_with(workspace, sector, Link::new(url, tls, None)?, "", tamper)
}

/// An honest one, with this token.
pub fn act_as(workspace: &Workspace, sector: &str, url: &str, token: &str) -> Result<Farewell, AgentError> {
    act_with(workspace, sector, Link::new(url, None, None)?, token, |_| ())
}

fn act_with(
    workspace: &Workspace,
    sector: &str,
    link: Link,
    token: &str,
    tamper: Tamper,
) -> Result<Farewell, AgentError> {
    let host =
        Worker::new(vec![read_sector(&workspace.path(&format!("sectors/{sector}.mps"))).unwrap()], Audience::Owner);
    let join = Join {
        protocol: PROTOCOL,
        sectors: vec![sector.into()],
        instance: token.into(),
        potential_version: POTENTIAL_VERSION,
        ..Join::default()
    };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    serve(runtime.handle(), &link, Duration::ZERO, join, &mut Tampered(host, tamper))
}

fn ends_well(centre: Running, said: &[&str]) {
    assert_near(centre.end().expect(0).says(said).json()["objective"].clone(), 2100.0);
}

#[allow(deprecated, reason = "the product's own provider")]
fn without_certificate(workspace: &Workspace) -> Arc<ClientConfig> {
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(workspace.path("keys/centre/ca.crt")).unwrap()).unwrap();
    let builder = ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    builder.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots).with_no_client_auth().into()
}

#[test]
fn only_a_sectors_own_certificate_from_the_runs_authority_admits_it() {
    let workspace = two_plants();
    workspace.run("certify centre.toml --out keys").expect(0);
    workspace.run("certify centre.toml --out keys").expect(1).says(&["--overwrite"]);
    workspace.run("certify centre.toml --out other").expect(0);
    let (centre, url) = workspace.start_centre("centre.toml --tls keys/centre --json");
    let _first =
        workspace.start(&format!("sector-agent sectors/sector-1.mps --centre {url} --tls keys/sectors/sector-1"));
    let second = |url: &str, options: &str| {
        workspace.run(&format!("sector-agent sectors/sector-2.mps --centre {url} {options}"))
    };

    second(&url.replace("https", "http"), "").expect(1).says(&["it has no certificate"]);
    let refusal = act(&workspace, "sector-2", &url, Some(without_certificate(&workspace)), |_| ()).unwrap_err();
    assert!(refusal.to_string().contains("CertificateRequired"), "{refusal}");
    for (options, cause) in [
        ("", "needs a certificate"),
        ("--tls other/sectors/sector-2", "the certificate of the centre comes from another authority"),
        ("--tls other/sectors/sector-2 --tls-ca keys/centre/ca.crt", "does not trust the authority"),
        ("--tls keys/sectors/sector-1", "does not name the sector `sector-2`"),
        ("--tls keys/centre", "does not accept our certificate"),
        ("--tls keys/sectors/sector-2 --tls-server-name elsewhere", "not valid for name"),
        ("--tls keys/sectors/sector-2 --tls-key keys/centre/tls.key", "this is not the key of"),
        ("--tls keys/sectors/sector-2 --tls-cert plants.lp", "plants.lp: there is no whole certificate"),
    ] {
        second(&url, options).expect(1).says(&[cause]);
    }
    second(&url, "--tls keys/sectors/sector-2").expect(0);
    ends_well(centre, &["the agent has no certificate", "comes from another authority", "does not name the sector"]);
}

#[test]
fn a_sector_cannot_pass_for_the_centre_and_tls_does_not_fall_back() {
    let workspace = two_plants();
    workspace.run("certify centre.toml --out keys").expect(0);
    for (options, cause) in [("--tls keys/sectors/sector-1", "is not valid"), ("", "does not speak TLS")] {
        let (_centre, url) = workspace.start_centre(&format!("centre.toml {options}"));
        let words = format!(
            "sector-agent sectors/sector-2.mps --tls keys/sectors/sector-2 --centre {}",
            url.replace("http:", "https:")
        );
        workspace.run(&words).expect(1).says(&[cause]);
    }
}

fn proposal_uses(reports: &mut Reports) -> &mut Vec<f64> {
    let Some(report::Kind::Proposals(proposals)) = &mut reports.each[0].kind else { panic!("no proposals") };
    &mut proposals.proposals[0].uses
}

#[test]
fn an_agent_with_a_malformed_stale_or_oversized_report_is_expelled() {
    let cases: [(&str, Tamper, &str); 7] = [
        ("proposals", |reports| proposal_uses(reports)[0] = f64::NAN, "malformed"),
        ("proposals", |reports| proposal_uses(reports).push(1.0), "malformed"),
        ("proposals", |reports| proposal_uses(reports).resize(1 << 20, 1.0), "malformed"),
        ("proposals", |reports| reports.each.push(reports.each[0].clone()), "malformed"),
        ("proposals", |reports| reports.sequence = 1, "stale or repeated"),
        ("fictitious-play --gap 0.5", |reports| reports.each.clear(), "malformed"),
        (
            "potential",
            |reports| {
                if let Some(joint_report::Kind::Condensed(part)) =
                    reports.joint.as_mut().and_then(|joint| joint.kind.as_mut())
                {
                    part.right_side[0] = f64::NAN;
                }
            },
            "malformed",
        ),
    ];
    let workspace = two_plants();
    for (method, tamper, cause) in cases {
        let (centre, url) = workspace.start_centre(&format!("centre.toml --method {method}"));
        let _first = workspace.start(&format!("sector-agent sectors/sector-1.mps {CONSENT} --centre {url}"));
        let refusal = act(&workspace, "sector-2", &url, None, tamper).unwrap_err();
        assert!(matches!(&refusal, AgentError::Refused(said) if said.contains(cause)), "{refusal}");
        workspace.run(&format!("sector-agent sectors/sector-2.mps {CONSENT} --centre {url}")).expect(0);
        centre.end().expect(0).says(&["refused the agent of sector-2", cause]);
    }
}

#[test]
fn strangers_who_idle_or_babble_stall_nothing() {
    let workspace = two_plants();
    workspace.run("certify centre.toml --out keys --agent both=sector-1,sector-2").expect(0);
    for (centre_keys, agent_keys) in [("", ""), ("--tls keys/centre", "--tls keys/agents/both")] {
        let (centre, url) = workspace.start_centre(&format!("centre.toml --json {centre_keys}"));
        let stranger = |greeting: &[u8]| {
            let mut stream = TcpStream::connect(url.split_once("//").unwrap().1).unwrap();
            stream.write_all(greeting).map(|()| stream).unwrap()
        };
        let greetings: [&[u8]; 4] = [b"", b"\x16\x03", b"GET / HTTP/1.1\r\n\r\n", b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"];
        let _strangers: Vec<_> = greetings.into_iter().cycle().take(60).map(stranger).collect();
        workspace
            .run(&format!("sector-agent sectors/sector-1.mps sectors/sector-2.mps --centre {url} {agent_keys}"))
            .expect(0);
        ends_well(centre, &[]);
    }
}

#[test]
fn solve_admits_only_those_with_its_secret_which_is_in_no_process_list() {
    let workspace = two_plants();
    let solve = workspace.start(&format!("solve centre.toml {ENDLESS}"));
    workspace.await_rounds("out", 1);
    let read = |file: &str| std::fs::read(format!("/proc/{}/{file}", children(&solve)[0])).unwrap();
    let input = read("fd/0");
    let secret = str::from_utf8(input.windows(32).find(|run| run.iter().all(u8::is_ascii_hexdigit)).unwrap()).unwrap();
    let listed = String::from_utf8_lossy(&[read("cmdline"), read("environ")].concat()).into_owned();
    assert!(!listed.contains(secret));
    let url = listed.split('\0').find(|word| word.starts_with("http://")).unwrap();
    workspace
        .run(&format!("sector-agent sectors/sector-1.mps --centre {url}"))
        .expect(1)
        .says(&["`solve` has started"]);
    solve.signal(rustix::process::Signal::TERM);
    assert!(!solve.end().expect(5).stderr.contains(secret));
}

#[test]
fn an_owner_can_keep_its_agent_to_one_method() {
    let workspace = Workspace::with("examples/india-1950");
    workspace.run("split economy.toml --out .").expect(0);
    let files: Vec<_> =
        workspace.path("sectors").read_dir().unwrap().map(|file| file.unwrap().path().display().to_string()).collect();
    let agent =
        |url: &str| workspace.run(&format!("sector-agent {} --methods proposals --centre {url}", files.join(" ")));
    let (_centre, url) = workspace.start_centre("centre.toml --method potential");
    agent(&url).expect(1).says(&["this run needs potential"]);
    let (centre, url) = workspace.start_centre("centre.toml --json");
    agent(&url).expect(0);
    assert_eq!(centre.end().expect(0).says(&["lacks the consent of"]).json()["method"], "proposals");
}
