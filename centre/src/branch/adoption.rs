//! A branch's plan: its members adopt their parts, and it checks their sum against its own constraints.

use counterplan_model::CENTRE;
use counterplan_model::breaches::of_sums;
use counterplan_model::outcome::{BranchResult, Method, Quota};
use counterplan_model::wording::list;
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::{
    Adopted, Align, Blend, Breach, Cite, Cited, Claim, Disclose, Disclosure, FinalQuotas, Grow, HandOver, Levels,
    Question, allowed_uses, parts_of, plan_of,
};

use super::blending::Mixture;
use super::handler::{Handler, misfit};
use crate::methods::approximation::{broken, centres_levels, parts_for};
use crate::{Halt, Member, RunError, Sectors};

impl Handler {
    /// Puts a question that has the members adopt a plan, and gives the sharers of the branch's activities their levels.
    pub fn adopt<Q: Question<Answer = Adopted>>(
        &mut self,
        sectors: &mut Sectors,
        question: impl FnMut(usize, &Member) -> Q,
    ) -> Result<Adopted, Halt> {
        self.adopted = sectors.ask(question)?;
        if !self.centre.ties.is_empty() {
            let levels = self.shared_levels(sectors);
            self.adopted = sectors.ask(|_, member| Align { levels: member.by_share(&levels) })?;
        }
        Ok(self.total(sectors))
    }

    pub fn align(&mut self, sectors: &mut Sectors, above: &[f64]) -> Result<Adopted, Halt> {
        let mut levels = self.spread(above);
        levels[self.first_own..].copy_from_slice(&self.shared_levels(sectors)[self.first_own..]);
        self.adopt(sectors, |_, member| Align { levels: member.by_share(&levels) })
    }

    /// By constraint, where it is a tie. The own columns' share in one is its activity, negated if the tie is the branch's own.
    fn shared_levels(&self, sectors: &Sectors) -> Vec<f64> {
        let mut levels = vec![0.0; self.rows.lp.sides.len()];
        let parts = sectors.members().iter().zip(&self.adopted).take(self.members.len());
        for (own, adopted) in parts.skip(self.centre.sectors.len()) {
            for (row, &used) in own.constraints().zip(&adopted.uses) {
                levels[row] = if row < self.first_own { used } else { -used };
            }
        }
        levels
    }

    /// Each member goes to a vertex under its present uses.
    pub fn polish(&mut self, sectors: &mut Sectors) -> Result<Adopted, Halt> {
        insist_on_approximation(sectors)?;
        let before = self.adopted.clone();
        if before.len() != sectors.members().len() {
            return Err(misfit());
        }
        self.adopt(sectors, |member, _| FinalQuotas { quotas: before[member].uses.clone() })
    }

    /// For each constraint, the sum of the members' terms and of their absolute values.
    pub fn sums(&self, sectors: &Sectors) -> Vec<(f64, f64)> {
        let mut sums = vec![(0.0, 0.0); self.rows.lp.sides.len()];
        let parts = self.adopted.iter().map(|adopted| adopted.uses.iter().zip(&adopted.turnovers));
        for (row, (used, turnover)) in sectors.by_row(parts) {
            sums[row] = (sums[row].0 + used, sums[row].1 + turnover);
        }
        sums
    }

    fn total(&self, sectors: &Sectors) -> Adopted {
        let sums = self.sums(sectors);
        let own_breaches =
            self.rows.lp.sides.iter().zip(&sums).map(|(sides, &(sum, turnover))| sides.breach(sum, turnover));
        let breach = own_breaches.chain(self.adopted.iter().map(|adopted| adopted.breach)).fold(0.0, f64::max);
        let (uses, turnovers): (Vec<f64>, Vec<f64>) = sums.into_iter().unzip();
        Adopted {
            value: self.adopted.iter().map(|adopted| adopted.value).sum(),
            uses: self.by_share(&uses),
            turnovers: self.by_share(&turnovers),
            breach,
            unchanged: self.adopted.iter().any(|adopted| adopted.unchanged),
        }
    }

    pub fn cite(&mut self, sectors: &mut Sectors, cite: &Cite) -> Result<Cited, Halt> {
        insist_on_approximation(sectors)?;
        let (columns, own) = (self.centre.lp.activities.positions(), self.own_columns_name());
        let of_centre = centres_levels(&cite.parts).filter(|(name, _)| columns.contains_key(name));
        let (activities, levels) = of_centre.map(|(name, level)| (name.to_owned(), level)).unzip();
        let parts =
            [&cite.parts[..], &[Levels { sector: own.clone(), activities, levels, ..Levels::default() }]].concat();
        let cited = sectors.ask(|_, member| Cite { label: cite.label.clone(), parts: parts_for(member, &parts) })?;
        self.adopted = cited.iter().filter_map(|cited| cited.adopted.clone()).collect();

        let rows = broken(&self.rows.lp.constraints, of_sums(&self.rows.lp.sides, self.sums(sectors)));
        let rows = rows.map(|broken| Breach { sector: own.clone(), name: broken.constraint, amount: broken.amount });
        let mut breaches: Vec<Breach> = rows.chain(cited.iter().flat_map(|cited| cited.breaches.clone())).collect();
        for breach in breaches.iter_mut().filter(|breach| breach.sector == own) {
            breach.sector.clone_from(&self.name);
        }
        if !self.discloses && !breaches.is_empty() {
            let names = list(breaches.iter().map(|breach| &breach.name));
            tracing::warn!("in {}, the official plan breaks {names}", self.name);
            breaches.iter_mut().for_each(|breach| breach.name.clear());
        }
        let parts = cited.into_iter().filter_map(|cited| cited.proposal);
        let (blends, totals): (_, Vec<_>) =
            parts.map(|part| (Blend { ids: vec![part.id], weights: vec![1.0] }, (part.value, part.uses))).unzip();
        let proposal = breaches.is_empty().then(|| self.keep(sectors, Mixture { blends, totals }, false, &cite.label));
        Ok(Cited { adopted: Some(self.total(sectors)), proposal, breaches })
    }

