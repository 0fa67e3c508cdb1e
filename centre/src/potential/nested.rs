//! A branch's part in a Newton step. It adds up its members' matrices, eliminates its own rows as a sector
//! does, and passes on what is left on the rows from above.

use counterplan_shared::Lists;
use counterplan_shared::factor::{Assembly, Factor, Structure, Workspace, stabilised};
use counterplan_shared::lp::Lp;
use counterplan_shared::proof::direction;
use counterplan_shared::protocol::{
    Condensed, Direction, Expand, Factorise, MESSAGE_LIMIT, Open, Opened, Prove, Rewind, Rewound, Standing, groups,
    joint_directive, joint_report, pack, unpack,
};
use counterplan_shared::wording::figure;

use super::opening::{Obstacle, open_all, scales};
use super::sums::{self, PriceTrack, as_returns, pick};
use crate::Sectors;
use crate::error::Halt;

/// Two copies of a price are the same if they agree to this share.
const SAME_PRICE: f64 = 1e-12;

pub(crate) struct Nested {
    /// The constraints from above in which the branch has a share. Its own follow all those from above.
    border: Vec<u32>,
    first_own: usize,
    /// By constraint: its position in the matrix, where the own rows come first.
    positions: Vec<usize>,
    row_scales: Vec<f64>,
    objective_unit: f64,
    track: PriceTrack,
    /// By agent: the places that its matrix covers.
    patterns: Vec<Lists>,
    factor: Factor,
    workspace: Workspace,
    /// By position: the right side on its way to the solution.
    unknowns: Vec<f64>,
}

/// The square on the rows from above, before and after the elimination.
struct Corner(Vec<f64>);

impl Assembly for Corner {
    fn fill_panel(&mut self, _: usize, _: &mut [f64]) {}

    fn take_complement(&mut self, _: usize, update: &[f64]) {
        self.0.iter_mut().zip(update).for_each(|(entry, change)| *entry += change);
    }
}

