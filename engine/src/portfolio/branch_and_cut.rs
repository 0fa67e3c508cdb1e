//! Branch-and-cut on the undivided model, by HiGHS's MIP solver as far as the model's numbers let it be trusted.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use counterplan_centre::{Checkpoint, Observer};
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::outcome::{Round, RoundDetail, Status, Stop, gap};
use counterplan_model::tolerance::{MET_BOUND, VERTEX_GAP};
use counterplan_model::{InputError, dot};
use counterplan_numerics::mip::{Best, Effort, Mip, News};
use counterplan_proto::Message;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{NodesStage, WholePlan};
use counterplan_shared::record_log::{self, Kind, RecordLog};

use super::finding::Finding;
use super::simplex;
use super::whole::Whole;
use crate::run::{Driver, OpenSession};
use crate::storage::{ResultFolder, UNDIVIDED_FOLDER};

/// While the journal is the dialogue's, the incumbent is kept in a file of this kind.
const STORED: Kind = Kind { name: "rival", format: 1 };

/// The best plan and the best bound, as returns without the constant.
#[derive(Clone, PartialEq)]
struct Incumbent {
    levels: Option<Vec<f64>>,
    bound: f64,
    nodes: u64,
}

/// The solver's thread has a clone, and leaves its news for the run's.
#[derive(Clone)]
pub(super) struct BranchAndCut {
    whole: Arc<Whole>,
    mip: Arc<OnceLock<Mip>>,
    gap: f64,
    incumbent: Incumbent,
    news: Arc<Mutex<Option<Incumbent>>>,
}

impl BranchAndCut {
    /// With what the run that is resumed has stored. `None` if that does not fit the model.
    pub fn resume(whole: Arc<Whole>, session: &OpenSession) -> Result<Option<Self>, InputError> {
        let mut stage = match session.history.past.checkpoint.clone().and_then(|checkpoint| checkpoint.stage) {
            Some(Stage::Nodes(stage)) if session.history.terms.undivided => Some(stage),
            _ => None,
        };
        if let Some(file) = session.driver.folder.as_ref().map(file_in).filter(|file| stage.is_none() && file.exists())
        {
            record_log::read(&file, STORED, |bytes| NodesStage::decode(&*bytes).map(|read| stage = Some(read)))?;
        }
        let incumbent = Incumbent { levels: None, bound: f64::INFINITY, nodes: 0 };
        let mut search =
            Self { whole, mip: Arc::default(), gap: session.settings.gap, incumbent, news: Arc::default() };
        let Some(NodesStage { own_integers, plan, closed_bound, nodes, .. }) = stage else { return Ok(Some(search)) };
        let (levels, columns) = (plan.map(|plan| plan.own_levels), search.whole.lp().bounds.len());
        let fits = own_integers == search.integers() && levels.as_ref().is_none_or(|levels| levels.len() == columns);
        Ok(fits.then(|| {
            search.take(Incumbent { levels, bound: closed_bound.unwrap_or(f64::INFINITY), nodes }, &Cancel::NEVER);
            search
        }))
    }

    fn mip(&self) -> &Mip {
        let lp = self.whole.lp();
        self.mip.get_or_init(|| Mip::new(lp.matrix.clone(), lp.sides.clone(), &lp.bounds, lp.integers.clone()))
    }

    fn integers(&self) -> Vec<u64> {
        self.whole.lp().integers.iter().map(|&column| column as u64).collect()
    }

    /// Its levels are kept if they pass their test, and are better.
    fn take(&mut self, Incumbent { levels, bound, nodes }: Incumbent, cancel: &Cancel) {
        let returns = self.whole.lp().returns();
        let repaired = levels.and_then(|levels| self.mip().repaired(&returns, &levels, cancel).ok()?);
        let value = |levels: &Option<Vec<f64>>| levels.as_ref().map(|levels| dot(&returns, levels));
        let levels =
            if value(&repaired) > value(&self.incumbent.levels) { repaired } else { self.incumbent.levels.take() };
        self.incumbent = Incumbent { levels, bound: bound.min(self.incumbent.bound), nodes };
    }

    /// On the solver's thread.
    pub fn solve(mut self, cancel: &Cancel) -> Result<Finding, Cancelled> {
        let (whole, news, earlier_nodes) = (self.whole.clone(), self.news.clone(), self.incumbent.nodes);
        let follower = Box::new(move |News { nodes, bound, better_levels }: News| {
            let mut news = news.lock().unwrap_or_else(PoisonError::into_inner);
            let levels = better_levels.map(<[f64]>::to_vec).or(news.take().and_then(|earlier| earlier.levels));
            let bound = if bound.is_finite() { bound } else { f64::INFINITY };
            *news = Some(Incumbent { levels, bound, nodes: earlier_nodes + nodes });
        });
        let (lp, start) = (whole.lp(), self.incumbent.levels.as_deref());
        let constant = lp.sense.sign() * lp.constant;
        let effort = Effort { gap: self.gap, constant, start, follower: Some(follower), most_nodes: None };
        let Best { bound, programs, nodes } = self.mip().solve(&lp.returns(), self.mip().bounds(), effort, cancel)?;
        self.take(Incumbent { levels: programs.into_iter().next(), bound, nodes: earlier_nodes + nodes }, cancel);
        *self.news.lock().unwrap_or_else(PoisonError::into_inner) = Some(self.incumbent.clone());
        let mut finding = match self.incumbent.bound {
            f64::NEG_INFINITY if self.incumbent.levels.is_none() => self.without_optimum(false, cancel)?,
            f64::INFINITY => self.without_optimum(true, cancel)?,
            _ => self.priced(cancel),
        };
        finding.nodes = Some(self.incumbent.nodes);
        Ok(finding)
    }

