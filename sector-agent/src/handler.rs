//! One sector at work: its answer to each directive of its own.

use std::collections::{BTreeMap, BTreeSet};

use counterplan_barrier::{Candidate, Point};
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::outcome::{Imprecision, InfeasibleSector, SectorPlan};
use counterplan_model::wording::list;
use counterplan_model::{CENTRE, Names, breaches};
use counterplan_numerics::simplex::{Constraints, SolverError};
use counterplan_shared::pool::{Checksummed, Pool, StoredPool};
use counterplan_shared::proof::conceal;
use counterplan_shared::protocol::newton::runaway;
use counterplan_shared::protocol::{
    self, Adopted, Breach, Cite, Cited, Claim, Disclosure, Draft, Drafted, Grow, Levels, NoProgram, Prices, Proof,
    Proposal, Proposals, Prove, Source, Validate, all_finite, directive, levels_of, report,
};

use crate::error::Trouble;
use crate::methods::approximation::{self, QuotaLp};
use crate::methods::fictitious_play::{PenalisedLp, Played};
use crate::methods::proposals::{Priced, Pricer, Reach, Regions};
use crate::program::Program;
use crate::proposal;
use crate::proving::{self, Evidence};

/// How many of an earlier run's prices a changed sector answers before the first round.
const ANSWERED_ANEW: usize = 64;

/// Who hears of a sector's own names: its plan, its conflicting rows, and its activities that grow without end.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Audience {
    #[default]
    Owner,
    Both,
    /// The centre's user is the owner.
    Centre,
}

/// Its LPs are built when a directive first needs them, and then stay warm.
#[derive(Default)]
pub(crate) struct Handler {
    pub name: String,
    pub program: Program,
    pub activities: Names,
    pub pool: Pool,
    audience: Audience,
    pricer: Option<Pricer>,
    /// Once it has enrolled for a run with integers.
    regions: Option<Regions>,
    penalised_lp: Option<PenalisedLp>,
    played: Played,
    quota_lp: Option<QuotaLp>,
    /// For a sector whose owner is not the centre's.
    reach: Option<Reach>,
    /// The activities that the centre has been sent as rays by themselves.
    pub lone_rays: BTreeSet<u32>,
    /// For a branch's own activities: the levels or the ray that the branch has given them.
    pub given: Option<Vec<f64>>,
    plan: Option<Vec<f64>>,
    /// The plan from before the last final quotas.
    unpolished: Option<Vec<f64>>,
    /// The last for each claim. A ray must outlast the search for a plan, which may try other evidence.
    evidence: BTreeMap<Claim, Evidence>,
    /// Where the last proof failed, if the centre was not told the names.
    pub concealed: Vec<Imprecision>,
}

impl Handler {
    pub fn new(name: String, activities: Names, program: Program, audience: Audience) -> Self {
        let reach = (audience != Audience::Centre).then(|| Reach::new(&program));
        Self { name, program, activities, audience, reach, ..Self::default() }
    }

    /// Takes the stored proposals that the model allows. If it has changed, those that are left may lie off its new
    /// frontier, so the latest prices are also answered anew.
    pub fn restore(&mut self, stored: StoredPool, cancel: &Cancel) {
        let has_changed = !stored.proposals.is_empty() && stored.model != self.program.checksum();
        let asked = stored.proposals.values().rev().filter_map(|proposal| proposal.asked.clone());
        let fits = |asked: &Prices| has_changed && all_finite(&asked.prices, self.program.shares.rows());
        let asked = Vec::from_iter(asked.filter(fits).take(ANSWERED_ANEW));
        let Self { pool, program, pricer, activities, reach, .. } = self;
        pool.restore(stored, activities.iter(), |proposal| program.allows(proposal));
        // Any trouble shows again in the first round.
        let answered = asked.iter().try_for_each(|asked| {
            built(pricer, || Pricer::new(program))?.propose(program, asked, pool, reach.as_mut(), cancel).map(drop)
        });
        if answered.is_err() {
            self.drop_lps();
        }
    }

