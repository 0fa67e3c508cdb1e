//! A branch at work: who it is to its parent, and the dispatch of the parent's directives.

use counterplan_model::divided::{CentreModel, Sector};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{BranchResult, Imprecision, InfeasibleSector};
use counterplan_model::sizes::typical_size;
use counterplan_model::{Interval, Names};
use counterplan_shared::fingerprint;
use counterplan_shared::pool::{NamedPool, Pool, PoolFile};
use counterplan_shared::protocol::{
    Adopted, CentralConstraint, Claim, Close, Closed, Directives, Failure, JointDirective, JointReport, NoProgram,
    Open, Opened, Parties, Profile, Report, Reports, Rewound, Source, Validate, Welcome, all_finite, directive,
    holds_nan, joint_directive, joint_report, joint_rows, report, welcome,
};

use crate::methods::potential::{Label, Level, Obstacle, Upward};
use crate::sectors::check_members;
use crate::{Halt, Member, Memory, RunError, Sectors, Settings, proof};
use counterplan_barrier::{Candidate, Unknowns};
use counterplan_shared::protocol::newton::{self, Wire};

#[derive(Default)]
pub(super) struct Handler {
    pub name: String,
    pub centre: CentreModel,
    pub discloses: bool,
    pub memory: u64,
    /// Its members' problem, with no activities: the constraints from above, which are free, and then its own.
    pub rows: CentreModel,
    pub first_own: usize,
    pub above: Vec<CentralConstraint>,
    /// The agents' members, and last the branch's own columns if it has any.
    pub members: Names,
    pub profile: Profile,
    pub run: String,
    pub pool: Pool,
    pub pool_file: PoolFile,
    /// By member: proposals that no blend needs any more.
    pub unneeded: Vec<Vec<u64>>,
    /// The proposals that this process has made. The parent may be using them, so rounding must not drop them.
    pub vouched: foldhash::HashSet<u64>,
    /// While `potential` is open.
    pub level: Option<Level>,
    /// Of its own constraints, if `potential` had the last word.
    pub closing_prices: Option<Vec<f64>>,
    /// By member.
    pub adopted: Vec<Adopted>,
    pub evidence: Evidence,
    /// Where the last proof failed, if the parent was not told the names.
    pub concealed: Vec<Imprecision>,
    /// As in the parent's last prices.
    pub far: f64,
    pub result: BranchResult,
}

pub(super) fn misfit() -> Halt {
    RunError::Agent("the centre sent a directive that does not fit a branch".into()).into()
}

impl Handler {
    pub fn own_columns_name(&self) -> String {
        format!("{} (its own activities)", self.name)
    }

    /// Its own columns take the branch's place in the ties from above.
    pub fn welcome_for_members(&self, above: &Welcome) -> Result<Welcome, Failure> {
        let (own, mut below) = (welcome(&above.run, &self.centre), above.clone());
        if own.maximise != above.maximise {
            let verb = self.centre.lp.sense.verb();
            return Err(Failure::new(format!("the branch's file says {verb}, and its parent the opposite")));
        }
        let names = self.centre.lp.constraints.positions();
        if let Some(twin) = above.constraints.iter().find(|constraint| names.contains_key(constraint.name.as_str())) {
            return Err(Failure::new(format!("a level above has a constraint `{}` too", twin.name)));
        }
        let ties = below.constraints.iter_mut().filter_map(|constraint| constraint.tie.as_mut());
        for tie in ties.filter(|tie| tie.sector == self.name) {
            if !self.centre.lp.activities.iter().any(|name| name == tie.activity) {
                let cause =
                    format!("its file has no activity `{}`, which its parent says that it shares", tie.activity);
                return Err(Failure::new(cause));
            }
            tie.sector = self.own_columns_name();
        }
        // A list names the branch, and does not say which of its members have the share.
        for &row in above.duties.iter().flat_map(|duties| &duties.constraints) {
            below.constraints.get_mut(row as usize).into_iter().for_each(|row| row.set_parties(Parties::Unrecorded));
        }
        below.duties = own.duties;
        let first_own = below.constraints.len() as u32;
        below.duties.iter_mut().flat_map(|duties| &mut duties.constraints).for_each(|row| *row += first_own);
        below.constraints.extend(own.constraints);
        Ok(below)
    }