    /// The relaxation gives the evidence, if there is any. Its ray is one of the model too, if that has a plan at all,
    /// since the figures are rational (Meyer 1974).
    fn without_optimum(&self, may_have_plan: bool, cancel: &Cancel) -> Result<Finding, Cancelled> {
        let (lp, mip) = (self.whole.lp(), self.mip());
        let (relaxed, mut finding) = (simplex::solve(lp, self.gap, None, cancel)?, Finding::new(lp, self.gap));
        let any = match relaxed.status {
            Status::Infeasible => return Ok(relaxed),
            _ if !may_have_plan => Best::NONE,
            Status::Unbounded => mip.solve(&vec![0.0; lp.bounds.len()], mip.bounds(), Effort::default(), cancel)?,
            _ => return Ok(self.priced(cancel)),
        };
        match any.programs.into_iter().next() {
            Some(levels) => _ = finding.test_unbounded(lp, levels, &relaxed.margins),
            None if any.bound == f64::NEG_INFINITY => finding.status = Status::Infeasible,
            None => {}
        }
        Ok(finding)
    }

    /// The incumbent, with the prices of the LP that is left when its integers are fixed, if there is time for them.
    fn priced(&self, cancel: &Cancel) -> Finding {
        let (lp, levels) = (self.whole.lp(), self.incumbent.levels.as_ref());
        let priced =
            levels.and_then(|levels| simplex::solve(&lp.with_integers_at(levels), VERTEX_GAP, None, cancel).ok());
        let finding = priced.filter(|priced| priced.status == Status::Optimal);
        self.with_figures(finding.unwrap_or_else(|| Finding { levels: levels.cloned(), ..Finding::new(lp, self.gap) }))
    }

    /// Enters the value of the finding's levels, and the bound of the search.
    fn with_figures(&self, mut finding: Finding) -> Finding {
        let (returns, gap) = (self.whole.lp().returns(), &mut finding.gap);
        let terms = finding.levels.iter().flatten().zip(&returns).map(|(level, gain)| (level * gain).abs()).sum();
        let value = finding.levels.as_ref().map(|levels| dot(&returns, levels));
        let bound =
            value.filter(|value| self.incumbent.bound - value <= MET_BOUND * terms).unwrap_or(self.incumbent.bound);
        *gap = gap.afresh(self.gap);
        gap.take_tested_plan(value, terms);
        if bound.is_finite() {
            gap.offer_bound(bound, Vec::new);
        }
        let status = if gap.is_closed() { Status::Optimal } else { Status::Stopped };
        Finding { status, nodes: Some(self.incumbent.nodes), faults: Vec::new(), ..finding }
    }

    /// Tells whether the incumbent has changed.
    fn hear(&mut self, driver: &Driver) -> bool {
        let (news, before) = (self.news.lock().unwrap_or_else(PoisonError::into_inner).take(), self.incumbent.clone());
        news.into_iter().for_each(|news| self.take(news, &driver.limits.cancel()));
        self.incumbent != before
    }

    /// Stores the news, and shows it as a round unless the solver `has_ended`. Returns the finding if a limit stops the run.
    pub fn follow(&mut self, has_ended: bool, session: &mut OpenSession) -> Option<Finding> {
        let OpenSession { driver, settings, .. } = session;
        let (before, has_news) = (self.incumbent.levels.clone(), self.hear(driver));
        let is_last = has_news && driver.rounds + 1 >= settings.round_limit();
        if let Some(stop) = driver.interruption().or(is_last.then_some(Stop::RoundLimit)).filter(|_| !has_ended) {
            return Some(self.stop(stop, None, driver));
        }
        if has_ended || self.incumbent.levels != before {
            self.store(driver);
        }
        if has_news && !has_ended {
            let levels = self.incumbent.levels.clone();
            let found = self.with_figures(Finding { levels, ..Finding::new(self.whole.lp(), self.gap) });
            let (objective, bound, nodes) = (found.gap.objective(), found.gap.bound(), found.nodes);
            let detail = RoundDetail { nodes, ..RoundDetail::default() };
            driver.round(&Round { round: driver.rounds + 1, objective, bound, gap: gap(objective, bound), detail });
        }
        None
    }

    /// `bound` is one that the dialogue has proved, in the model's own sense.
    pub fn stop(&mut self, stop: Stop, bound: Option<f64>, driver: &mut Driver) -> Finding {
        self.store(driver);
        let lp = self.whole.lp();
        self.incumbent.bound =
            bound.map_or(f64::INFINITY, |bound| lp.sense.sign() * (bound - lp.constant)).min(self.incumbent.bound);
        self.priced(&driver.limits.cancel()).stopped(stop)
    }

    pub fn store(&mut self, driver: &mut Driver) {
        self.hear(driver);
        let Incumbent { levels, bound, nodes } = self.incumbent.clone();
        let Some(folder) = driver.folder.as_ref().filter(|_| levels.is_some() || nodes > 0 || driver.undivided) else {
            return;
        };
        let plan = levels.map(|own_levels| WholePlan { programs: Vec::new(), own_levels });
        let (own_integers, closed_bound) = (self.integers(), Some(bound));
        let stage = NodesStage { own_integers, nodes, closed_bound, plan, ..NodesStage::default() };
        if driver.undivided {
            let stage = Some(Stage::Nodes(stage));
            driver.checkpoint(&Checkpoint { rounds: driver.rounds, stage, ..Checkpoint::default() });
        } else if let Err(error) = RecordLog::create(&file_in(folder), STORED, [stage.encode_to_vec()]) {
            record_log::warn_of_unstored(error);
        }
    }
}

pub(crate) fn file_in(folder: &ResultFolder) -> PathBuf {
    folder.state().join(UNDIVIDED_FOLDER).join(STORED.name)
}