    /// After a cancellation, which may have left one of them half changed.
    pub fn drop_lps(&mut self) {
        (self.pricer, self.penalised_lp, self.quota_lp) = (None, None, None);
        self.regions.iter_mut().for_each(Regions::drop_lp);
    }

    /// `point` is the sector's in `potential`, if that has been opened. After [`Trouble::NoProgram`], the answer is
    /// [`Self::explain_conflict`].
    pub fn answer(
        &mut self,
        directive: directive::Kind,
        point: Option<Point>,
        cancel: &Cancel,
    ) -> Result<report::Kind, Trouble> {
        use {directive::Kind as Ask, report::Kind as Say};
        let program = &self.program;
        let by_share = |values: &[f64]| all_finite(values, program.shares.rows());
        Ok(match directive {
            Ask::Prices(prices) if by_share(&prices.prices) && prices.objective_weight.is_finite() => {
                Say::Proposals(self.propose(&prices, cancel)?)
            }
            Ask::Recall(recall) => {
                self.pool.forget(&recall.forget);
                let proposals = Vec::from_iter(self.pool.all().map(|kept| proposal::summary(program, kept)));
                self.note_lone_rays(&proposals);
                Say::Pool(protocol::Pool { proposals, dropped: std::mem::take(&mut self.pool.dropped) })
            }
            Ask::Cite(cite) if cite.parts.iter().all(|part| part.is_valid(0)) => Say::Cited(self.cite(&cite)?),
            Ask::Draft(draft) if draft.label.is_empty() => Say::Drafted(Drafted::default()),
            Ask::Draft(draft) if draft.is_valid(program.shares.rows()) => Say::Drafted(self.draft(&draft, cancel)?),
            Ask::Blend(blend) => self.adopt(proposal::blend(program, &self.pool, &blend, false)?),
            Ask::Grow(Grow { blend }) => {
                if let Some(blend) = blend {
                    self.take_ray(proposal::blend(program, &self.pool, &blend, true)?);
                }
                Say::Disclosure(self.explain_growth())
            }
            // A game begins with this, and must come out the same whatever went before.
            Ask::Survey(_) => {
                (self.penalised_lp, self.played) = Default::default();
                Say::UseRanges(self.pricer.insert(Pricer::new(program)?).survey(program, cancel)?)
            }
            Ask::Quotas(quotas) if by_share(&quotas.quotas) && by_share(&quotas.penalties) && quotas.phase > 0 => {
                if let Some(mix) = &quotas.restart {
                    let mix = Some(mix).filter(|mix| by_share(&mix.prices)).ok_or(Trouble::Malformed)?;
                    self.penalised_lp.insert(PenalisedLp::new(program)?).mix = mix.clone();
                    self.pricer = None;
                }
                let penalised_lp = built(&mut self.penalised_lp, || PenalisedLp::new(program))?;
                Say::Evaluation(penalised_lp.evaluate(program, &quotas, &mut self.played, cancel)?)
            }
            Ask::FinalQuotas(last) if by_share(&last.quotas) => self.adopt_under(&last.quotas, cancel)?,
            Ask::Settle(settle) => {
                let candidate = if settle.kept { Candidate::Incumbent } else { Candidate::Iterate };
                let levels = self.given.take().or_else(|| point?.levels(candidate));
                self.adopt(levels.ok_or(Trouble::Malformed)?)
            }
            Ask::Align(align) if by_share(&align.levels) => {
                let plan = self.plan.as_mut().ok_or(Trouble::Malformed)?;
                program.ties.iter().for_each(|(&column, &share)| plan[column] = align.levels[share]);
                Say::Adopted(program.summary(plan))
            }
            Ask::Unpolish(_) => {
                let plan = self.unpolished.take().or_else(|| self.plan.take()).ok_or(Trouble::Malformed)?;
                self.adopt(plan)
            }
            Ask::Disclose(disclose) => Say::Disclosure(self.disclose(!disclose.without_plan, disclose.claim())),
            Ask::Gauge(gauge) if gauge.gains.is_empty() || by_share(&gauge.gains) => {
                Say::Gauged(proving::gauged(program, &gauge.gains))
            }
            Ask::Prove(prove) if by_share(&prove.prices) || matches!(prove.claim(), Claim::None | Claim::Unbounded) => {
                Say::Proof(self.prove(&prove, point, cancel)?)
            }
            other => self.work_with_integers(other, cancel)?,
        })
    }

