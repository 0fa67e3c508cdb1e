//! The sector's side of branch-and-price: its best whole programs in each region, and the seals on what names them.

use std::hash::BuildHasher;

use counterplan_model::cancel::Cancel;
use counterplan_model::{Interval, dot, limits};
use counterplan_numerics::mip::{Best, Effort, Mip, has_whole_returns};
use counterplan_shared::pool::{Pool, StoredProposal, entries};
use counterplan_shared::protocol::{
    Assemble, Assembled, Blend, Classified, Classify, Condition, Enrolled, Explore, Explored, Finding, Fraction,
    Proposal, Region, SealedProgram, Separate, Separated, all_finite,
};
use counterplan_shared::seal::Seal;
use foldhash::HashMap;

use super::separation::{Half, Mixture};
use super::{Priced, Pricer, Reach, Relaxed};
use crate::error::Trouble;
use crate::program::Program;
use crate::proposal;

/// What a seal is on.
const SPLIT: u8 = 0;
const PROGRAM: u8 = 1;
/// A solve starts from the best of so many of the latest programs.
const RECENT: usize = 16;
/// Along an integer without bounds a search may never end, so it gets at most so many nodes. Each one that uses them up
/// halves the allowance, down to the least. Beside a ray it can prove little, and gets the least at once.
const MOST_NODES: u32 = 5_000;
const LEAST_NODES: u32 = 100;

pub(crate) struct Regions {
    mip: Mip,
    seal: Seal,
    /// The activities' bounds before any were fixed.
    pub written_bounds: Vec<Interval>,
    pool: Pool,
    /// By the hash of a proposal's levels.
    ids: HashMap<u64, u64>,
    recent: Vec<Vec<f64>>,
    allowed_nodes: u32,
    /// For rays, and for a sector without integers.
    relaxation: Option<Pricer>,
}

/// All that makes two sectors the same to the centre.
fn figures(program: &Program) -> Vec<f64> {
    let limits = program.bounds.iter().chain(&program.own_sides).flat_map(|limits| [limits.lower, limits.upper]);
    let sizes = [program.returns.len(), program.own.rows(), program.shares.rows(), program.integers.len()];
    let counts = sizes.into_iter().chain(program.integers.iter().copied()).map(|count| count as f64);
    let mut all = Vec::from_iter(counts.chain(limits).chain(program.returns.iter().copied()).chain([program.constant]));
    all.extend(program.profile.constraints.iter().map(|&row| f64::from(row)));
    for (starts, rows, values) in [program.own.parts(), program.shares.parts()] {
        all.extend(starts.iter().chain(rows).map(|&place| f64::from(place)).chain(values.iter().copied()));
    }
    all
}

impl Regions {
    pub fn new(name: &str, program: &Program) -> Self {
        let mip = Mip::new(program.own.clone(), program.own_sides.clone(), &program.bounds, program.integers.clone());
        let mut bytes = Vec::from_iter(figures(program).into_iter().flat_map(|figure| (figure + 0.0).to_le_bytes()));
        // A ray that moves an integer cannot be shared out among several sectors.
        if program.integers.iter().any(|&column| mip.bounds()[column].width().is_infinite()) {
            bytes.extend(name.as_bytes());
        }
        let (seal, written_bounds) = (Seal::new(&program.run, &bytes), program.bounds.clone());
        Self {
            mip,
            seal,
            written_bounds,
            pool: Pool::default(),
            ids: HashMap::default(),
            recent: Vec::new(),
            allowed_nodes: MOST_NODES,
            relaxation: None,
        }
    }

    pub fn enrolled(&self, program: &Program) -> Enrolled {
        Enrolled {
            kind: self.seal.kind.clone(),
            has_whole_returns: program.constant.fract() == 0.0
                && has_whole_returns(&program.returns, &program.integers),
            has_integers: !program.integers.is_empty(),
        }
    }

    /// After a cancellation, which may have left it half changed.
    pub fn drop_lp(&mut self) {
        self.relaxation = None;
    }

