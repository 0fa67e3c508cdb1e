//! The Newton system of some LPs in this process. Each is a block: it has rows of its own, and entries in linking rows
//! that it shares with other blocks. A whole model is one block with no linking rows.
//!
//! Each block is presolved, scaled and factorised by itself. The answers are their sums.

mod bundle;
mod coupling;
mod equations;
mod iterate;
mod point;
mod schur_sum;
mod standard_form;

use std::borrow::Cow;

use counterplan_model::Lists;
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_numerics::cancellable::clear;
use counterplan_numerics::cost::{Size, speed_up};
use counterplan_numerics::factor::{LEFT_OUT, Workspace};
use counterplan_numerics::presolve::{Block, Infeasible, presolve};

use self::bundle::Bundle;
pub use self::coupling::Unknowns;
use self::coupling::{Coupling, Places};
use self::iterate::Iterate;
pub use self::point::Point;
use self::schur_sum::{SchurSum, distinct};
pub use self::standard_form::Setup;
use self::standard_form::{Origins, standardise};
use crate::system::{Aim, Border, Condensed, Direction, Move, NewtonSystem, Residuals, Target, Weighting};

/// A block with fewer entries is done sooner than its work could be handed to threads.
const LEAST_FOR_THREADS: usize = 20_000;

/// Minimise `costs . x + constant`.
pub struct BlockLp<'a> {
    pub block: Block<'a>,
    pub costs: Vec<f64>,
    pub constant: f64,
    /// For each of its linking rows, the position among those of all blocks. They ascend.
    pub linking_rows: Vec<usize>,
}

/// What presolve and the symbolic factorisations tell of the iterations.
#[derive(Debug, Clone, Default)]
pub struct Forecast {
    pub presolved: Size,
    /// For one iteration.
    pub seconds: f64,
    pub bytes: u64,
    /// Sets of the border's unknowns. The Schur complement has entries only within a group.
    pub groups: Lists,
}

#[derive(Default)]
pub struct Blocks {
    pub forecast: Forecast,
    /// The numbers of linking rows, and of the ties among them that are eliminated.
    rows: usize,
    ties: usize,
    border: Border,
    blocks: Vec<Working>,
    /// For each block, the way back to its levels, and the point that was kept.
    results: Vec<(Origins, Option<Vec<f64>>)>,
    /// All blocks' groups, in the border's unknowns.
    groups: Lists,
    /// It moves into the sum when that is first needed.
    bundle: Bundle,
    sum: Option<SchurSum>,
    /// In place of the sum, if only its diagonal was wanted.
    diagonal: Option<Vec<f64>>,
    workspace: Workspace,
}

struct Working {
    iterate: Iterate,
    places: Places,
    first_group: usize,
}

