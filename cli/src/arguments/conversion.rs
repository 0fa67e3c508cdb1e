//! From the command line's arguments to the engine's options.

use counterplan_engine::member::{AgentOptions, OwnerOptions};
use counterplan_engine::model::outcome::{Sample, named};
use counterplan_engine::network::{self, Listening, Remote};
use counterplan_engine::views::{Metrics, Page};
use counterplan_engine::{self as engine, StopRequest};

use super::model::{ModelFiles, Selection};
use super::running::{Centre, MethodChoice, RunOptions, SectorAgent, Solve, Terms, Tls};

impl From<ModelFiles> for engine::ModelFiles {
    fn from(ModelFiles { model, dec, sectors, sector_pattern, branches, scenarios, seed }: ModelFiles) -> Self {
        let sample = scenarios.map(|scenarios| Sample { scenarios, seed: seed.unwrap_or(0) });
        Self { model, dec, sectors, sector_pattern, branches, sample }
    }
}

impl From<Selection> for engine::Selection {
    fn from(Selection { variants, variant, only, quotas }: Selection) -> Self {
        Self { variant: variants.zip(variant), only, quotas }
    }
}

impl From<Terms> for engine::Terms {
    fn from(terms: Terms) -> Self {
        let Terms { method, relax, integers, gap, max_rounds, time_limit, polish, wait, round_deadline } = terms;
        let (method, integers) = (method.and_then(MethodChoice::method), (integers || relax).then_some(integers));
        Self { method, gap, max_rounds, time_limit, polish, integers, wait, round_deadline }
    }
}

impl RunOptions {
    pub fn metrics(&self) -> Option<Metrics> {
        let (token_file, insecure) = (self.metrics_token.clone(), self.insecure);
        self.metrics.clone().map(|address| Metrics { address, token_file, insecure })
    }
}

impl From<RunOptions> for engine::RunOptions {
    fn from(options: RunOptions) -> Self {
        let metrics = options.metrics();
        let RunOptions { terms, official_plan, proposals, from, out, overwrite, resume, history, watch, pace, .. } =
            options;
        // `true` is what the option alone stands for, and what its environment variable may say.
        let watch = watch.and_then(|address| match address.as_str() {
            "false" | "0" => None,
            "true" | "1" => Some(Page::Loopback),
            _ => Some(Page::At(address)),
        });
        let (terms, rest) = (terms.into(), Self::default());
        Self { terms, official_plan, proposals, from, out, overwrite, resume, history, metrics, watch, pace, ..rest }
    }
}

impl From<Solve> for engine::SolveOptions {
    fn from(Solve { files, agents, solver, run, selection }: Solve) -> Self {
        let (run, solver) = (run.into(), solver.and_then(|name| named(&name)));
        Self { files: files.into(), selection: selection.into(), agents, solver, run, ..Self::default() }
    }
}

impl From<SectorAgent> for AgentOptions {
    fn from(arguments: SectorAgent) -> Self {
        let SectorAgent { files, out, overwrite, share_plan, from, methods, wait, supervised, audit, .. } = arguments;
        let SectorAgent { centre: url, tls, tls_server_name: server_name, insecure, .. } = arguments;
        let stop = StopRequest::default();
        let owner = OwnerOptions { out, overwrite, from, supervised, share_plan, wait, audit, stop };
        Self { files, centre: Remote { url, tls: tls.into(), server_name, insecure }, methods, owner }
    }
}

impl From<Tls> for network::Tls {
    fn from(Tls { tls, tls_ca, tls_cert, tls_key, tls_crl }: Tls) -> Self {
        Self { folder: tls, authority: tls_ca, certificate: tls_cert, key: tls_key, revocations: tls_crl }
    }
}

impl Centre {
    pub fn listening(&self) -> Listening {
        Listening { address: self.listen.clone(), tls: self.tls.clone().into(), insecure: self.run.insecure }
    }
}
