//! The sectors' side of `potential`. An agent works through its sectors, and answers with their sums.

mod bundle;
mod equations;
mod iterate;
mod point;
mod saved_points;
mod schur_complement;
mod standard_form;

use counterplan_model::Lists;
use counterplan_numerics::factor::Workspace;
use counterplan_numerics::presolve::{Block, presolve};
use counterplan_shared::arrays;
use counterplan_shared::protocol::{
    Closed, Condensed, Direction, Factorise, Open, Opened, Rewound, Standing, all_finite, joint_directive,
    joint_report, joint_rows, pack,
};

use self::bundle::Bundle;
use self::iterate::Iterate;
pub(crate) use self::point::Point;
pub(crate) use self::saved_points::SavedPoints;
use self::schur_complement::{SchurSum, distinct};
use self::standard_form::{Origins, standardise};
use crate::program::Program;

/// The predicted time of a round's vector work, for each entry and each column of the matrix.
const SECONDS_PER_ENTRY: f64 = 15e-9;
const SECONDS_PER_COLUMN: f64 = 60e-9;

#[derive(Default)]
pub(crate) struct Potential {
    /// The number of central constraints in which any sector has a share.
    rows: usize,
    sectors: Vec<Working>,
    /// For each sector, the way back to its levels, and the point that was kept.
    results: Vec<(Origins, Option<Vec<f64>>)>,
    /// All sectors' groups, in the agent's rows.
    groups: Lists,
    /// It moves into the sum when that is first needed.
    bundle: Bundle,
    sum: Option<SchurSum>,
    workspace: Workspace,
}

struct Working {
    iterate: Iterate,
    /// The agent's row of each share.
    rows: Vec<usize>,
    first_group: usize,
}

impl Working {
    /// What a saved point must agree in: the model, and how many of its limits are far.
    fn layout(&self, program: &Program) -> Vec<u8> {
        let far = Some(self.iterate.far_limits() as u64).filter(|&far| far > 0);
        program.profile.fingerprint.iter().copied().chain(far.into_iter().flat_map(u64::to_le_bytes)).collect()
    }
}

impl Potential {
    /// `None` for a directive that does not fit.
    pub fn answer(
        &mut self,
        programs: &[&Program],
        directive: joint_directive::Kind,
        saved: &mut SavedPoints,
    ) -> Option<joint_report::Kind> {
        use {joint_directive::Kind as Ask, joint_report::Kind as Say};
        Some(match directive {
            Ask::Open(open) => Say::Opened(self.open(programs, &open)?),
            Ask::Close(_) => {
                *self = Self { results: std::mem::take(&mut self.results), ..Self::default() };
                Say::Closed(Closed {})
            }
            Ask::Factorise(factorise) => Say::Condensed(self.factorise(&factorise)),
            Ask::Aim(aim) => {
                let (mut right_side, mut residual) = (vec![0.0; self.rows], 0.0);
                for Working { iterate, rows, .. } in &mut self.sectors {
                    if aim.accept {
                        iterate.accept();
                    }
                    iterate.aim(aim.kind);
                    add(
                        &mut right_side,
                        rows,
                        iterate.forward_substitute(&mut self.workspace, aim.kind.is_none().then_some(&mut residual)),
                    );
                }
                Say::Condensed(Condensed { right_side, residual, ..Condensed::default() })
            }
            Ask::Expand(expand) if expand.price_changes.len() == self.rows => {
                let mut direction = Direction::default();
                // Backwards, since the last sectors are still in the cache.
                for Working { iterate, rows, .. } in self.sectors.iter_mut().rev() {
                    iterate.back_substitute(
                        rows.iter().map(|&row| expand.price_changes[row]),
                        &mut self.workspace,
                        &mut direction,
                    );
                }
                Say::Direction(direction)
            }
            Ask::Expand(_) => return None,
            Ask::Rewind(rewind) => {
                let found = saved.find(rewind.label).and_then(|point| self.read_point(programs, &point));
                let mut prices = vec![0.0; self.rows];
                for Working { iterate, rows, .. } in &self.sectors {
                    rows.iter().zip(iterate.central_prices()).for_each(|(&row, &price)| prices[row] = price);
                }
                Say::Rewound(Rewound { standing: found.map(|()| self.move_and_measure(|_, _| ())), prices })
            }
            Ask::Begin(begin) => Say::Standing(self.move_and_measure(|iterate, _| iterate.begin(&begin))),
            Ask::Step(step) => Say::Standing(self.move_and_measure(|iterate, kept| {
                if step.keep {
                    iterate.levels().clone_into(kept.get_or_insert_default());
                }
                if step.accept {
                    iterate.accept();
                }
                iterate.step(step.primal_step, step.dual_step);
            })),
        })
    }

