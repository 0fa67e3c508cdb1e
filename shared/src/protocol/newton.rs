//! A [`NewtonSystem`] over the wire: the messages of `potential`, and the same figures as the barrier method has them.

use counterplan_barrier::{self as barrier, Move, NewtonSystem, Runaway, Target};
use counterplan_model::Lists;
use counterplan_model::cancel::Cancel;
use counterplan_proto::stored::{PathProgress, PotentialStage};
use counterplan_proto::v1::*;

/// A type of the barrier method that travels as a message.
pub trait Wire<Message> {
    fn into_message(self) -> Message;

    fn from_message(message: Message) -> Self;
}

/// Both types have these fields.
macro_rules! wire {
    ($($plain:ident <=> $message:ident: $($field:ident)*;)*) => {$(
        #[allow(clippy::needless_update, reason = "some of the types have further fields")]
        impl Wire<$message> for barrier::$plain {
            fn into_message(self) -> $message {
                $message { $($field: self.$field,)* ..Default::default() }
            }

            fn from_message(message: $message) -> Self {
                Self { $($field: message.$field,)* ..Default::default() }
            }
        }
    )*};
}

wire! {
    Weighting <=> Factorise: regularisation mu free_distance row_regularisation without_matrix;
    Centring <=> Centring: primal_step dual_step low high;
    Condensed <=> Condensed: right_side diagonal residual failed_pivots;
    Direction <=> Direction: pairs primal_shrink dual_shrink primal_effect dual_effect joint_effect;
    Residuals <=> Residuals: primal_objective dual_objective complementarity primal_infeasibility relative_violation
        violation_cost dual_infeasibility primal_residual dual_residual level_change price_change uses turnovers;
}

impl Wire<Aim> for barrier::Aim {
    fn into_message(self) -> Aim {
        let kind = match self.target {
            Target::Unchanged => None,
            Target::FirstPrices => Some(aim::Kind::FirstPrices(true)),
            Target::Corrector(mu) => Some(aim::Kind::CorrectorMu(mu)),
            Target::Centring(centring) => Some(aim::Kind::Centring(centring.into_message())),
        };
        Aim { accept: self.accept, kind }
    }

    fn from_message(Aim { accept, kind }: Aim) -> Self {
        let target = match kind {
            None => Target::Unchanged,
            Some(aim::Kind::FirstPrices(_)) => Target::FirstPrices,
            Some(aim::Kind::CorrectorMu(mu)) => Target::Corrector(mu),
            Some(aim::Kind::Centring(centring)) => Target::Centring(Wire::from_message(centring)),
        };
        Self { accept, target }
    }
}

/// The stage also has a label, which the caller fills in.
impl Wire<PotentialStage> for barrier::State {
    fn into_message(self) -> PotentialStage {
        let barrier::Progress { first, best, rounds, idle_rounds } = self.progress;
        PotentialStage {
            pairs: self.pairs,
            level_unit: self.level_unit,
            price_unit: self.price_unit,
            column_regularisation: self.regularisation.columns,
            row_regularisation: self.regularisation.rows,
            refines: self.regularisation.refines,
            progress: Some(PathProgress { first: first.into(), best: best.into(), rounds, idle_rounds }),
            restarts: self.attempt.restarts,
            ..PotentialStage::default()
        }
    }

    fn from_message(stage: PotentialStage) -> Self {
        let PathProgress { first, best, rounds, idle_rounds } = stage.progress.unwrap_or_default();
        let [first, best] = [first, best].map(|figures| figures.try_into().unwrap_or([f64::MAX; 3]));
        let (columns, rows) = (stage.column_regularisation, stage.row_regularisation);
        Self {
            attempt: barrier::Attempt { restarts: stage.restarts, ..Default::default() },
            pairs: stage.pairs,
            level_unit: stage.level_unit,
            price_unit: if stage.price_unit > 0.0 { stage.price_unit } else { 1.0 },
            regularisation: barrier::Regularisation { columns, rows, refines: stage.refines },
            progress: barrier::Progress { first, best, rounds, idle_rounds },
        }
    }
}

