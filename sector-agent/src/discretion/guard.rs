//! Lets through only what an honest run of the announced method asks, and no more often.

use std::collections::BTreeSet;

use counterplan_model::outcome::{Method, named};
use counterplan_model::wording::printable;
use counterplan_proto::Message;
use counterplan_shared::fingerprint;
use counterplan_shared::protocol::{
    AUTO, Agenda, Asked, Directives, Explore, MOST_DRAFTS, Prices, Ready, Relation, Welcome, directive, joint_directive,
};

/// `potential` opens anew after each of two stalls, and as often again in search of a plan to go with a ray.
const MOST_OPENS: u32 = 8;
/// It factorises up to four times at one point, and may do each once more with all its rows.
const MOST_FACTORISATIONS: u32 = 8;
/// The adoptions, alignments and proofs between two rounds. A verdict takes about ten, and each level of branches adds some.
const MOST_TESTS: u32 = 48;
/// To polish the plan, or for the last program of a play. It is asked again if an agent has been given up meanwhile.
const MOST_FINAL_QUOTAS: u32 = 4;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("the method `{}`, which it does not know", printable(.0))]
    UnknownMethod(String),
    #[error("a change of method from {from} to {to}")]
    OtherMethod { from: String, to: String },
    #[error("a centre that does not announce its method")]
    NoAgenda,
    #[error("a welcome to another run")]
    OtherRun,
    #[error("{what}, which this run of {method} has not announced")]
    Unannounced { what: &'static str, method: String },
    #[error("more {what} than the {most} that an honest run asks")]
    TooOften { what: &'static str, most: u32 },
    #[error("{0}, which no honest run asks")]
    Improper(&'static str),
}

#[derive(Default)]
pub(super) struct Guard {
    pub asked: Asked,
    welcome: Option<Welcome>,
    agenda: Agenda,
    /// By sector and share.
    relations: Vec<Vec<Relation>>,
    /// At the present point of `potential`. `None` while that method is not under way.
    factorisations: Option<u32>,
    /// Since the last round.
    tests: u32,
    final_quotas: u32,
}

/// `auto` asks what `potential` does.
fn family(method: &str) -> Option<Method> {
    if method == AUTO { Some(Method::Potential) } else { named(method).filter(|method| Method::ALL.contains(method)) }
}

fn count(counter: &mut u32, most: u32, what: &'static str) -> Result<(), Refusal> {
    *counter += 1;
    if *counter <= most { Ok(()) } else { Err(Refusal::TooOften { what, most }) }
}

/// The same question gets the same answer, so only new ones count.
fn remember(known: &mut BTreeSet<String>, batch: &Directives, most: u32, what: &'static str) -> Result<(), Refusal> {
    let hash = fingerprint::hash(&Directives { sequence: 0, ..batch.clone() }.encode_to_vec());
    if !known.contains(&hash) && known.len() >= most as usize {
        return Err(Refusal::TooOften { what, most });
    }
    known.insert(hash);
    Ok(())
}

fn insist(is_proper: bool, otherwise: &'static str) -> Result<(), Refusal> {
    if is_proper { Ok(()) } else { Err(Refusal::Improper(otherwise)) }
}

impl Guard {
    pub fn welcome(&mut self, welcome: &Welcome) -> Result<(), Refusal> {
        let is_same = |earlier: &Welcome| (&earlier.run, &earlier.constraints) == (&welcome.run, &welcome.constraints);
        if !self.welcome.as_ref().is_none_or(is_same) {
            return Err(Refusal::OtherRun);
        }
        let agenda = welcome.agenda.as_ref().ok_or(Refusal::NoAgenda)?;
        let Agenda { method, drafts, .. } = agenda;
        family(method).ok_or_else(|| Refusal::UnknownMethod(method.clone()))?;
        if !self.asked.method.is_empty() && family(&self.asked.method) != family(method) {
            return Err(Refusal::OtherMethod { from: self.asked.method.clone(), to: method.clone() });
        }
        insist(*drafts <= MOST_DRAFTS, "so many Drafts")?;
        self.asked.method.clone_from(method);
        (self.agenda, self.welcome) = (agenda.clone(), Some(welcome.clone()));
        self.begin_anew();
        Ok(())
    }

    pub fn ready(&mut self, ready: &Ready) {
        let constraints = self.welcome.as_ref().map_or(&[][..], |welcome| &welcome.constraints);
        let relations = |rows: &[u32]| rows.iter().map(|&row| constraints[row as usize].relation()).collect();
        self.relations = ready.profiles.iter().map(|profile| relations(&profile.constraints)).collect();
    }

    pub fn admit(&mut self, batch: &Directives) -> Result<(), Refusal> {
        insist(self.welcome.is_some(), "directives before the welcome")?;
        let mut kinds = batch.each.iter().map(|directive| directive.kind.as_ref().map(std::mem::discriminant));
        let is_one_question = kinds.next().is_none_or(|first| kinds.all(|kind| kind == first) && batch.joint.is_none());
        let is_once_each = BTreeSet::from_iter(batch.each.iter().map(|one| one.sector)).len() == batch.each.len();
        insist(is_one_question && is_once_each, "several questions at once")?;
        for (sector, kind) in batch.each.iter().filter_map(|one| Some((one.sector as usize, one.kind.as_ref()?))) {
            self.check_figures(sector, kind)?;
        }
        batch.each.iter().take(1).flat_map(|one| &one.kind).try_for_each(|kind| self.admit_kind(kind, batch))?;
        batch.joint.iter().flat_map(|joint| &joint.kind).try_for_each(|kind| self.admit_joint(kind, batch))
    }

    fn check_figures(&self, sector: usize, kind: &directive::Kind) -> Result<(), Refusal> {
        let is_backed = |(&price, relation): (&f64, &Relation)| match relation {
            Relation::AtMost => price >= 0.0,
            Relation::AtLeast => price <= 0.0,
            Relation::Equal => true,
        };
        match kind {
            directive::Kind::Prices(Prices { objective_weight, prices, .. })
            | directive::Kind::Explore(Explore { prices: Some(Prices { objective_weight, prices, .. }), .. }) => {
                insist([0.0, 1.0].contains(objective_weight), "Prices with a scaled objective")?;
                let mut priced = prices.iter().zip(self.relations.get(sector).into_iter().flatten());
                insist(priced.all(is_backed), "Prices with a sign that their constraint rules out")
            }
            directive::Kind::Gauge(gauge) => insist(gauge.gains.is_empty(), "a Gauge under another objective"),
            _ => Ok(()),
        }
    }

    fn admit_kind(&mut self, kind: &directive::Kind, batch: &Directives) -> Result<(), Refusal> {
        use directive::Kind::*;
        const PLAY: &[Method] = &[Method::FictitiousPlay];
        const FROM_A_PLAN: &[Method] = &[Method::Approximation, Method::FictitiousPlay];
        match kind {
            Gauge(_) => self.begin_anew(),
            Survey(_) => self.allow("a Survey", PLAY, true)?,
            Quotas(_) => self.allow("Quotas", PLAY, true)?,
            Prices(_) => insist(self.factorisations.is_none(), "Prices in the midst of potential")?,
            Cite(_) => {
                self.allow("a Cite", FROM_A_PLAN, self.agenda.cites)?;
                remember(&mut self.asked.cites, batch, 1, "different Cites")?;
            }
            Draft(_) => {
                self.allow("a Draft", FROM_A_PLAN, self.agenda.drafts > 0)?;
                let is_play = family(&self.asked.method) == Some(Method::FictitiousPlay);
                remember(&mut self.asked.drafts, batch, if is_play { 1 } else { self.agenda.drafts }, "Drafts")?;
            }
            FinalQuotas(_) => {
                self.allow("FinalQuotas", if self.agenda.polish { &[] } else { PLAY }, true)?;
                count(&mut self.final_quotas, MOST_FINAL_QUOTAS, "FinalQuotas after a round")?;
            }
            Blend(_) | Settle(_) | Align(_) | Grow(_) | Prove(_) | Unpolish(_) => {
                count(&mut self.tests, MOST_TESTS, "tests of a plan between two rounds")?;
            }
            Enrol(_) | Explore(_) | Classify(_) | Separate(_) | Assemble(_) | Fix(_) => {
                self.allow("a directive for integers", &[], self.agenda.integers)?
            }
            // These only repeat what the centre has been told.
            Recall(_) | Disclose(_) => {}
        }
        if matches!(kind, Quotas(_) | Prices(_) | Draft(_) | Explore(_)) {
            self.begin_anew();
        }
        Ok(())
    }

    fn admit_joint(&mut self, kind: &joint_directive::Kind, batch: &Directives) -> Result<(), Refusal> {
        use joint_directive::Kind::*;
        self.allow("a directive of potential", &[Method::Potential], true)?;
        match kind {
            Open(open) => {
                insist(open.gains.is_empty(), "an Open under another objective")?;
                remember(&mut self.asked.opens, batch, MOST_OPENS, "different Opens")?;
                self.begin_anew();
            }
            Close(_) => self.factorisations = None,
            Factorise(_) => {
                count(self.factorisations.get_or_insert(0), MOST_FACTORISATIONS, "factorisations at one point")?;
            }
            Begin(_) | Step(_) | Rewind(_) => (self.factorisations, self.tests, self.final_quotas) = (Some(0), 0, 0),
            // The factorisation has told all that these do.
            Aim(_) | Expand(_) | Select(_) | Multiply(_) => {}
        }
        Ok(())
    }

    /// For a question that belongs to these `methods`, or with none to all.
    fn allow(&self, what: &'static str, methods: &[Method], is_on_agenda: bool) -> Result<(), Refusal> {
        let fits = methods.is_empty() || family(&self.asked.method).is_some_and(|method| methods.contains(&method));
        let refusal = || Refusal::Unannounced { what, method: self.asked.method.clone() };
        (fits && is_on_agenda).then_some(()).ok_or_else(refusal)
    }

    fn begin_anew(&mut self) {
        (self.factorisations, self.tests, self.final_quotas) = (None, 0, 0);
    }
}