    pub fn disclose(&self, sectors: &mut Sectors, directive: Disclose) -> Result<Disclosure, Halt> {
        let parts = if self.discloses { self.known_parts(sectors, directive)? } else { Vec::new() };
        Ok(Disclosure { parts, ..Disclosure::default() })
    }

    pub fn grow(&self, sectors: &mut Sectors, blend: Option<&Blend>) -> Result<Disclosure, Halt> {
        let blends = blend.map(|blend| self.members_blends(blend)).transpose()?;
        let disclosures =
            sectors.ask(|member, _| Grow { blend: blends.as_ref().map(|blends| blends[member].clone()) })?;
        let grows = disclosures.iter().any(|disclosure| disclosure.grows);
        let parts = self.by_owner(disclosures).filter(|part| self.discloses && !part.levels.is_empty()).collect();
        Ok(Disclosure { parts, grows, ..Disclosure::default() })
    }

    /// The branch's own activities go under the centre's name, as they do in the undivided model.
    fn by_owner(&self, disclosures: Vec<Disclosure>) -> impl Iterator<Item = Levels> {
        let names = self.centre.sectors.iter().map(String::as_str).chain([CENTRE]).take(self.members.len());
        names.zip(disclosures).flat_map(|(name, disclosure)| parts_of(name, disclosure))
    }

    /// What its members disclose, its own activities, and the prices of its own constraints.
    fn known_parts(&self, sectors: &mut Sectors, directive: Disclose) -> Result<Vec<Levels>, Halt> {
        let mut parts: Vec<Levels> = self.by_owner(sectors.ask(|_, _| directive)?).collect();
        let has_own_margins = self.members.len() > self.centre.sectors.len() && directive.claim() == Claim::Bound;
        if let Some(own) = parts.last_mut().filter(|_| has_own_margins) {
            self.complete_margins(own);
        }
        parts.push(self.priced_rows(directive.claim()));
        parts.retain(|part| !part.levels.is_empty() || !part.prices.is_empty());
        Ok(parts)
    }

    pub fn hand_over(&mut self, sectors: &mut Sectors, mut directive: HandOver) -> Result<(), Halt> {
        let (plan_stands, claim, above) = (directive.plan_stands, directive.claim(), directive.prices.take());
        let proved = (claim == Claim::Bound).then(|| self.evidence.prices.clone());
        let own = match (&above, proved.or(self.closing_prices.clone())) {
            (Some(above), None) => self.prices_under(sectors, above)?,
            (above, closing) => closing.filter(|_| above.is_some()),
        };
        let all = above.zip(own).map(|(above, own)| [&self.spread(&above.prices)[..self.first_own], &own].concat());
        let (sign, real) = (self.centre.lp.sense.sign(), self.first_own + self.centre.lp.sides.len());
        let prices: Option<Vec<f64>> =
            all.as_ref().map(|all| all[..real].iter().map(|price| sign * price + 0.0).collect());
        let mut quotas = Vec::new();
        for (at, (member, adopted)) in sectors.members().iter().zip(&self.adopted).enumerate() {
            let sector = self.centre.sectors.get(at).map_or(CENTRE, String::as_str);
            let is_real =
                |row: usize| row < real && self.above.get(row).is_none_or(|constraint| constraint.tie.is_none());
            for (constraint, &quota) in member.constraints().zip(&adopted.uses).filter(|(row, _)| is_real(*row)) {
                let shadow_price = prices.as_ref().map(|prices| prices[constraint]);
                quotas.push(Quota { sector: sector.into(), constraint, quota, shadow_price });
            }
        }
        let disclose = Disclose { claim: directive.claim, without_plan: !plan_stands && claim != Claim::Unbounded };
        let parts = if plan_stands || claim != Claim::None { self.known_parts(sectors, disclose)? } else { Vec::new() };
        // Its members share its own activities too.
        let shared = directive.shared.get_or_insert_default();
        for part in parts.iter().filter(|part| part.sector == CENTRE && !part.margins.is_empty()) {
            shared.activities.extend_from_slice(&part.activities);
            shared.levels.extend(&part.levels);
            shared.margins.extend(&part.margins);
        }
        let mut rows = self.rows.lp.with_rows(&Vec::from_iter(0..real));
        for (sides, constraint) in rows.sides.iter_mut().zip(&self.above) {
            *sides = allowed_uses(constraint.relation(), 0.0);
        }
        let in_sense = |part| plan_of(part).in_sense(self.centre.lp.sense, evidence_of(claim));
        self.result = BranchResult {
            members: self.centre.sectors.clone(),
            rows,
            first_own: self.first_own,
            prices: prices.map(|prices| prices[self.first_own..].to_vec()),
            quotas: plan_stands.then_some(quotas),
            parts: parts.into_iter().map(in_sense).collect(),
        };
        sectors.hand_over(&directive, all.as_deref())?;
        sectors.insist_on_all()
    }
}

fn insist_on_approximation(sectors: &Sectors) -> Result<(), RunError> {
    let unable = sectors.members().iter().find(|member| !member.methods.contains(&Method::Approximation));
    let Some(Member { name, .. }) = unable else { return Ok(()) };
    Err(RunError::Agent(format!("the agent of {name} does not serve approximation, which this run needs")))
}