/// The direction that a directive asks to have tested.
pub fn runaway(directive: &Prove) -> Runaway {
    Runaway { length: directive.length, trace: directive.trace, is_last: false }
}

/// The label under which the point is to be saved that this directive leads to. 0 if there is none.
pub fn label(directive: &JointDirective) -> u64 {
    use joint_directive::Kind as Ask;
    match directive.kind {
        Some(Ask::Begin(Begin { label, .. }) | Ask::Step(Step { label, .. })) => label,
        _ => 0,
    }
}

/// An agent's or a branch's answer to a directive of an iteration. `None` for one that does not fit the system.
pub fn answer<S: NewtonSystem>(
    system: &mut S,
    directive: JointDirective,
    cancel: &Cancel,
) -> Result<Option<JointReport>, S::Error> {
    use {joint_directive::Kind as Ask, joint_report::Kind as Say};
    let (border, of_ties, mut tie_price_changes) = (system.border(), &directive.tie_right_side, Vec::new());
    let kind = match directive.kind {
        Some(Ask::Factorise(_) | Ask::Aim(_)) if of_ties.len() != border.shared_activities => return Ok(None),
        Some(Ask::Factorise(weighting)) => {
            let condensed = system.factorise(Wire::from_message(weighting), of_ties, cancel)?.into_message();
            Say::Condensed(Condensed { matrix: pack(&system.schur_complement()).into(), ..condensed })
        }
        Some(Ask::Aim(aim)) => Say::Condensed(system.aim(Wire::from_message(aim), of_ties)?.into_message()),
        Some(Ask::Expand(Expand { price_changes })) if price_changes.len() == border.unknowns => {
            let direction;
            (direction, tie_price_changes) = system.expand(&price_changes)?;
            Say::Direction(direction.into_message())
        }
        Some(Ask::Begin(Begin { primal_shift, dual_shift, .. })) => {
            Say::Residuals(system.advance(Move::Begin { primal_shift, dual_shift })?.into_message())
        }
        Some(Ask::Step(Step { primal_step, dual_step, accept, keep, .. })) => {
            Say::Residuals(system.advance(Move::Step { primal_step, dual_step, accept, keep })?.into_message())
        }
        _ => return Ok(None),
    };
    Ok(Some(JointReport { kind: Some(kind), tie_price_changes, overflowed: false }))
}

/// How a member is to scale and order its blocks.
pub fn setup(open: &Open, unknowns: barrier::Unknowns, threads: usize) -> barrier::Setup {
    barrier::Setup {
        row_scales: open.row_scales.clone(),
        objective_unit: open.objective_unit,
        huge: if open.far > 0.0 { open.far } else { f64::INFINITY },
        least_cost: open.least_return,
        unknowns,
        kept_columns: Vec::new(),
        threads,
    }
}

/// What a member tells of its opened system.
pub fn opened(barrier::Forecast { presolved, seconds, bytes, groups }: &barrier::Forecast) -> Opened {
    Opened {
        group_sizes: groups.iter().map(|group| group.len() as u32).collect(),
        group_rows: groups.items().to_vec(),
        seconds: *seconds,
        bytes: *bytes,
        rows: presolved.rows as u64,
        columns: presolved.columns as u64,
        entries: presolved.entries as u64,
        ..Opened::default()
    }
}

/// Doubles as the contract packs them where there are millions.
pub fn pack(values: &[f64]) -> Vec<u8> {
    values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened()
}

pub fn unpack(bytes: &[u8]) -> impl ExactSizeIterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value))
}

pub fn groups(opened: &Opened) -> Lists {
    let mut rows = opened.group_rows.iter().copied();
    let mut groups = Lists::default();
    opened.group_sizes.iter().for_each(|&size| groups.push(rows.by_ref().take(size as usize)));
    groups
}

/// The central constraints in which any of these sectors has a share: what "by row" refers to.
pub fn joint_rows<'a>(profiles: impl Iterator<Item = &'a Profile>) -> Vec<u32> {
    let mut rows: Vec<u32> = profiles.flat_map(|profile| &profile.constraints).copied().collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}
