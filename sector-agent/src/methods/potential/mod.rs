//! The sectors' side of `potential`. An agent works through its sectors, and answers with their sums.

mod bundle;
mod coupling;
mod equations;
mod iterate;
mod point;
mod saved_points;
mod schur_complement;
mod standard_form;

use counterplan_model::Lists;
use counterplan_numerics::cost::{speed_up, vector_seconds};
use counterplan_numerics::factor::{LEFT_OUT, Workspace};
use counterplan_numerics::interrupt;
use counterplan_numerics::presolve::{Block, presolve};
use counterplan_shared::arrays;
use counterplan_shared::protocol::{
    Aim, Closed, Condensed, Direction, Factorise, JointDirective, JointReport, Open, Opened, Rewound, Standing,
    Unknowns, all_finite, holds_nan, joint_directive, joint_report, joint_rows, pack,
};

use self::bundle::Bundle;
use self::coupling::{Coupling, Places};
use self::iterate::Iterate;
pub(crate) use self::point::Point;
pub(crate) use self::saved_points::SavedPoints;
use self::schur_complement::{SchurSum, distinct};
use self::standard_form::{Origins, standardise};
use crate::program::Program;

/// A sector with fewer entries is done sooner than its work could be handed to threads.
const LEAST_FOR_THREADS: usize = 20_000;

#[derive(Default)]
pub(crate) struct Potential {
    /// The number of central constraints in which any sector has a share.
    rows: usize,
    /// The numbers of the agent's unknowns, of the ties that it eliminates, and of their activities.
    unknowns: usize,
    ties: usize,
    activities: usize,
    sectors: Vec<Working>,
    /// For each sector, the way back to its levels, and the point that was kept.
    results: Vec<(Origins, Option<Vec<f64>>)>,
    /// All sectors' groups, in the agent's unknowns.
    groups: Lists,
    /// It moves into the sum when that is first needed.
    bundle: Bundle,
    sum: Option<SchurSum>,
    is_factorised: bool,
    workspace: Workspace,
}