impl Blocks {
    /// Presolves, scales and orders. Nothing large is allocated before the first factorisation.
    pub fn open<'a>(
        lps: impl Iterator<Item = BlockLp<'a>>,
        setup: &Setup,
        cancel: &Cancel,
    ) -> Result<Result<Self, Infeasible>, Cancelled> {
        let Setup { unknowns, kept_columns, .. } = setup;
        let border = Border { unknowns: unknowns.count() + kept_columns.len(), shared_activities: unknowns.activities };
        let mut all = Self { rows: setup.row_scales.len(), ties: unknowns.ties.len(), border, ..Self::default() };
        let (mut kept_cells, mut borrowed_cells, mut loose) = (0, 0, Vec::new());
        for BlockLp { block, costs, constant, linking_rows } in lps {
            cancel.check()?;
            let reduced = match presolve(block, (costs, constant), setup.huge, cancel)? {
                Ok(reduced) => reduced,
                Err(infeasible) => return Ok(Err(infeasible)),
            };
            let (form, origins) = standardise(reduced, &linking_rows, setup);
            let threads = if form.matrix.entries() < LEAST_FOR_THREADS { 1 } else { setup.threads };
            let size = Size { rows: form.own_rows, columns: form.costs.len(), entries: form.matrix.entries() };
            let slacks = size.columns - origins.activities();
            all.forecast.presolved += Size { columns: size.columns - slacks, entries: size.entries - slacks, ..size };
            let (places, ties) = Places::of(linking_rows, unknowns, kept_columns.len());
            let iterate =
                Iterate::new(form, Coupling { ties, kept: origins.columns_of(kept_columns) }, threads, cancel)?;
            let (structure, first_group) = (iterate.equations.factor.structure(), all.groups.len());
            all.forecast.seconds += size.vector_seconds() / speed_up(threads) + structure.seconds();
            kept_cells += structure.panel_cells();
            borrowed_cells = structure.borrowed_cells().max(borrowed_cells);
            for group in iterate.equations.groups.iter() {
                all.groups.push(group.iter().map(|&node| places.unknowns[node as usize] as u32));
            }
            loose.extend(all.groups.len() - iterate.equations.loose_groups()..all.groups.len());
            all.blocks.push(Working { iterate, places, first_group });
            all.results.push((origins, None));
        }
        all.bundle = Bundle::gather(&mut all.groups, &loose, border.unknowns);
        all.forecast.seconds += all.bundle.seconds();
        all.forecast.groups = distinct(&all.groups).0;
        let places: usize = all.forecast.groups.iter().map(|group| group.len() * (group.len() + 1) / 2).sum();
        // The sum, its packed copy and the message, and half a cell for each place of each group.
        let sum_cells = 3 * places.min(border.unknowns * (border.unknowns + 1) / 2) + places / 2;
        all.forecast.bytes =
            (size_of::<f64>() * (kept_cells + all.bundle.size.pow(2) + borrowed_cells + sum_cells)) as u64;
        Ok(Ok(all))
    }

    /// Frees all memory but what the incumbents need.
    pub fn close(&mut self) {
        *self = Self { results: std::mem::take(&mut self.results), ..Self::default() };
    }

    pub fn is_factorised(&self) -> bool {
        self.sum.is_some() || self.diagonal.is_some()
    }

    pub fn point(&self, block: usize) -> Option<Point<'_>> {
        let (origins, kept) = self.results.get(block)?;
        Some(Point { origins, kept: kept.as_deref(), iterate: self.blocks.get(block).map(|working| &working.iterate) })
    }

    /// For each block: how many of its bounds are huge, the vectors of its iterate, and its incumbent if it has one.
    pub fn saved(&self) -> impl Iterator<Item = (usize, [&[f64]; 3], Option<&[f64]>)> {
        let blocks = self.blocks.iter().zip(&self.results);
        blocks.map(|(Working { iterate, .. }, (_, kept))| (iterate.huge_bounds(), iterate.point(), kept.as_deref()))
    }

    /// Puts a block back where [`Self::saved`] had it. Tells whether the vectors fit.
    pub fn restore(&mut self, block: usize, point: [Vec<f64>; 3], kept: Option<Vec<f64>>) -> bool {
        self.results[block].1 = kept;
        self.blocks[block].iterate.rewind(point)
    }

    /// Scaled, by linking row: the prices, or their `changes` in the accepted direction.
    pub fn linking_prices(&self, changes: bool) -> Vec<f64> {
        let mut prices = vec![0.0; self.rows];
        for Working { iterate, places, .. } in &self.blocks {
            places.rows.iter().zip(iterate.linking_prices(changes)).for_each(|(&row, price)| prices[row] = price);
        }
        prices
    }

    /// With no `step`, it only measures.
    pub fn measure_after(&mut self, step: Option<Move>) -> Residuals {
        let mut residuals =
            Residuals { uses: vec![0.0; self.rows], turnovers: vec![0.0; self.rows], ..Residuals::default() };
        for (Working { iterate, places, .. }, (_, kept)) in self.blocks.iter_mut().zip(&mut self.results) {
            match step {
                Some(Move::Begin { primal_shift, dual_shift }) => iterate.begin(primal_shift, dual_shift),
                Some(Move::Step { primal_step, dual_step, accept, keep }) => {
                    if keep {
                        iterate.levels().clone_into(kept.get_or_insert_default());
                    }
                    if accept {
                        iterate.accept();
                    }
                    iterate.step(primal_step, dual_step);
                }
                None => {}
            }
            iterate.measure(&places.rows, &mut residuals);
        }
        residuals
    }

    /// Whether [`Self::select`] and [`Self::multiply`] can be used. They need a border of linking rows alone.
    pub fn has_products(&self) -> bool {
        self.is_factorised() && self.border.unknowns == self.rows && self.ties == 0
    }

    /// The lower triangle of the Schur complement on these unknowns, which ascend.
    pub fn select(&mut self, unknowns: &[u32], cancel: &Cancel) -> Result<Vec<f64>, Cancelled> {
        let (size, mut all_places) = (unknowns.len(), vec![LEFT_OUT; self.border.unknowns]);
        unknowns.iter().zip(0..).for_each(|(&unknown, place)| all_places[unknown as usize] = place);
        let mut block = vec![0.0; size * size];
        for Working { iterate, places, .. } in &self.blocks {
            let places: Vec<u32> = places.unknowns.iter().map(|&unknown| all_places[unknown]).collect();
            iterate.add_schur_block(&places, &mut block, &mut self.workspace, cancel)?;
        }
        Ok(Vec::from_iter((0..size).map(|column| &block[column * size..][column..size])).concat())
    }

    /// The Schur complement times a vector.
    pub fn multiply(&mut self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.border.unknowns];
        for Working { iterate, places, .. } in &self.blocks {
            let own: Vec<f64> = places.unknowns.iter().map(|&unknown| vector[unknown]).collect();
            add(&mut product, &places.unknowns, &iterate.schur_product(&own, &mut self.workspace));
        }
        product
    }
}