    pub fn point(&self, sector: usize) -> Option<Point<'_>> {
        let (origins, kept) = self.results.get(sector)?;
        Some(Point {
            origins,
            kept: kept.as_deref(),
            iterate: self.sectors.get(sector).map(|working| &working.iterate),
        })
    }

    /// For each sector: its fingerprint, its point, and the kept levels if there are any.
    pub fn write_point(&self, programs: &[&Program], out: &mut Vec<u8>) {
        let mut write = || {
            for ((program, working), (_, kept)) in programs.iter().zip(&self.sectors).zip(&self.results) {
                arrays::put(out, &working.layout(program))?;
                working.iterate.point().into_iter().try_for_each(|vector| arrays::put(out, vector))?;
                arrays::put(out, &[u8::from(kept.is_some())])?;
                arrays::put(out, kept.as_deref().unwrap_or_default())?;
            }
            std::io::Result::Ok(())
        };
        write().expect("a vector takes any bytes");
    }

    /// `None` if the point is of other sectors.
    fn read_point(&mut self, programs: &[&Program], mut input: &[u8]) -> Option<()> {
        for ((program, working), (_, kept)) in programs.iter().zip(&mut self.sectors).zip(&mut self.results) {
            arrays::take::<u8>(&mut input).ok().filter(|fingerprint| *fingerprint == working.layout(program))?;
            let mut vector = || arrays::take::<f64>(&mut input).ok();
            working.iterate.rewind([vector()?, vector()?, vector()?]).then_some(())?;
            let has_kept = arrays::take::<u8>(&mut input).ok()? == [1];
            *kept = Some(arrays::take(&mut input).ok()?).filter(|_| has_kept);
        }
        Some(())
    }

    fn open(&mut self, programs: &[&Program], open: &Open) -> Option<Opened> {
        let all_rows = joint_rows(programs.iter().map(|program| &program.profile));
        if !all_finite(&open.row_scales, all_rows.len())
            || !open.objective_unit.is_normal()
            || !(open.gains.is_empty() || all_finite(&open.gains, all_rows.len()))
        {
            return None;
        }
        *self = Self { rows: all_rows.len(), ..Self::default() };
        let (mut seconds, mut kept_cells, mut borrowed_cells, mut loose) = (0.0, 0, 0, Vec::new());
        for program in programs {
            let rows: Vec<usize> = program
                .profile
                .constraints
                .iter()
                .map(|row| all_rows.partition_point(|earlier| earlier < row))
                .collect();
            let gains: Vec<f64> = rows.iter().filter_map(|&row| open.gains.get(row).copied()).collect();
            let (weight, far) =
                (f64::from(!open.without_objective), if open.far > 0.0 { open.far } else { f64::INFINITY });
            let costs =
                (0..program.returns.len()).map(|column| -weight * program.return_with(&gains, column)).collect();
            let block = Block {
                own: &program.own,
                sides: &program.own_sides,
                linking: &program.shares,
                bounds: &program.bounds,
            };
            let Ok(reduced) = presolve(block, costs, -weight * program.constant, far) else {
                return Some(Opened { contradictory: true, ..Opened::default() });
            };
            let (form, origins) =
                standardise(reduced, &rows.iter().map(|&row| open.row_scales[row]).collect::<Vec<_>>(), open, far);
            seconds += SECONDS_PER_ENTRY * form.matrix.entries() as f64 + SECONDS_PER_COLUMN * form.costs.len() as f64;
            let iterate = Iterate::new(form);
            let structure = iterate.equations.factor.structure();
            seconds += structure.seconds();
            kept_cells += structure.panel_cells();
            borrowed_cells = structure.stack_cells().iter().sum::<usize>().max(borrowed_cells);
            let first_group = self.groups.len();
            iterate
                .equations
                .groups
                .iter()
                .for_each(|group| self.groups.push(group.iter().map(|&share| rows[share as usize] as u32)));
            loose.extend(self.groups.len() - iterate.equations.loose_groups()..self.groups.len());
            self.sectors.push(Working { iterate, rows, first_group });
            self.results.push((origins, None));
        }
        self.bundle = Bundle::gather(&mut self.groups, &loose, self.rows);
        seconds += self.bundle.seconds();
        kept_cells += self.bundle.size.pow(2);
        let groups = distinct(&self.groups).0;
        let places: usize = groups.iter().map(|group| group.len() * (group.len() + 1) / 2).sum();
        // The sum, its packed copy and the message, and half a cell for each place of each group.
        let sum_cells = 3 * places.min(self.rows * (self.rows + 1) / 2) + places / 2;
        Some(Opened {
            contradictory: false,
            obstacle: String::new(),
            group_sizes: groups.iter().map(|group| group.len() as u32).collect(),
            group_rows: groups.items().to_vec(),
            seconds,
            bytes: (size_of::<f64>() * (kept_cells + borrowed_cells + sum_cells)) as u64,
        })
    }

    fn factorise(&mut self, directive: &Factorise) -> Condensed {
        let sum =
            self.sum.get_or_insert_with(|| SchurSum::new(&self.groups, std::mem::take(&mut self.bundle), self.rows));
        sum.values.fill(0.0);
        let mut failed_pivots = 0;
        let (mut right_side, mut diagonal) = (vec![0.0; self.rows], vec![0.0; self.rows]);
        for Working { iterate, rows, first_group } in &mut self.sectors {
            add(&mut diagonal, rows, &iterate.factorise(directive, sum, *first_group, &mut self.workspace));
            add(&mut right_side, rows, iterate.forward_substitute(&mut self.workspace, None));
            failed_pivots += iterate.equations.factor.failed_pivots() as u64;
        }
        sum.complete();
        Condensed { right_side, matrix: pack(&sum.values).into(), diagonal, failed_pivots, residual: 0.0 }
    }

    fn move_and_measure(&mut self, mut shift: impl FnMut(&mut Iterate, &mut Option<Vec<f64>>)) -> Standing {
        let mut residuals =
            Standing { uses: vec![0.0; self.rows], turnovers: vec![0.0; self.rows], ..Standing::default() };
        for (Working { iterate, rows, .. }, (_, kept)) in self.sectors.iter_mut().zip(&mut self.results) {
            shift(iterate, kept);
            iterate.measure(rows, &mut residuals);
        }
        residuals
    }
}

fn add(sums: &mut [f64], rows: &[usize], by_share: &[f64]) {
    rows.iter().zip(by_share).for_each(|(&row, value)| sums[row] += value);
}