    fn halves(&self, region: &Region) -> Result<Vec<Half>, Trouble> {
        let half = |Condition { split, reaches }: &Condition| match self.seal.open(SPLIT, split).as_deref() {
            Some(&[column, level]) => Ok(Half { column: column as usize, level, reaches: *reaches }),
            _ => Err(Trouble::Malformed),
        };
        region.conditions.iter().map(half).collect()
    }

    pub fn explore(
        &mut self,
        program: &Program,
        Explore { prices, regions }: &Explore,
        mut reach: Option<&mut Reach>,
        cancel: &Cancel,
    ) -> Result<Explored, Trouble> {
        let prices = prices.as_ref().filter(|asked| all_finite(&asked.prices, program.shares.rows()));
        let prices = prices.filter(|asked| asked.objective_weight.is_finite()).ok_or(Trouble::Malformed)?;
        self.pool.forget(&prices.forget);
        if !prices.forget.is_empty() {
            self.ids.retain(|_, id| self.pool.get(*id).is_some());
        }
        let mut findings = Vec::new();
        for region in regions {
            cancel.check()?;
            let mut bounds = self.mip.bounds().to_vec();
            for half in self.halves(region)? {
                bounds[half.column] = bounds[half.column].intersect(half.levels());
            }
            let mut priced = Priced::new(program, prices.objective_weight, &prices.prices);
            let returns = reach.as_ref().map(|_| priced.returns.clone()).unwrap_or_default();
            let (Best { bound, mut programs, .. }, mut rays) = self.best(program, &mut priced, &bounds, cancel)?;
            // A start that had the step in it would creep along the rays, and the step would never grow.
            if let Some(best) = programs.first().filter(|best| !self.recent.contains(best)) {
                self.recent.insert(0, best.clone());
                self.recent.truncate(RECENT);
            }
            let is_boxed = reach.as_mut().zip(programs.first_mut()).is_some_and(|(reach, best)| {
                reach.step((program, &bounds), (&returns, prices), &mut rays, &self.pool, best)
            });
            if is_boxed {
                programs.truncate(1);
            }
            let found = programs.iter().map(|levels| proposal::of_levels(levels, false, "")).chain(rays);
            let proposals = found.map(|found| self.keep(program, found)).collect();
            findings.push(Finding { bound: bound + prices.objective_weight * program.constant, proposals, is_boxed });
        }
        Ok(Explored { findings })
    }

    /// With the rays that gain.
    fn best(
        &mut self,
        program: &Program,
        priced: &mut Priced,
        bounds: &[Interval],
        cancel: &Cancel,
    ) -> Result<(Best, Vec<StoredProposal>), Trouble> {
        let is_within = |levels: &&Vec<f64>| levels.iter().zip(bounds).all(|(&at, bounds)| bounds.distance(at) == 0.0);
        let by_return = |a: &&Vec<f64>, b: &&Vec<f64>| dot(&priced.returns, a).total_cmp(&dot(&priced.returns, b));
        let start = self.recent.iter().filter(is_within).max_by(by_return).map(Vec::as_slice);
        let has_integers = !program.integers.is_empty();
        if let Some(best) = has_integers.then(|| self.mip.quickly(&priced.returns, bounds, start)).flatten() {
            return Ok((best, Vec::new()));
        }
        let effort = Effort { start, ..Effort::default() };
        if has_integers && bounds.iter().all(|bounds| bounds.width().is_finite()) {
            return Ok((self.mip.solve(&priced.returns, bounds, effort, cancel)?, Vec::new()));
        }
        let pricer = self.relaxation.take().map_or_else(|| Pricer::new(program), Ok)?;
        let pricer = self.relaxation.insert(pricer);
        pricer.confine(program, bounds)?;
        let Relaxed { best: levels, rays, is_adrift } = match pricer.relax(priced, cancel) {
            Err(Trouble::NoProgram) => return Ok((Best::NONE, Vec::new())),
            relaxed => relaxed?,
        };
        let may_be_endless = program.integers.iter().any(|&column| bounds[column].width().is_infinite());
        let most_nodes = may_be_endless.then_some(if rays.is_empty() { self.allowed_nodes } else { LEAST_NODES });
        let mut best = match has_integers {
            true => self.mip.solve(&priced.returns, bounds, Effort { most_nodes, ..effort }, cancel)?,
            false => Best { bound: dot(&priced.returns, &levels), programs: vec![levels], nodes: 0 },
        };
        if may_be_endless && best.nodes >= self.allowed_nodes.into() {
            self.allowed_nodes = LEAST_NODES.max(self.allowed_nodes / 2);
        }
        if best.bound > f64::NEG_INFINITY && (is_adrift || !rays.is_empty()) {
            best.bound = f64::INFINITY;
        }
        Ok((best, rays))
    }