    pub fn take_members(&mut self, sectors: &mut Sectors, below: &Welcome) -> Result<(), Halt> {
        let own = self.centre.with_tie_rows().lp;
        self.first_own = below.constraints.len() - own.sides.len();
        check_members(&self.centre, sectors.members(), self.first_own)?;
        self.above = below.constraints[..self.first_own].to_vec();
        let sides = std::iter::repeat_n(Interval::FREE, self.first_own).chain(own.sides.iter().copied());
        self.rows.lp =
            Lp::with_constraints(own.sense, below.constraints.iter().map(|constraint| &constraint.name).zip(sides));
        self.rows.give_way_first = self.centre.give_way_first.iter().map(|row| self.first_own + row).collect();
        if !own.bounds.is_empty() || own.constant != 0.0 {
            // To their worker, the branch's own ties are rows like any other.
            let mut welcome = below.clone();
            welcome.constraints[self.first_own..].iter_mut().for_each(|constraint| constraint.tie = None);
            sectors.add_own_sector(Sector { name: self.own_columns_name(), lp: own }, &welcome)?;
        }
        (self.members, self.run) = (sectors.members().iter().map(|member| &member.name).collect(), below.run.clone());
        self.profile = self.profile_of(sectors.members());
        for stored in self.pool_file.load([self.name.as_str()].into_iter(), false)? {
            self.pool.restore(stored, self.members.iter(), |proposal| proposal.ids.len() == proposal.columns.len());
        }
        Ok(())
    }

    fn profile_of(&self, members: &[Member]) -> Profile {
        let profiles = || members.iter().map(|member| &member.profile);
        let mut constraints = joint_rows(profiles());
        constraints.retain(|&row| (row as usize) < self.first_own);
        let largest = |figures: fn(&Profile) -> &[f64]| {
            let mut sizes = vec![0.0; self.rows.lp.sides.len()];
            for (row, size) in members.iter().flat_map(|member| member.constraints().zip(figures(&member.profile))) {
                sizes[row] = size.max(sizes[row]);
            }
            constraints.iter().map(|&row| sizes[row as usize]).collect()
        };
        let fingerprints = profiles().map(|profile| &profile.fingerprint[..]);
        let total = |figure: fn(&Profile) -> u64| profiles().map(figure).sum::<u64>().min(u32::MAX.into());
        Profile {
            coefficient_sizes: largest(|profile| &profile.coefficient_sizes),
            amounts: largest(|profile| &profile.amounts),
            constraints,
            objective_size: typical_size(profiles().map(|profile| profile.objective_size)).unwrap_or(0.0),
            rows: total(|profile| profile.rows),
            columns: total(|profile| profile.columns),
            entries: total(|profile| profile.entries),
            fingerprint: fingerprint::of_branch(&self.run, &self.centre, fingerprints),
            sectors: members[..self.centre.sectors.len()].iter().flat_map(Member::sectors).cloned().collect(),
            // A branch takes part only where integers are relaxed, so it need not say which they are.
            integers: Some(Vec::from_iter(members.iter().any(Member::has_integers).then_some(1))),
        }
    }

    pub fn regroup(&mut self, sectors: &mut Sectors) -> Result<(), Halt> {
        self.leave_potential();
        // A restarted member may have given their ids to others.
        self.unneeded.clear();
        sectors.gather_again()?;
        if self.profile_of(sectors.members()) != self.profile {
            let cause = "a member's model has changed since the branch joined its parent";
            return Err(RunError::Agent(cause.into()).into());
        }
        Ok(())
    }

    /// Tells whether the method was open.
    fn leave_potential(&mut self) -> bool {
        self.level.take().map(|level| self.closing_prices = Some(level.prices(None))).is_some()
    }

