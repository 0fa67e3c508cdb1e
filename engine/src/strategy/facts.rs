//! All that a strategy depends on: the options, the sizes, and the symbolic factorisation.

use counterplan_model::divided::{Divided, Sector};
use counterplan_model::outcome::Solver;
use counterplan_numerics::cost::{Estimate, Part, Size, estimate};

/// So many products of two entries of a column, for each cell of the border, leave hardly a cell empty.
const FILLING: f64 = 3.0;
/// Branch-and-price solves its master thousands of times, and its proposals are slow to agree on shared activities.
const MOST_CENTRAL_ROWS: usize = 1_000;
const MOST_TIES: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Dialogue {
    /// By the options. It runs all of its methods before it gives up.
    Asked,
    /// For its speed. It gives up at its first setback.
    Chosen,
}

/// What the options ask for, or what the run that is resumed was doing.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Wish {
    /// By whatever means.
    #[default]
    Answer,
    Undivided,
    Solver(Solver),
    /// It has no fallback if the options ask for something that only the dialogue gives.
    Dialogue {
        dialogue: Dialogue,
        has_fallback: bool,
    },
}

/// An iteration of the interior-point method on the undivided model, as its presolve and ordering predict it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Probe {
    pub seconds: f64,
    pub bytes: u64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Facts {
    pub wish: Wish,
    pub threads: usize,
    pub free_memory: u64,
    pub has_round_limit: bool,
    /// Whether there are any that must stay whole.
    pub has_integers: bool,
    pub has_ties: bool,
    pub size: Size,
    /// `None` for a model of one sector.
    pub estimate: Option<Estimate>,
    /// Whether the border is most of the model, and the columns themselves fill it, so that no ordering does better.
    pub has_dense_border: bool,
    /// Branch-and-price gains its bound from sectors that have integers in rows of their own.
    pub suits_branch_and_price: bool,
    pub probe: Option<Probe>,
}

impl Facts {
    /// Adds those of the model.
    pub fn with_model(self, Divided { centre, sectors }: &Divided) -> Self {
        let central = centre.lp.constraints.positions();
        let (mut parts, mut products, mut with_integers) = (Vec::new(), 0.0, 0);
        let mut size =
            Size { rows: central.len(), columns: centre.lp.bounds.len(), entries: centre.lp.matrix.entries() };
        for (Sector { lp, .. }, ties) in sectors.iter().zip(centre.tie_counts()) {
            let shares = lp.constraints.iter().filter(|name| central.contains_key(name)).count();
            let own = Size { rows: lp.sides.len() - shares, columns: lp.bounds.len(), entries: lp.matrix.entries() };
            size += Size { columns: own.columns.saturating_sub(ties), ..own };
            parts.push(Part { size: own, shares, ties });
            products += (0..own.columns).map(|at| (lp.matrix.column(at).len().min(shares) as f64).powi(2)).sum::<f64>();
            let mut entries = lp.integers.iter().flat_map(|&column| lp.matrix.column(column));
            with_integers += usize::from(entries.any(|(row, _)| !central.contains_key(&lp.constraints[row])));
        }
        let border = central.len() + centre.ties_by_activity().count();
        Self {
            size,
            has_ties: !centre.ties.is_empty(),
            estimate: (sectors.len() > 1).then(|| estimate(&parts, border, self.threads)),
            has_dense_border: size.rows - central.len() < border && products > FILLING * (border as f64).powi(2),
            suits_branch_and_price: with_integers > 1
                && central.len() <= MOST_CENTRAL_ROWS
                && centre.ties.len() <= MOST_TIES,
            ..self
        }
    }
}