    fn keep(&mut self, program: &Program, found: StoredProposal) -> Proposal {
        let hash = self.ids.hasher().hash_one(Vec::from_iter(entries(&found).map(|(at, level)| (at, level.to_bits()))));
        let known = self.ids.get(&hash).and_then(|&id| self.pool.get(id));
        if let Some(known) = known.filter(|known| StoredProposal { id: 0, ..(*known).clone() } == found) {
            return proposal::summary(program, known);
        }
        let kept = self.pool.keep(found);
        self.ids.insert(hash, kept.id);
        proposal::summary(program, kept)
    }

    pub fn classify(&self, Classify { regions, ids }: &Classify) -> Result<Classified, Trouble> {
        let regions = regions.iter().map(|region| self.halves(region)).collect::<Result<Vec<_>, _>>()?;
        let place = |&id: &u64| {
            let proposal = self.pool.get(id).ok_or(Trouble::Malformed)?;
            let place = regions.iter().position(|halves| halves.iter().all(|half| half.holds(proposal)));
            Ok(place.map_or(0, |place| place as u32 + 1))
        };
        Ok(Classified { regions: ids.iter().map(place).collect::<Result<_, Trouble>>()? })
    }

    fn mixture<'a>(&'a self, program: &'a Program, blend: &Blend, sectors: u32) -> Result<Mixture<'a>, Trouble> {
        let is_mix = all_finite(&blend.weights, blend.ids.len()) && blend.weights.iter().all(|&weight| weight >= 0.0);
        let parts = blend.ids.iter().zip(&blend.weights).map(|(&id, &weight)| Some((self.pool.get(id)?, weight)));
        let parts =
            parts.collect::<Option<_>>().filter(|_| is_mix && (1..=limits::SECTORS).contains(&(sectors as usize)));
        Ok(Mixture { program, parts: parts.ok_or(Trouble::Malformed)?, sectors: sectors as usize })
    }

    pub fn separate(&self, program: &Program, asked: &Separate) -> Result<Separated, Trouble> {
        let mut fractions = Vec::new();
        for (blend, place) in asked.blends.iter().zip(0..) {
            for (halves, count) in self.mixture(program, blend, asked.sectors)?.fractions(asked.tolerance.max(0.0)) {
                let sealed = |half: Half| Condition {
                    split: self.seal.close(SPLIT, &[half.column as f64, half.level]),
                    reaches: half.reaches,
                };
                fractions.push(Fraction { blend: place, conditions: halves.into_iter().map(sealed).collect(), count });
            }
        }
        Ok(Separated { fractions })
    }

    pub fn assemble(&self, program: &Program, Assemble { blend, sectors }: &Assemble) -> Result<Assembled, Trouble> {
        let programs = self.mixture(program, blend.as_ref().ok_or(Trouble::Malformed)?, *sectors)?.programs();
        let sealed = |levels: &Vec<f64>| {
            let levels = self.mip.rounded(levels)?;
            Some(SealedProgram { sealed: self.seal.close(PROGRAM, &levels), summary: Some(program.summary(&levels)) })
        };
        Ok(Assembled { programs: programs.iter().map(sealed).collect::<Option<_>>().unwrap_or_default() })
    }

    /// Holds the integers at the levels of a sealed program, which it returns.
    pub fn fix(&self, program: &mut Program, sealed: &[u8]) -> Result<Vec<f64>, Trouble> {
        let levels = self.seal.open(PROGRAM, sealed).ok_or(Trouble::Malformed)?;
        program.integers.iter().for_each(|&column| program.bounds[column] = Interval::exactly(levels[column]));
        Ok(levels)
    }
}