struct Working {
    iterate: Iterate,
    places: Places,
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
    /// `None` for a directive that does not fit. A large sector's work is done on so many `threads`.
    pub fn answer(
        &mut self,
        programs: &[&Program],
        directive: JointDirective,
        saved: &mut SavedPoints,
        threads: usize,
    ) -> Option<JointReport> {
        use {joint_directive::Kind as Ask, joint_report::Kind as Say};
        let (of_ties, mut tie_price_changes) = (&directive.tie_right_side, Vec::new());
        let kind = match directive.kind? {
            Ask::Open(open) => Say::Opened(self.open(programs, &open, threads)?),
            Ask::Close(_) => {
                *self = Self { results: std::mem::take(&mut self.results), ..Self::default() };
                Say::Closed(Closed {})
            }
            Ask::Factorise(_) | Ask::Aim(_) if of_ties.len() != self.activities => return None,
            Ask::Factorise(factorise) => Say::Condensed(self.factorise(&factorise, of_ties)),
            Ask::Aim(_) | Ask::Expand(_) | Ask::Select(_) | Ask::Multiply(_) if !self.is_factorised => return None,
            Ask::Select(_) | Ask::Multiply(_) if self.unknowns != self.rows || self.ties > 0 => return None,
            Ask::Select(select) => Say::Condensed(self.select(&select.rows)?),
            Ask::Multiply(multiply) => Say::Condensed(self.multiply(&multiply.vector)?),
            Ask::Aim(aim) => Say::Condensed(self.aim(aim, of_ties)),
            Ask::Expand(expand) if expand.price_changes.len() == self.unknowns => {
                tie_price_changes.resize(self.ties, 0.0);
                Say::Direction(self.expand(&expand.price_changes, &mut tie_price_changes))
            }
            Ask::Expand(_) => return None,
            Ask::Rewind(rewind) => {
                let found = saved.find(rewind.label).and_then(|point| self.read_point(programs, &point));
                let mut prices = vec![0.0; self.rows];
                for Working { iterate, places, .. } in &self.sectors {
                    places.rows.iter().zip(iterate.central_prices()).for_each(|(&row, price)| prices[row] = price);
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
        };
        let report = JointReport { kind: Some(kind), overflowed: false, tie_price_changes };
        Some(JointReport { overflowed: holds_nan(&report), ..report })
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

    fn open(&mut self, programs: &[&Program], open: &Open, threads: usize) -> Option<Opened> {
        let all_rows = joint_rows(programs.iter().map(|program| &program.profile));
        if !all_finite(&open.row_scales, all_rows.len())
            || !open.objective_unit.is_normal()
            || !(open.gains.is_empty() || all_finite(&open.gains, all_rows.len()))
        {
            return None;
        }
        let (unknowns, kept) = (Unknowns::of(&open.tie_activities, all_rows.len())?, &open.kept_columns);
        // Only the centre's own columns, which have no rows to eliminate, can be kept.
        if !kept.is_empty() && programs.iter().any(|program| program.own.rows() > 0) {
            return None;
        }
        *self = Self {
            rows: all_rows.len(),
            unknowns: unknowns.count() + kept.len(),
            ties: unknowns.ties.len(),
            activities: unknowns.activities,
            ..Self::default()
        };
        let (mut seconds, mut kept_cells, mut borrowed_cells, mut loose) = (0.0, 0, 0, Vec::new());
        for program in programs {
            interrupt::check();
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
            let threads = if form.matrix.entries() < LEAST_FOR_THREADS { 1 } else { threads };
            seconds += vector_seconds(form.matrix.entries(), form.costs.len()) / speed_up(threads);
            let (places, ties) = Places::of(rows, &unknowns, kept.len())?;
            let iterate = Iterate::new(form, Coupling { ties, kept: origins.columns_of(kept) }, threads);
            let structure = iterate.equations.factor.structure();
            seconds += structure.seconds();
            kept_cells += structure.panel_cells();
            borrowed_cells = structure.borrowed_cells().max(borrowed_cells);
            let first_group = self.groups.len();
            iterate
                .equations
                .groups
                .iter()
                .for_each(|group| self.groups.push(group.iter().map(|&node| places.unknowns[node as usize] as u32)));
            loose.extend(self.groups.len() - iterate.equations.loose_groups()..self.groups.len());
            self.sectors.push(Working { iterate, places, first_group });
            self.results.push((origins, None));
        }
        self.bundle = Bundle::gather(&mut self.groups, &loose, self.unknowns);
        seconds += self.bundle.seconds();
        kept_cells += self.bundle.size.pow(2);
        let groups = distinct(&self.groups).0;
        let places: usize = groups.iter().map(|group| group.len() * (group.len() + 1) / 2).sum();
        // The sum, its packed copy and the message, and half a cell for each place of each group.
        let sum_cells = 3 * places.min(self.unknowns * (self.unknowns + 1) / 2) + places / 2;
        Some(Opened {
            contradictory: false,
            obstacle: String::new(),
            group_sizes: groups.iter().map(|group| group.len() as u32).collect(),
            group_rows: groups.items().to_vec(),
            seconds,
            bytes: (size_of::<f64>() * (kept_cells + borrowed_cells + sum_cells)) as u64,
        })
    }

    fn factorise(&mut self, directive: &Factorise, of_ties: &[f64]) -> Condensed {
        let Self { unknowns: size, sum, groups, bundle, workspace, .. } = self;
        let mut sum = (!directive.without_matrix)
            .then(|| sum.get_or_insert_with(|| SchurSum::new(groups, std::mem::take(bundle), *size)));
        sum.iter_mut().for_each(|sum| interrupt::clear(&mut sum.values));
        let ([mut right_side, mut diagonal, mut of_schur], mut failed_pivots) = ([(); 3].map(|()| vec![0.0; *size]), 0);
        for Working { iterate, places, first_group } in &mut self.sectors {
            let into = sum.as_deref_mut().map(|sum| (sum, *first_group));
            add(&mut diagonal, &places.unknowns, &iterate.factorise(directive, into, workspace));
            let of_ties = places.ties.iter().map(|tie| of_ties[tie.1]);
            add(&mut right_side, &places.unknowns, iterate.forward_substitute(of_ties, workspace, None));
            if directive.without_matrix {
                add(&mut of_schur, &places.unknowns, &iterate.schur_diagonal());
            }
            failed_pivots += iterate.equations.factor.failed_pivots() as u64;
        }
        sum.iter_mut().for_each(|sum| sum.complete());
        self.is_factorised = true;
        let matrix = pack(sum.map_or(&of_schur, |sum| &sum.values)).into();
        Condensed { right_side, matrix, diagonal, failed_pivots, residual: 0.0 }
    }

    fn select(&mut self, rows: &[u32]) -> Option<Condensed> {
        let (size, mut all_places) = (rows.len(), vec![LEFT_OUT; self.unknowns]);
        for (&row, place) in rows.iter().zip(0..) {
            *all_places.get_mut(row as usize).filter(|_| place == 0 || rows[place as usize - 1] < row)? = place;
        }
        let mut block = vec![0.0; size * size];
        for Working { iterate, places, .. } in &self.sectors {
            let places: Vec<u32> = places.unknowns.iter().map(|&unknown| all_places[unknown]).collect();
            iterate.add_schur_block(&places, &mut block, &mut self.workspace);
        }
        let lower: Vec<&[f64]> = (0..size).map(|column| &block[column * size..][column..size]).collect();
        Some(Condensed {
            right_side: vec![0.0; self.unknowns],
            matrix: pack(&lower.concat()).into(),
            ..Condensed::default()
        })
    }

    fn multiply(&mut self, vector: &[f64]) -> Option<Condensed> {
        let mut right_side = (vector.len() == self.unknowns).then(|| vec![0.0; self.unknowns])?;
        for Working { iterate, places, .. } in &self.sectors {
            let own: Vec<f64> = places.unknowns.iter().map(|&unknown| vector[unknown]).collect();
            add(&mut right_side, &places.unknowns, &iterate.schur_product(&own, &mut self.workspace));
        }
        Some(Condensed { right_side, ..Condensed::default() })
    }

    fn aim(&mut self, aim: Aim, of_ties: &[f64]) -> Condensed {
        let (mut right_side, mut residual) = (vec![0.0; self.unknowns], 0.0);
        for Working { iterate, places, .. } in &mut self.sectors {
            if aim.accept {
                iterate.accept();
            }
            iterate.aim(aim.kind);
            let (of_ties, residual) =
                (places.ties.iter().map(|tie| of_ties[tie.1]), aim.kind.is_none().then_some(&mut residual));
            add(&mut right_side, &places.unknowns, iterate.forward_substitute(of_ties, &mut self.workspace, residual));
        }
        Condensed { right_side, residual, ..Condensed::default() }
    }

    fn expand(&mut self, solution: &[f64], tie_price_changes: &mut [f64]) -> Direction {
        let mut direction = Direction::default();
        // Backwards, since the last sectors are still in the cache.
        for Working { iterate, places, .. } in self.sectors.iter_mut().rev() {
            let on_border = places.unknowns.iter().map(|&unknown| solution[unknown]);
            direction = direction.with(iterate.back_substitute(on_border, &mut self.workspace));
            places
                .ties
                .iter()
                .zip(iterate.tie_price_changes())
                .for_each(|(tie, change)| tie_price_changes[tie.0] = change);
        }
        direction
    }

    fn move_and_measure(&mut self, mut shift: impl FnMut(&mut Iterate, &mut Option<Vec<f64>>)) -> Standing {
        let mut residuals =
            Standing { uses: vec![0.0; self.rows], turnovers: vec![0.0; self.rows], ..Standing::default() };
        for (Working { iterate, places, .. }, (_, kept)) in self.sectors.iter_mut().zip(&mut self.results) {
            shift(iterate, kept);
            iterate.measure(&places.rows, &mut residuals);
        }
        residuals
    }
}

fn add(sums: &mut [f64], unknowns: &[usize], on_border: &[f64]) {
    unknowns.iter().zip(on_border).for_each(|(&unknown, value)| sums[unknown] += value);
}