impl NewtonSystem for Blocks {
    type Error = Cancelled;

    fn border(&self) -> Border {
        self.border
    }

    fn factorise(&mut self, weighting: Weighting, of_ties: &[f64], cancel: &Cancel) -> Result<Condensed, Cancelled> {
        let Self { border: Border { unknowns: size, .. }, sum, groups, bundle, workspace, .. } = self;
        let mut sum = (!weighting.without_matrix)
            .then(|| sum.get_or_insert_with(|| SchurSum::new(groups, std::mem::take(bundle), *size)));
        sum.iter_mut().try_for_each(|sum| clear(&mut sum.values, cancel))?;
        let ([mut right_side, mut diagonal, mut of_schur], mut failed_pivots) = ([(); 3].map(|()| vec![0.0; *size]), 0);
        for Working { iterate, places, first_group } in &mut self.blocks {
            let into = sum.as_deref_mut().map(|sum| (sum, *first_group));
            add(&mut diagonal, &places.unknowns, &iterate.factorise(&weighting, into, workspace, cancel)?);
            let of_ties = places.ties.iter().map(|tie| of_ties[tie.1]);
            add(&mut right_side, &places.unknowns, iterate.forward_substitute(of_ties, workspace, None));
            if weighting.without_matrix {
                add(&mut of_schur, &places.unknowns, &iterate.schur_diagonal());
            }
            failed_pivots += iterate.equations.factor.failed_pivots() as u64;
        }
        sum.iter_mut().for_each(|sum| sum.complete());
        self.diagonal = weighting.without_matrix.then_some(of_schur);
        Ok(Condensed { right_side, diagonal, failed_pivots, residual: 0.0 })
    }

    fn schur_complement(&self) -> Cow<'_, [f64]> {
        self.diagonal.as_deref().or(self.sum.as_ref().map(|sum| &sum.values[..])).unwrap_or_default().into()
    }

    fn aim(&mut self, Aim { accept, target }: Aim, of_ties: &[f64]) -> Result<Condensed, Cancelled> {
        let (mut right_side, mut residual) = (vec![0.0; self.border.unknowns], 0.0);
        for Working { iterate, places, .. } in &mut self.blocks {
            if accept {
                iterate.accept();
            }
            iterate.aim(target);
            let (of_ties, residual) =
                (places.ties.iter().map(|tie| of_ties[tie.1]), (target == Target::Unchanged).then_some(&mut residual));
            add(&mut right_side, &places.unknowns, iterate.forward_substitute(of_ties, &mut self.workspace, residual));
        }
        Ok(Condensed { right_side, residual, ..Condensed::default() })
    }

    fn expand(&mut self, solution: &[f64]) -> Result<(Direction, Vec<f64>), Cancelled> {
        let (mut direction, mut of_ties) = (Direction::default(), vec![0.0; self.ties]);
        // Backwards, since the last blocks are still in the cache.
        for Working { iterate, places, .. } in self.blocks.iter_mut().rev() {
            let on_border = places.unknowns.iter().map(|&unknown| solution[unknown]);
            direction = direction.with(iterate.back_substitute(on_border, &mut self.workspace));
            places.ties.iter().zip(iterate.tie_price_changes()).for_each(|(tie, change)| of_ties[tie.0] = change);
        }
        Ok((direction, of_ties))
    }

    fn advance(&mut self, step: Move) -> Result<Residuals, Cancelled> {
        Ok(self.measure_after(Some(step)))
    }
}

fn add(sums: &mut [f64], unknowns: &[usize], on_border: &[f64]) {
    unknowns.iter().zip(on_border).for_each(|(&unknown, value)| sums[unknown] += value);
}