    fn work_with_integers(&mut self, directive: directive::Kind, cancel: &Cancel) -> Result<report::Kind, Trouble> {
        use {directive::Kind as Ask, report::Kind as Say};
        let program = &mut self.program;
        Ok(match (directive, &mut self.regions) {
            (Ask::Enrol(_), regions) => {
                regions.take().into_iter().for_each(|earlier| program.bounds = earlier.written_bounds);
                self.pricer = None;
                Say::Enrolled(regions.insert(Regions::new(&self.name, program)).enrolled(program))
            }
            (Ask::Explore(asked), Some(regions)) => {
                Say::Explored(regions.explore(program, &asked, self.reach.as_mut(), cancel)?)
            }
            (Ask::Classify(asked), Some(regions)) => Say::Classified(regions.classify(&asked)?),
            (Ask::Separate(asked), Some(regions)) => Say::Separated(regions.separate(program, &asked)?),
            (Ask::Assemble(asked), Some(regions)) => Say::Assembled(regions.assemble(program, &asked)?),
            (Ask::Fix(fix), Some(regions)) => {
                let levels = regions.fix(program, &fix.sealed)?;
                self.pricer = None;
                self.pool.forget(&Vec::from_iter(self.pool.all().map(|kept| kept.id)));
                self.pool.keep(proposal::of_levels(&levels, false, ""));
                self.adopt(levels)
            }
            _ => return Err(Trouble::Malformed),
        })
    }

    /// The sector's own part of the plan and of the evidence for `claim`, and then the shared activities under the
    /// centre's name. The figures are returns.
    pub fn parts(&self, with_plan: bool, claim: Claim) -> [SectorPlan; 2] {
        let evidence = self.evidence.get(&claim).filter(|_| claim != Claim::None);
        let levels = self.plan.as_deref().filter(|_| with_plan).unwrap_or_default();
        let margins = evidence.filter(|_| !levels.is_empty()).map_or(&[][..], |evidence| &evidence.margins);
        let mut parts = [(&*self.name, false), (CENTRE, true)].map(|(sector, shared)| SectorPlan {
            sector: sector.to_owned(),
            activities: Names::of(self.named(levels, shared).map(|(name, _)| name)),
            levels: self.named(levels, shared).map(|(_, level)| level).collect(),
            margins: self.named(margins, shared).map(|(_, margin)| margin).collect(),
            ..SectorPlan::default()
        });
        if let Some(evidence) = evidence.filter(|_| claim != Claim::Unbounded) {
            let Program { own_names, free_rows, .. } = &self.program;
            parts[0].rows = Names::of(own_names.iter().chain(free_rows.iter()));
            parts[0].prices = evidence.prices.iter().copied().chain(free_rows.iter().map(|_| 0.0)).collect();
        }
        parts
    }