    pub fn answer(&mut self, sectors: &mut Sectors, directives: Directives) -> Result<Reports, Halt> {
        let mut reports = Reports::default();
        for directive in directives.each {
            let kind = match self.answer_one(sectors, directive.kind.ok_or_else(misfit)?) {
                Err(Halt::NoProgram(found)) => report::Kind::NoProgram(self.explain_conflict(found)),
                kind => kind?,
            };
            reports.each.push(Report { kind: Some(kind) });
        }
        if let Some(directive) = directives.joint {
            let report = self.answer_jointly(sectors, directive)?;
            reports.joint = Some(JointReport { overflowed: holds_nan(&report), ..report });
        }
        if let Some(hand_over) = directives.hand_over {
            self.leave_potential();
            self.hand_over(sectors, hand_over)?;
        }
        let named = NamedPool { owner: &self.name, names: &self.members, pool: &mut self.pool, model: &() };
        self.pool_file.store_changes(&mut [named]);
        Ok(reports)
    }

    fn answer_one(&mut self, sectors: &mut Sectors, directive: directive::Kind) -> Result<report::Kind, Halt> {
        use {directive::Kind as Ask, report::Kind as Say};
        let solves = matches!(&directive, Ask::Prove(prove) if prove.source() == Source::Solve);
        if solves || matches!(directive, Ask::Prices(_) | Ask::Recall(_) | Ask::Cite(_) | Ask::Draft(_)) {
            self.leave_potential();
            self.closing_prices = None;
        }
        let shares = self.profile.constraints.len();
        Ok(match directive {
            Ask::Prices(prices) if all_finite(&prices.prices, shares) => {
                Say::Proposals(self.propose(sectors, &prices)?)
            }
            Ask::Recall(recall) => Say::Pool(self.recall(sectors, &recall.forget)?),
            Ask::Draft(draft) if draft.label.is_empty() => Say::Drafted(Default::default()),
            Ask::Draft(draft) if draft.is_valid(shares) => Say::Drafted(self.draft(sectors, &draft)?),
            Ask::Cite(cite) => Say::Cited(self.cite(sectors, &cite)?),
            Ask::Grow(grow) => Say::Disclosure(self.grow(sectors, grow.blend.as_ref())?),
            Ask::Blend(blend) => {
                let blends = self.members_blends(&blend)?;
                Say::Adopted(self.adopt(sectors, |member, _| blends[member].clone())?)
            }
            Ask::Settle(settle) => {
                let point = if settle.kept { Candidate::Incumbent } else { Candidate::Iterate };
                sectors.give_own_columns(self.level.as_ref().ok_or_else(misfit)?.own_levels(point));
                Say::Adopted(self.adopt(sectors, |_, _| settle)?)
            }
            Ask::FinalQuotas(_) => Say::Adopted(self.polish(sectors)?),
            Ask::Align(align) if all_finite(&align.levels, shares) => Say::Adopted(self.align(sectors, &align.levels)?),
            Ask::Unpolish(unpolish) => Say::Adopted(self.adopt(sectors, |_, _| unpolish)?),
            Ask::Disclose(disclose) => Say::Disclosure(self.disclose(sectors, disclose)?),
            Ask::Gauge(gauge) if gauge.gains.is_empty() || all_finite(&gauge.gains, shares) => {
                Say::Gauged(proof::gauge(&self.rows.lp, sectors, self.members.len(), &self.spread_gains(&gauge.gains))?)
            }
            Ask::Prove(prove)
                if all_finite(&prove.prices, shares) || matches!(prove.claim(), Claim::None | Claim::Unbounded) =>
            {
                Say::Proof(self.prove(sectors, &prove)?)
            }
            _ => return Err(misfit()),
        })
    }

    fn answer_jointly(&mut self, sectors: &mut Sectors, directive: JointDirective) -> Result<JointReport, Halt> {
        use {joint_directive::Kind as Ask, joint_report::Kind as Say};
        let kind = match (&directive.kind, &mut self.level) {
            (Some(Ask::Open(open)), _) => Say::Opened(self.open_potential(sectors, open)?),
            (Some(Ask::Close(_)), _) => {
                if self.leave_potential() {
                    sectors.ask_jointly(|_| Close {})?;
                }
                Say::Closed(Closed {})
            }
            (Some(Ask::Rewind(rewind)), Some(level)) => {
                let residuals = level.rewind(sectors, rewind.label)?.map(Wire::into_message);
                Say::Rewound(Rewound { residuals, prices: level.prices_above() })
            }
            (Some(Ask::Aim(_) | Ask::Expand(_)), Some(level)) if !level.is_factorised() => return Err(misfit()),
            (_, Some(level)) => {
                let (cancel, label) = (sectors.cancel.clone(), Label::Given(newton::label(&directive)));
                return newton::answer(&mut level.system(sectors, label), directive, &cancel)?.ok_or_else(misfit);
            }
            (_, None) => return Err(misfit()),
        };
        Ok(JointReport { kind: Some(kind), ..JointReport::default() })
    }