impl Nested {
    /// `rows` has the constraints from above and from `first_own` on the branch's. If the method can be used,
    /// its office stays seated.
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
        let (mut row_scales, mut positions) =
            (scales(rows, &row_sizes), Vec::from_iter((0..row_sizes.len()).map(|row| row.saturating_sub(first_own))));
        for ((&row, &scale), position) in border.iter().zip(&open.row_scales).zip(own..) {
            (row_scales[row as usize], positions[row as usize]) = (scale, position);
        }
        let mut gains = vec![0.0; if open.gains.is_empty() { 0 } else { row_sizes.len() }];
        border.iter().zip(&open.gains).for_each(|(&row, &gain)| gains[row as usize] = gain);
        let passed_on = Open { row_scales: row_scales.clone(), gains, ..*open };
        let below = match open_all(rows.clone(), sectors, first_own, &row_sizes, &passed_on)? {
            Ok(below) => below,
            Err(Obstacle::Contradiction) => return Ok((None, Opened { contradictory: true, ..Opened::default() })),
            Err(Obstacle::Other(obstacle)) => return Ok((None, Opened { obstacle, ..Opened::default() })),
        };
        let structure = Structure::dense(own, border.len());
        let opened = Opened {
            group_sizes: vec![border.len() as u32],
            group_rows: (0..border.len() as u32).collect(),
            seconds: structure.seconds() + below.iter().map(|opened| opened.seconds).fold(0.0, f64::max),
            bytes: below.iter().fold(bytes as u64, |sum, opened| sum.saturating_add(opened.bytes)),
            ..Opened::default()
        };
        let nested = Self {
            border: border.to_vec(),
            first_own,
            positions,
            row_scales,
            objective_unit: open.objective_unit,
            track: PriceTrack::new(own),
            patterns: below
                .iter()
                .zip(sectors.joint_rows())
                .map(|(opened, rows)| groups(opened).lower_triangle(rows.len()))
                .collect(),
            factor: Factor::new(structure),
            workspace: Workspace::default(),
            unknowns: vec![0.0; height],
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
                let own = sums::by_constraint(self.positions.len(), sectors, parts.iter().map(|part| &part.right_side));
                let own = own[self.first_own..].iter().map(|error| error.abs()).filter(|_| aim.kind.is_none());
                let residual = parts.iter().map(|part| part.residual).chain(own).sum();
                Say::Condensed(Condensed {
                    right_side: self.condense(sectors, &parts),
                    residual,
                    ..Condensed::default()
                })
            }
            Ask::Expand(expand) if expand.price_changes.len() == self.border.len() => {
                Say::Direction(self.expand(sectors, &expand)?)
            }
            Ask::Begin(begin) => {
                self.track.begin();
                let parts = sectors.ask_jointly(|_| begin)?;
                Say::Standing(self.standing(sectors, &parts))
            }
            Ask::Step(step) => {
                self.track.accept_if(step.accept);
                self.track.step(step.dual_step);
                let parts = sectors.ask_jointly(|_| step)?;
                Say::Standing(self.standing(sectors, &parts))
            }
            Ask::Rewind(rewind) => Say::Rewound(self.rewind(sectors, rewind)?),
            Ask::Expand(_) | Ask::Open(_) | Ask::Close(_) => return Ok(None),
        }))
    }

    fn factorise(&mut self, sectors: &mut Sectors, directive: Factorise) -> Result<Condensed, Halt> {
        let parts = sectors.ask_jointly(|_| directive)?;
        let fits = |(part, pattern): (&Condensed, &Lists)| {
            part.matrix.len() == size_of::<f64>() * pattern.items().len() && part.diagonal.len() == pattern.len()
        };
        if let Some(agent) = parts.iter().zip(&self.patterns).position(|part| !fits(part)) {
            return Err(sectors.reject(agent));
        }
        let (own, border, height) = (self.track.prices.len(), self.border.len(), self.unknowns.len());
        let (panel, mut corner) = (self.factor.panels_mut(), Corner(vec![0.0; border * border]));
        panel.fill(0.0);
        for ((part, pattern), rows) in parts.iter().zip(&self.patterns).zip(sectors.joint_rows()) {
            let position = |row: usize| self.positions[rows[row] as usize];
            let places = pattern
                .iter()
                .enumerate()
                .flat_map(|(column, rows)| rows.iter().map(move |&row| (row as usize, column)));
            for ((a, b), value) in
                places.map(|(row, column)| (position(row), position(column))).zip(unpack(&part.matrix))
            {
                match (a.max(b), a.min(b)) {
                    (row, column) if column < own => panel[column * height + row] += value,
                    (row, column) => corner.0[(column - own) * border + row - own] += value,
                }
            }
        }
        let diagonal = sums::by_constraint(self.positions.len(), sectors, parts.iter().map(|part| &part.diagonal));
        let (lifts, floors): (Vec<f64>, Vec<f64>) =
            diagonal[self.first_own..].iter().map(|&size| stabilised(size, directive.row_regularisation)).unzip();
        lifts.into_iter().enumerate().for_each(|(position, lift)| panel[position * height + position] += lift);
        self.factor.factorise(&mut corner, &floors, &mut self.workspace, false);
        self.track.start_round();
        let lower: Vec<f64> =
            (0..border).flat_map(|column| &corner.0[column * border..][column..border]).copied().collect();
        Ok(Condensed {
            right_side: self.condense(sectors, &parts),
            matrix: pack(&lower).into(),
            diagonal: pick(&self.border, &diagonal),
            failed_pivots: parts
                .iter()
                .fold(self.factor.failed_pivots() as u64, |sum, part| sum.saturating_add(part.failed_pivots)),
            residual: 0.0,
        })
    }

    fn condense(&mut self, sectors: &Sectors, parts: &[Condensed]) -> Vec<f64> {
        let sums = sums::by_constraint(self.positions.len(), sectors, parts.iter().map(|part| &part.right_side));
        self.unknowns = [&sums[self.first_own..], &pick(&self.border, &sums)].concat();
        self.factor.condense(&mut self.unknowns, &mut self.workspace);
        self.unknowns[self.track.prices.len()..].to_vec()
    }

    fn expand(&mut self, sectors: &mut Sectors, directive: &Expand) -> Result<Direction, Halt> {
        let own = self.track.prices.len();
        self.unknowns[own..].copy_from_slice(&directive.price_changes);
        self.factor.expand(&mut self.unknowns, &mut self.workspace);
        self.track.try_out(&self.unknowns[..own]);
        let changes = |rows: &[u32]| rows.iter().map(|&row| self.unknowns[self.positions[row as usize]]).collect();
        sectors.ask_jointly(|rows| Expand { price_changes: changes(rows) }).map(sums::direction)
    }

    fn standing(&self, sectors: &Sectors, parts: &[Standing]) -> Standing {
        let all = sums::standing(sectors, parts, &self.row_scales, &self.track.prices);
        Standing { uses: pick(&self.border, &all.uses), turnovers: pick(&self.border, &all.turnovers), ..all }
    }

    /// The branch saves nothing. Its members have copies of its prices, which must agree.
    fn rewind(&mut self, sectors: &mut Sectors, directive: Rewind) -> Result<Rewound, Halt> {
        let (mut prices, mut standings) = (vec![None; self.positions.len()], Vec::new());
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
        Ok(Rewound { standing: Some(self.standing(sectors, &standings)), prices: pick(&self.border, &prices) })
    }
}