    fn named<'a>(&'a self, levels: &'a [f64], shared: bool) -> impl Iterator<Item = (&'a str, f64)> + Clone {
        let columns =
            levels.iter().enumerate().filter(move |(column, _)| self.program.ties.contains_key(column) == shared);
        columns.map(|(column, &level)| (&self.activities[column], level))
    }

    fn disclose(&self, with_plan: bool, claim: Claim) -> Disclosure {
        if self.audience == Audience::Owner {
            return Disclosure::default();
        }
        let [own, _] = self.parts(with_plan, claim);
        let Levels { activities, levels, margins, rows, prices, .. } = levels_of(&own);
        Disclosure { activities, levels, margins, rows, prices, ..Disclosure::default() }
    }

    fn prove(&mut self, directive: &Prove, point: Option<Point>, cancel: &Cancel) -> Result<Proof, Trouble> {
        let (claim, program) = (directive.claim(), &self.program);
        let mut has_crossed_limits = false;
        let prices = match (claim, directive.source()) {
            (Claim::None, _) => None,
            (_, Source::Kept) if self.evidence.contains_key(&claim) => None,
            (Claim::Unbounded, Source::Point) => {
                let ray = self.given.take().or_else(|| point?.ray(runaway(directive)));
                self.take_ray(ray.ok_or(Trouble::Malformed)?);
                None
            }
            (_, Source::Point) if program.own.rows() == 0 => Some(Vec::new()),
            (_, Source::Point) => {
                let runaway = (claim != Claim::Bound).then(|| runaway(directive));
                let prices = point.and_then(|point| point.prices(&program.own, &program.own_sides, runaway));
                Some(prices.ok_or(Trouble::Malformed)?)
            }
            (Claim::Bound | Claim::Infeasible, Source::Solve) => {
                let priced = Priced::new(program, f64::from(claim == Claim::Bound), &directive.prices);
                Some(match built(&mut self.pricer, || Pricer::new(program))?.own_prices(program, &priced, cancel)? {
                    Ok(prices) => prices,
                    Err(_) if claim == Claim::Bound || directive.prices.iter().any(|&price| price != 0.0) => {
                        return Err(Trouble::NoProgram);
                    }
                    Err(multipliers) => {
                        has_crossed_limits =
                            program.bounds.iter().chain(&program.own_sides).any(|limits| limits.width() < 0.0);
                        multipliers.unwrap_or_else(|| vec![0.0; program.own.rows()])
                    }
                })
            }
            _ => return Err(Trouble::Malformed),
        };
        if let Some(prices) = prices {
            self.evidence.insert(claim, Evidence { prices, margins: Vec::new() });
        }
        let plan = directive.with_plan.then(|| self.plan.as_deref().ok_or(Trouble::Malformed)).transpose()?;
        let evidence = self.evidence.entry(claim).or_default();
        let mut proof = evidence.test(&self.program, (&self.name, &self.activities), plan, directive);
        proof.has_crossed_limits = has_crossed_limits;
        if self.audience == Audience::Owner {
            self.concealed = conceal(&mut proof);
        }
        Ok(proof)
    }

    fn take_ray(&mut self, mut rates: Vec<f64>) {
        for (rate, bounds) in rates.iter_mut().zip(&self.program.bounds) {
            *rate = bounds.recession().nearest(*rate) + 0.0;
        }
        self.evidence.insert(Claim::Unbounded, Evidence { prices: Vec::new(), margins: rates });
    }

    fn propose(&mut self, prices: &Prices, cancel: &Cancel) -> Result<Proposals, Trouble> {
        let Self { program, pool, played, pricer, reach, .. } = self;
        let proposals = match prices.among_played.then(|| played.propose(program, prices, pool)).flatten() {
            Some(proposals) => proposals,
            None => built(pricer, || Pricer::new(program))?.propose(program, prices, pool, reach.as_mut(), cancel)?,
        };
        self.note_lone_rays(&proposals.proposals);
        Ok(proposals)
    }

    fn note_lone_rays(&mut self, told: &[Proposal]) {
        let rays = told.iter().filter(|proposal| proposal.ray).filter_map(|proposal| self.pool.get(proposal.id));
        self.lone_rays.extend(rays.filter(|ray| ray.columns.len() == 1).map(|ray| ray.columns[0]));
    }

    fn cite(&mut self, cite: &Cite) -> Result<Cited, Trouble> {
        let levels = approximation::official_levels(&self.name, &self.activities, &self.program, &cite.parts);
        let levels = self.plan.insert(levels.map_err(|name| Trouble::UnknownActivity(name.to_owned()))?);
        let names = self.program.own_names.iter().chain(self.activities.iter());
        let mut broken: Vec<_> = breaches::broken(names, self.program.breaches(levels)).collect();
        if self.audience != Audience::Centre && !broken.is_empty() {
            tracing::warn!("in {}, the official plan breaks {}", self.name, list(broken.iter().map(|(name, _)| name)));
        }
        // With levels chosen for it, the amounts of all breaches would spell out the rows.
        if self.audience == Audience::Owner {
            broken = Vec::from_iter(broken.into_iter().max_by(|a, b| a.1.share.total_cmp(&b.1.share)));
        }
        let breach = |(name, breaches::Breach { amount, .. }): (&str, _)| {
            let name = if self.audience == Audience::Owner { "" } else { name };
            Breach { sector: self.name.clone(), name: name.to_owned(), amount }
        };
        let kept = broken.is_empty().then(|| self.pool.keep(proposal::of_levels(levels, false, &cite.label)));
        Ok(Cited {
            proposal: kept.map(|kept| proposal::summary(&self.program, kept)),
            adopted: Some(self.program.summary(levels)),
            breaches: broken.into_iter().map(breach).collect(),
        })
    }

    fn draft(&mut self, draft: &Draft, cancel: &Cancel) -> Result<Drafted, Trouble> {
        let program = &self.program;
        let found = built(&mut self.quota_lp, || QuotaLp::new(program))?.draft(program, draft, cancel)?;
        let found = found.filter(|(levels, _)| program.allows(&proposal::of_levels(levels, false, "")));
        Ok(found.map_or_else(Drafted::default, |(levels, shadow_prices)| {
            let kept = self.pool.keep(proposal::of_levels(&levels, false, &draft.label));
            Drafted { proposal: Some(proposal::summary(program, kept)), shadow_prices }
        }))
    }

    fn adopt(&mut self, mut levels: Vec<f64>) -> report::Kind {
        self.program.clamp(&mut levels);
        self.unpolished = None;
        report::Kind::Adopted(self.program.summary(self.plan.insert(levels)))
    }

    fn adopt_under(&mut self, quotas: &[f64], cancel: &Cancel) -> Result<report::Kind, SolverError> {
        // This is the last solve, so the LP is let go.
        let mut penalised_lp = self.penalised_lp.take().map_or_else(|| PenalisedLp::new(&self.program), Ok)?;
        match (penalised_lp.final_program(&self.program, quotas, cancel)?, &self.plan) {
            (Some(levels), _) => {
                let (before, report) = (self.plan.take(), self.adopt(levels));
                self.unpolished = before;
                Ok(report)
            }
            (None, Some(plan)) => Ok(report::Kind::Adopted(Adopted { unchanged: true, ..self.program.summary(plan) })),
            (None, None) => Err(SolverError::Failed("there is no best program under the final quotas".into())),
        }
    }

    /// An irreducible infeasible subsystem of its own rows and bounds. It is empty if the solver finds none.
    pub fn explain_conflict(&self, cancel: &Cancel) -> Result<NoProgram, Cancelled> {
        let Program { own: matrix, bounds, own_sides: sides, own_names, .. } = &self.program;
        let found = Constraints { matrix, bounds, sides }.any_iis(cancel)?.unwrap_or_default();
        let (rows, bounds) = (own_names.at(&found.rows), self.activities.at(&found.bounds));
        if self.audience != Audience::Centre {
            let conflict = InfeasibleSector { sector: self.name.clone(), rows: rows.clone(), bounds: bounds.clone() };
            tracing::error!("{conflict}");
        }
        let conflict = NoProgram { rows, bounds, sector: String::new() };
        Ok(if self.audience == Audience::Owner { NoProgram::default() } else { conflict })
    }

    fn explain_growth(&self) -> Disclosure {
        let ray = self.evidence.get(&Claim::Unbounded).map_or(&[][..], |ray| &ray.margins);
        let names = list(self.activities.iter().zip(ray).filter(|(_, rate)| **rate != 0.0).map(|(name, _)| name));
        if self.audience != Audience::Centre && !names.is_empty() {
            tracing::error!("the objective has no limit, and in {} these grow without end: {names}", self.name);
        }
        let growing = self.named(ray, false).filter(|&(_, rate)| rate != 0.0 && self.audience != Audience::Owner);
        let (activities, levels) = growing.map(|(name, rate)| (name.to_owned(), rate)).unzip();
        Disclosure { activities, levels, grows: ray.iter().any(|&rate| rate != 0.0), ..Disclosure::default() }
    }
}

fn built<T>(slot: &mut Option<T>, build: impl FnOnce() -> Result<T, SolverError>) -> Result<&mut T, SolverError> {
    match slot {
        Some(value) => Ok(value),
        None => Ok(slot.insert(build()?)),
    }
}