    fn open_potential(&mut self, sectors: &mut Sectors, open: &Open) -> Result<Opened, Halt> {
        self.leave_potential();
        let rows = self.profile.constraints.clone();
        let unknowns =
            Unknowns::of(&open.tie_activities, rows.len()).filter(|_| all_finite(&open.row_scales, rows.len()));
        let upward = Upward { first_own: self.first_own, unknowns: unknowns.ok_or_else(misfit)?, rows };
        let groups = std::iter::once(0..upward.unknowns.count() as u32).collect();
        let open = Open { gains: self.spread_gains(&open.gains), ..open.clone() };
        let settings = Settings { memory: Memory { bytes: self.memory, holds_agents: false }, ..Settings::default() };
        Ok(match Level::open(self.own_lp(), &self.centre.ties, Some(upward), sectors, &open, &settings)? {
            Ok(level) => {
                let forecast = self.level.insert(level).forecast;
                let (presolved, seconds, bytes) = (forecast.presolved, forecast.round_seconds(), forecast.bytes);
                newton::opened(&counterplan_barrier::Forecast { presolved, seconds, bytes, groups })
            }
            Err(Obstacle::Contradiction) => Opened { contradictory: true, ..Opened::default() },
            Err(Obstacle::Other(obstacle)) => Opened { obstacle, ..Opened::default() },
        })
    }

    /// The branch's activities in all constraints. One that it shares with its parent enters that tie.
    fn own_lp(&self) -> Lp {
        let (name, own) = (self.own_columns_name(), self.centre.with_tie_rows().lp);
        let ties = self.above.iter().enumerate().filter_map(|(row, constraint)| Some((constraint.tie.as_ref()?, row)));
        let ties: foldhash::HashMap<&str, usize> =
            ties.filter(|(tie, _)| tie.sector == name).map(|(tie, row)| (tie.activity.as_str(), row)).collect();
        let mut lp = Lp { constant: own.constant, ..self.rows.lp.clone() };
        for (column, name) in own.activities.iter().enumerate() {
            let entries = own.matrix.column(column).map(|(row, value)| (self.first_own + row, value));
            let in_tie = ties.get(name).map(|&row| (row, 1.0));
            lp.push_activity(name, own.objective[column], own.bounds[column], in_tie.into_iter().chain(entries));
        }
        lp
    }

    fn explain_conflict(&self, found: Vec<InfeasibleSector>) -> NoProgram {
        found.iter().filter(|_| !self.discloses).for_each(|conflict| tracing::error!("{conflict}"));
        let InfeasibleSector { sector, rows, bounds } = found.into_iter().next().unwrap_or_default();
        let sector = if sector == self.own_columns_name() { self.name.clone() } else { sector };
        if self.discloses { NoProgram { rows, bounds, sector } } else { NoProgram { sector, ..NoProgram::default() } }
    }

    /// A figure for each constraint, from one for each of the branch's shares.
    pub fn spread(&self, by_share: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.rows.lp.sides.len()];
        self.profile.constraints.iter().zip(by_share).for_each(|(&row, &figure)| all[row as usize] = figure);
        all
    }

    /// The same for gains, which are empty if there are none.
    fn spread_gains(&self, gains: &[f64]) -> Vec<f64> {
        if gains.is_empty() { Vec::new() } else { self.spread(gains) }
    }

    /// The inverse of [`Self::spread`].
    pub fn by_share(&self, by_constraint: &[f64]) -> Vec<f64> {
        self.profile.constraints.iter().map(|&row| by_constraint[row as usize]).collect()
    }
}

/// All figures are returns.
#[derive(Default)]
pub(super) struct Evidence {
    pub claim: Claim,
    /// Of its own constraints, ties included.
    pub prices: Vec<f64>,
    /// For each of its activities: the reduced cost with those of its members' copies.
    pub margins: Vec<f64>,
}
