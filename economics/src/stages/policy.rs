//! A chain with its value functions, as far as they are known. It is stored as `policy.json`.

use std::path::Path;

use counterplan_model::formats::Source;
use counterplan_model::{InputError, limits};
use serde::{Deserialize, Serialize};

use super::Solution;
use super::chain::{Chain, Start};
use super::cut::Cut;
use super::rounds::{Limits, Rounds};

const FORMAT: u32 = 1;

pub struct Policy {
    pub chain: Chain,
    stored: Stored,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    /// The chain's own file.
    model: String,
    /// The cuts hold for states up to this size. `None` is any, as in all that are written now.
    reach: Option<f64>,
    cuts: Vec<Vec<Cut>>,
}

impl Policy {
    /// From a chain's TOML file, with nothing known yet, or from a `policy.json`.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Source::read_within(path, limits::TABLE_BYTES, Self::parse)
    }

    pub fn parse(source: &Source) -> Result<Self, InputError> {
        if !source.text().trim_start().starts_with('{') {
            let chain = Chain::parse(source)?;
            let (model, cuts) = (source.text().to_owned(), vec![Vec::new(); chain.stages]);
            return Ok(Self { chain, stored: Stored { format: FORMAT, model, reach: None, cuts } });
        }
        let refusal = |cause: &dyn std::fmt::Display| {
            InputError::new(source.path(), format!("this is no policy that can be used: {cause}"))
        };
        let stored: Stored =
            serde_json::from_str(source.text()).map_err(|error| refusal(&error).at_line(error.line().max(1)))?;
        if stored.format > FORMAT {
            return Err(refusal(&format!("format {} is unknown; the newest is {FORMAT}", stored.format)));
        }
        let chain = Chain::parse(&Source::from_bytes(source.path(), stored.model.clone().into())?)
            .map_err(|error| refusal(&error.cause))?;
        let fits = |cut: &Cut| cut.slopes.len() == chain.states.len();
        let Stored { cuts, .. } = &stored;
        if cuts.len() != chain.stages || !cuts.iter().flatten().all(fits) || !cuts[chain.stages - 1].is_empty() {
            return Err(refusal(&"its cuts do not fit its model"));
        }
        Ok(Self { chain, stored })
    }

    pub fn json(&self) -> String {
        serde_json::to_string(&self.stored).expect("a policy has only string keys") + "\n"
    }

    /// Improves the value functions until the plan from `start` is within the gap.
    pub fn improve(&mut self, start: &Start, limits: &mut Limits) -> Solution {
        // Such cuts bound nothing beyond their reach, so they are found anew.
        if self.stored.reach.take().is_some() {
            self.stored.cuts.iter_mut().for_each(Vec::clear);
        }
        Rounds::new(&self.chain, start, &mut self.stored.cuts, limits).run()
    }
}
