//! A branch's part in a Newton step. It adds up its members' Schur complements, eliminates its own rows as a sector does,
//! and passes on what is left on the rows from above.

use counterplan_model::lp::Lp;
use counterplan_model::tolerance::SAME_PRICE;
use counterplan_model::wording::figure;
use counterplan_shared::proof::direction;
use counterplan_shared::protocol::{
    Aim, Condensed, Direction, Expand, Factorise, JointDirective, JointReport, MESSAGE_LIMIT, Open, Opened, Prove,
    Rewind, Rewound, Standing, Unknowns, joint_directive, joint_report, pack,
};

use super::exchange::{Exchange, pick};
use super::opening::{Obstacle, open_all, scales};
use super::schur_complement::{Outline, SchurComplement};
use super::sums::{self, Factorised, PriceTrack, as_returns};
use super::ties::{FEW_TIES, Shared};
use crate::Sectors;
use crate::error::Halt;

pub(crate) struct Nested {
    /// The constraints from above in which the branch has a share. Its own follow all those from above.
    border: Vec<u32>,
    first_own: usize,
    /// What its parent's unknowns are among those of the border. The activities from above follow the branch's own.
    above: Unknowns,
    /// By constraint.
    row_scales: Vec<f64>,
    objective_unit: f64,
    track: PriceTrack,
    exchange: Exchange,
    schur: SchurComplement,
}

impl Nested {
    /// `rows` has the constraints from above and from `first_own` on the branch's. If the method can be used,
    /// its own columns stay among the members.
    pub fn open(
        (rows, first_own): (&Lp, usize),
        (border, above): (&[u32], Unknowns),
        shared: Shared,
        sectors: &mut Sectors,
        open: &Open,
        memory: u64,
    ) -> Result<(Option<Self>, Opened), Halt> {
        let shared = if shared.of_ties.len() > FEW_TIES || !above.ties.is_empty() { shared } else { Shared::default() };
        let row_sizes = sectors.row_sizes(rows);
        let mut row_scales = scales(rows, &row_sizes);
        border.iter().zip(&open.row_scales).for_each(|(&row, &scale)| row_scales[row as usize] = scale);
        let mut gains = vec![0.0; if open.gains.is_empty() { 0 } else { row_sizes.len() }];
        border.iter().zip(&open.gains).for_each(|(&row, &gain)| gains[row as usize] = gain);
        let none = || Vec::new();
        let passed_on =
            Open { row_scales: row_scales.clone(), gains, tie_activities: none(), kept_columns: none(), ..*open };
        let (exchange, below) = match open_all(rows.clone(), sectors, first_own, &row_sizes, shared, &passed_on)? {
            Ok(below) => below,
            Err(Obstacle::Contradiction) => return Ok((None, Opened { contradictory: true, ..Opened::default() })),
            Err(Obstacle::Other(obstacle)) => return Ok((None, Opened { obstacle, ..Opened::default() })),
        };
        let (mut outline, first_above) = (Outline::new(&exchange, first_own, &row_scales), exchange.unknowns());
        let activities = first_above..first_above + above.activities;
        outline.border = above.rows.iter().map(|&row| border[row] as usize).chain(activities).collect();
        for (tie, activity) in above.ties.iter().map(|&(row, activity)| (border[row] as usize, first_above + activity))
        {
            outline.eliminated.push(tie);
            outline.entries.push((tie, activity, -row_scales[tie]));
        }
        let (width, passed) = (outline.eliminated.len(), above.count());
        let bytes = 8.0 * ((width + passed) * width + 3 * passed * passed) as f64;
        if bytes > memory as f64 || 4 * passed * passed > MESSAGE_LIMIT {
            let obstacle = format!("a branch's matrix would take {} GB", figure(bytes / 1e9, 2));
            return Ok((None, Opened { obstacle, ..Opened::default() }));
        }
        let schur = SchurComplement::of_branch(outline, &below);
        let opened = Opened {
            group_sizes: vec![passed as u32],
            group_rows: (0..passed as u32).collect(),
            seconds: schur.seconds() + below.iter().map(|opened| opened.seconds).fold(0.0, f64::max),
            bytes: below.iter().fold(bytes as u64, |sum, opened| sum.saturating_add(opened.bytes)),
            ..Opened::default()
        };
        let nested = Self {
            border: border.to_vec(),
            first_own,
            above,
            row_scales,
            objective_unit: open.objective_unit,
            track: PriceTrack::new(rows.sides.len() - first_own),
            exchange,
            schur,
        };
        Ok((Some(nested), opened))
    }

    /// Of its own constraints, per unit of right-hand side and as returns.
    pub fn prices(&self) -> Vec<f64> {
        as_returns(&self.track.prices, &self.row_scales[self.first_own..], self.objective_unit)
    }

    /// Their changes in the last step's direction.
    pub fn price_changes(&self, directive: &Prove) -> Vec<f64> {
        as_returns(&direction(&self.track.accepted, directive), &self.row_scales[self.first_own..], self.objective_unit)
    }

