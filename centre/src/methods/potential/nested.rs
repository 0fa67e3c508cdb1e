//! A branch's part in a Newton step. It adds up its members' Schur complements, eliminates its own rows as a sector does,
//! and passes on what is left on the rows from above.

use counterplan_model::lp::Lp;
use counterplan_model::tolerance::SAME_PRICE;
use counterplan_model::wording::figure;
use counterplan_shared::proof::direction;
use counterplan_shared::protocol::{
    Condensed, Direction, Expand, Factorise, MESSAGE_LIMIT, Open, Opened, Prove, Rewind, Rewound, Standing,
    joint_directive, joint_report, pack,
};

use super::opening::{Obstacle, open_all, scales};
use super::schur_complement::SchurComplement;
use super::sums::{self, PriceTrack, as_returns, pick};
use crate::Sectors;
use crate::error::Halt;

pub(crate) struct Nested {
    /// The constraints from above in which the branch has a share. Its own follow all those from above.
    border: Vec<u32>,
    first_own: usize,
    /// By constraint.
    row_scales: Vec<f64>,
    objective_unit: f64,
    track: PriceTrack,
    schur: SchurComplement,
}

impl Nested {
    /// `rows` has the constraints from above and from `first_own` on the branch's. If the method can be used,
    /// its own columns stay among the members.
    pub fn open(
        rows: &Lp,
        first_own: usize,
        border: &[u32],
        sectors: &mut Sectors,
        open: &Open,
        memory: u64,
    ) -> Result<(Option<Self>, Opened), Halt> {
        let (own, height) = (rows.sides.len() - first_own, rows.sides.len() - first_own + border.len());
        let (bytes, sent) = (8.0 * (height * own + 3 * border.len().pow(2)) as f64, 4 * border.len().pow(2));
        if bytes > memory as f64 || sent > MESSAGE_LIMIT {
            let obstacle = format!("a branch's matrix would take {} GB", figure(bytes / 1e9, 2));
            return Ok((None, Opened { obstacle, ..Opened::default() }));
        }
        let row_sizes = sectors.row_sizes(rows);
        let mut row_scales = scales(rows, &row_sizes);
        border.iter().zip(&open.row_scales).for_each(|(&row, &scale)| row_scales[row as usize] = scale);
        let mut gains = vec![0.0; if open.gains.is_empty() { 0 } else { row_sizes.len() }];
        border.iter().zip(&open.gains).for_each(|(&row, &gain)| gains[row as usize] = gain);
        let passed_on = Open { row_scales: row_scales.clone(), gains, ..*open };
        let below = match open_all(rows.clone(), sectors, first_own, &row_sizes, &passed_on)? {
            Ok(below) => below,
            Err(Obstacle::Contradiction) => return Ok((None, Opened { contradictory: true, ..Opened::default() })),
            Err(Obstacle::Other(obstacle)) => return Ok((None, Opened { obstacle, ..Opened::default() })),
        };
        let schur = SchurComplement::of_branch(first_own..rows.sides.len(), border, sectors.joint_rows(), &below);
        let opened = Opened {
            group_sizes: vec![border.len() as u32],
            group_rows: (0..border.len() as u32).collect(),
            seconds: schur.seconds() + below.iter().map(|opened| opened.seconds).fold(0.0, f64::max),
            bytes: below.iter().fold(bytes as u64, |sum, opened| sum.saturating_add(opened.bytes)),
            ..Opened::default()
        };
        let nested = Self {
            border: border.to_vec(),
            first_own,
            row_scales,
            objective_unit: open.objective_unit,
            track: PriceTrack::new(own),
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
    pub fn answer(
        &mut self,
        sectors: &mut Sectors,
        directive: joint_directive::Kind,
    ) -> Result<Option<joint_report::Kind>, Halt> {
        use {joint_directive::Kind as Ask, joint_report::Kind as Say};
        Ok(Some(match directive {
            Ask::Factorise(factorise) => Say::Condensed(self.factorise(sectors, factorise)?),
            Ask::Aim(aim) => {
                self.track.accept_if(aim.accept);
                let parts = sectors.ask_jointly(|_| aim)?;
                let own =
                    sums::by_constraint(self.row_scales.len(), sectors, parts.iter().map(|part| &part.right_side));
                let own = own[self.first_own..].iter().map(|error| error.abs()).filter(|_| aim.kind.is_none());
                let residual = parts.iter().map(|part| part.residual).chain(own).sum();
                Say::Condensed(Condensed {
                    right_side: self.forward_substitute(sectors, &parts),
                    residual,
                    ..Condensed::default()
                })
            }
            Ask::Expand(expand) if expand.price_changes.len() == self.border.len() => {
                Say::Direction(self.back_substitute(sectors, &expand)?)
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
            Ask::Expand(_) | Ask::Open(_) | Ask::Close(_) => return Ok(None),
        }))
    }

    fn factorise(&mut self, sectors: &mut Sectors, directive: Factorise) -> Result<Condensed, Halt> {
        let (parts, diagonal) = sums::factorise(&mut self.schur, self.row_scales.len(), sectors, directive)?;
        self.track.start_round();
        Ok(Condensed {
            right_side: self.forward_substitute(sectors, &parts),
            matrix: pack(&self.schur.on_border()).into(),
            diagonal: pick(&self.border, &diagonal),
            failed_pivots: self.schur.failed_pivots(&parts),
            residual: 0.0,
        })
    }

    fn forward_substitute(&mut self, sectors: &Sectors, parts: &[Condensed]) -> Vec<f64> {
        let sums = sums::by_constraint(self.row_scales.len(), sectors, parts.iter().map(|part| &part.right_side));
        self.schur.forward_substitute(&sums).to_vec()
    }

    fn back_substitute(&mut self, sectors: &mut Sectors, directive: &Expand) -> Result<Direction, Halt> {
        let mut changes = vec![0.0; self.row_scales.len()];
        self.schur.back_substitute(&directive.price_changes, &mut changes);
        self.track.try_out(&changes[self.first_own..]);
        sectors.ask_jointly(|rows| Expand { price_changes: pick(rows, &changes) }).map(sums::direction)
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
