//! A stand-in centre asks a real agent what no honest run would.

use counterplan_model::cancel::Cancel;
use std::net::TcpListener;
use std::time::Duration;

use counterplan_centre::{Access, Admission, Agents, Halt, Meter, Patience, RunError, Server, Supervisor};
use counterplan_model::divided::CentreModel;
use counterplan_model::formats::{Source, centre_file};
use counterplan_model::outcome::Stop;
use counterplan_shared::protocol::{
    Agenda, Blend, Cite, Directive, Directives, Draft, Factorise, Farewell, FinalQuotas, JointDirective, JointQuestion,
    Levels, Open, Prices, Prove, Question, Quotas, Survey, Welcome, welcome,
};
use serde_json::Value;

use crate::workspace::{CONSENT, Ended, Workspace, two_plants};

struct Patient;

impl Supervisor for Patient {
    fn interruption(&mut self) -> Result<Option<Stop>, RunError> {
        Ok(None)
    }
}

fn centre_of(workspace: &Workspace) -> CentreModel {
    Source::read(&workspace.path("centre.toml"), centre_file::parse).unwrap()
}

/// Returns how many of the questions the first sector answers, and how its agent ends.
fn interrogate(
    workspace: &Workspace,
    agenda: Option<Agenda>,
    questions: &[Directives],
    options: &str,
) -> (usize, Ended) {
    let (runtime, listener) = (tokio::runtime::Runtime::new().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap();
    let welcome = Welcome { agenda, ..welcome("a run", &centre_of(workspace)) };
    let admission = Admission { sectors: vec!["sector-1".into()], welcome, ..Admission::default() };
    let patience = Patience { for_agent: Duration::from_secs(60), for_round: None, is_closing: Box::new(|| false) };
    let (port, waiting) = ((listener, Access::Anyone), (Box::new(Patient) as _, patience));
    let mut centre = Server::listen(runtime.handle(), port, admission, waiting, Meter::default()).unwrap();
    let agent = workspace.start(&format!("sector-agent sectors/sector-1.mps --centre http://{address} {options}"));
    centre.gather(&Cancel::NEVER).unwrap();
    let is_answered = |question: &&Directives| {
        centre.send(vec![(*question).clone()], &Cancel::NEVER);
        !matches!(centre.receive(&Cancel::NEVER), Err(Halt::Failed(_)))
    };
    let answered = questions.iter().take_while(is_answered).count();
    centre.close(
        Farewell { status: "stopped".into(), stopped_by: "signal".into(), ..Farewell::default() },
        Duration::ZERO,
    );
    (answered, agent.end())
}

fn ask(question: impl Question) -> Directives {
    Directives { each: vec![Directive { sector: 0, kind: Some(question.into_directive()) }], ..Directives::default() }
}

fn ask_jointly(question: impl JointQuestion) -> Directives {
    let joint = JointDirective { kind: Some(question.into_directive()), ..JointDirective::default() };
    Directives { joint: Some(joint), ..Directives::default() }
}

fn cite(level: f64) -> Directives {
    let part = Levels {
        sector: "sector-1".into(),
        activities: vec!["north_tables".into()],
        levels: vec![level],
        ..Levels::default()
    };
    ask(Cite { label: "official plan".into(), parts: vec![part] })
}

fn agenda(method: &str) -> Option<Agenda> {
    let has_plan = method == "approximation";
    Some(Agenda { method: method.into(), cites: has_plan, drafts: if has_plan { 2 } else { 0 }, ..Agenda::default() })
}

#[test]
fn a_centre_gets_no_answer_outside_the_method_that_it_has_announced() {
    let workspace = two_plants();
    let shares = centre_of(&workspace).lp.sides.len();
    let all = |figure: f64| vec![figure; shares];
    let prices = |price| ask(Prices { objective_weight: 1.0, prices: all(price), ..Prices::default() });
    let draft = |most| {
        ask(Draft { label: "a".into(), objective_weight: 1.0, prices: all(0.0), least: all(0.0), most: all(most) })
    };
    let quotas = ask(Quotas { quotas: all(9.0), penalties: all(99.0), phase: 1, restart: None });
    let opened = ask_jointly(Open { row_scales: all(1.0), objective_unit: 1.0, ..Open::default() });
    let factorise = ask_jointly(Factorise::default());
    let twice = Directives { each: [prices(1.0).each, prices(2.0).each].concat(), ..Directives::default() };
    let cases = [
        (agenda("proposals"), vec![prices(1.0), cite(1.0)], "a Cite, which this run of proposals has not announced"),
        (agenda("auto"), vec![draft(1.0)], "a Draft"),
        (agenda("proposals"), vec![ask(Survey {})], "a Survey"),
        (agenda("approximation"), vec![quotas.clone()], "Quotas"),
        (agenda("proposals"), vec![opened.clone()], "a directive of potential"),
        (agenda("proposals"), vec![ask(FinalQuotas { quotas: all(1.0) })], "FinalQuotas"),
        (agenda("fictitious-play"), vec![ask(Survey {}), quotas, cite(1.0)], "a Cite"),
        (agenda("approximation"), vec![cite(1.0), cite(1.0), cite(2.0)], "more different Cites than the 1"),
        (agenda("approximation"), vec![draft(1.0), draft(2.0), draft(1.0), draft(3.0)], "more Drafts than the 2"),
        (agenda("potential"), vec![opened.clone(), factorise.clone(), prices(1.0)], "in the midst of potential"),
        (agenda("potential"), [vec![opened], vec![factorise; 9]].concat(), "more factorisations"),
        (agenda("proposals"), vec![ask(Prove::default()); 49], "more tests"),
        (agenda("proposals"), vec![prices(-1.0)], "a sign that their constraint rules out"),
        (agenda("proposals"), vec![twice], "several questions at once"),
        (agenda("proposals"), vec![prices(1.0), ask(Blend { ids: vec![1], weights: vec![9.0] })], "does not fit"),
    ];
    for (agenda, questions, cause) in cases {
        let (answered, agent) = interrogate(&workspace, agenda, &questions, CONSENT);
        assert_eq!(answered, questions.len() - 1, "{cause}: {}", agent.stderr);
        agent.expect(1).says(&[cause, "disclosed to the centre"]);
    }
}

#[test]
fn a_restart_of_the_agent_gives_the_centre_no_second_cite_and_no_other_method() {
    let workspace = two_plants();
    let (answered, _) = interrogate(&workspace, agenda("approximation"), &[cite(1.0)], "--out out");
    let (again, agent) = interrogate(&workspace, agenda("approximation"), &[cite(1.0), cite(2.0)], "--out out");
    assert_eq!((answered, again), (1, 1));
    agent.expect(1).says(&["more different Cites"]);
}

#[test]
fn an_honest_run_leaves_an_audit_log_and_a_summary_that_agree() {
    let workspace = Workspace::with("examples/three-sectors");
    workspace.run("split economy.toml --out .").expect(0);
    let (centre, url) = workspace.start_centre("centre.toml --method proposals --polish");
    let _others = workspace.start(&format!("sector-agent sectors/grain.mps sectors/cloth.mps --centre {url}"));
    let coal = workspace.run(&format!("sector-agent sectors/coal.mps --centre {url} --audit audit.jsonl")).expect(0);
    centre.end().expect(0);
    let log = workspace.read("audit.jsonl");
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.chunks(2).all(|pair| pair[0]["question"].is_object() && pair[1]["answer"].is_object()));
    assert_eq!(lines[0]["question"]["welcome"]["agenda"]["method"], "proposals");
    let proposals =
        lines.iter().filter_map(|line| line["answer"]["reports"]["each"][0]["proposals"]["proposals"].as_array());
    assert!(proposals.clone().count() > 1 && proposals.flatten().all(|proposal| proposal["ray"] != true));
    let summary = ["no name of an activity", "with polishing"];
    let activity = coal.says(&summary).stdout.lines().nth(1).unwrap().split_once(',').unwrap().1[1..8].to_owned();
    assert!(!log.contains(&activity), "{activity}");
}