    /// `None` for a directive that does not fit.
    pub fn answer(&mut self, sectors: &mut Sectors, directive: JointDirective) -> Result<Option<JointReport>, Halt> {
        use {joint_directive::Kind as Ask, joint_report::Kind as Say};
        let (JointDirective { kind: Some(kind), tie_right_side: of_ties }, mut tie_price_changes) =
            (directive, Vec::new())
        else {
            return Ok(None);
        };
        let kind = match kind {
            Ask::Factorise(_) | Ask::Aim(_) if of_ties.len() != self.above.activities => return Ok(None),
            Ask::Factorise(factorise) => Say::Condensed(self.factorise(sectors, factorise, &of_ties)?),
            Ask::Aim(aim) => Say::Condensed(self.aim(sectors, aim, &of_ties)?),
            Ask::Expand(expand) if expand.price_changes.len() == self.above.count() => {
                Say::Direction(self.back_substitute(sectors, &expand, &mut tie_price_changes)?)
            }
            Ask::Begin(begin) => {
                self.track.begin();
                let parts = sectors.ask_jointly(|_| begin)?;
                Say::Standing(self.residuals(sectors, &parts))
            }
            Ask::Step(step) => {
                self.track.accept_if(step.accept);
                self.track.step(step.dual_step);
                let parts = sectors.ask_jointly(|_| step)?;
                Say::Standing(self.residuals(sectors, &parts))
            }
            Ask::Rewind(rewind) => Say::Rewound(self.rewind(sectors, rewind)?),
            Ask::Expand(_) | Ask::Select(_) | Ask::Multiply(_) | Ask::Open(_) | Ask::Close(_) => return Ok(None),
        };
        Ok(Some(JointReport { kind: Some(kind), tie_price_changes, overflowed: false }))
    }

    /// The constraint and the activity of each tie from above that the branch eliminates.
    fn ties_above(&self) -> impl Iterator<Item = (usize, usize)> {
        self.above.ties.iter().map(|&(row, activity)| (self.border[row] as usize, activity))
    }

    /// Takes in the parent's part of the ties, and makes room for its activities.
    fn completed(&self, mut right_side: Vec<f64>, of_ties: &[f64]) -> Vec<f64> {
        self.ties_above().for_each(|(tie, activity)| right_side[tie] += of_ties[activity]);
        right_side.resize(right_side.len() + of_ties.len(), 0.0);
        right_side
    }

    fn factorise(&mut self, sectors: &mut Sectors, directive: Factorise, of_ties: &[f64]) -> Result<Condensed, Halt> {
        let Factorised { parts, right_side, diagonal } =
            sums::factorise(&mut self.schur, &self.exchange, sectors, directive)?;
        self.track.start_round();
        let on_rows = self.above.rows.iter().map(|&row| diagonal[self.border[row] as usize]);
        Ok(Condensed {
            diagonal: on_rows.chain(of_ties.iter().map(|_| 0.0)).collect(),
            right_side: self.schur.forward_substitute(&self.completed(right_side, of_ties)).to_vec(),
            matrix: pack(&self.schur.on_border()).into(),
            failed_pivots: self.schur.failed_pivots(&parts),
            residual: 0.0,
        })
    }

    fn aim(&mut self, sectors: &mut Sectors, aim: Aim, of_ties: &[f64]) -> Result<Condensed, Halt> {
        self.track.accept_if(aim.accept);
        let (parts, right_side) = self.exchange.condense(sectors, aim)?;
        let right_side = self.completed(right_side, of_ties);
        let in_ties: f64 = self.ties_above().map(|(tie, _)| right_side[tie].abs()).sum();
        let error = in_ties + sums::error(&parts, &right_side[self.first_own..self.row_scales.len()]);
        Ok(Condensed {
            right_side: self.schur.forward_substitute(&right_side).to_vec(),
            residual: if aim.kind.is_none() { error } else { 0.0 },
            ..Condensed::default()
        })
    }

    fn back_substitute(
        &mut self,
        sectors: &mut Sectors,
        directive: &Expand,
        tie_price_changes: &mut Vec<f64>,
    ) -> Result<Direction, Halt> {
        let mut changes = vec![0.0; self.exchange.unknowns() + self.above.activities];
        self.schur.back_substitute(&directive.price_changes, &mut changes);
        let direction = self.exchange.expand(sectors, &mut changes)?;
        self.track.try_out(&changes[self.first_own..]);
        tie_price_changes.extend(self.ties_above().map(|(tie, _)| changes[tie]));
        Ok(direction)
    }

    fn residuals(&self, sectors: &Sectors, parts: &[Standing]) -> Standing {
        let all = sums::residuals(sectors, parts, &self.row_scales, &self.track.prices);
        Standing { uses: pick(&self.border, &all.uses), turnovers: pick(&self.border, &all.turnovers), ..all }
    }

    /// The branch saves nothing. Its members have copies of its prices, which must agree.
    fn rewind(&mut self, sectors: &mut Sectors, directive: Rewind) -> Result<Rewound, Halt> {
        let (mut prices, mut standings) = (vec![None; self.row_scales.len()], Vec::new());
        for (part, rows) in sectors.ask_jointly(|_| directive)?.into_iter().zip(sectors.joint_rows()) {
            let agrees = |(&row, &price): (&u32, &f64)| {
                (*prices[row as usize].get_or_insert(price) - price).abs() <= SAME_PRICE * price.abs()
            };
            let Some(standing) = part.standing.filter(|_| rows.iter().zip(&part.prices).all(agrees)) else {
                return Ok(Rewound::default());
            };
            standings.push(standing);
        }
        let prices: Vec<f64> = prices.into_iter().map(Option::unwrap_or_default).collect();
        self.track.prices = prices[self.first_own..].to_vec();
        Ok(Rewound { standing: Some(self.residuals(sectors, &standings)), prices: pick(&self.border, &prices) })
    }
}
