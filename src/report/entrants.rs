//! The variants of each method that a report runs: with a fit or without, and sharing walks or not.

use std::sync::Arc;
use std::time::Instant;

use super::results::{Contender, FIT_ENDING};
use crate::error::{Result, bad, require};
use crate::potential::Potential;
use crate::{Fit, Method, Model, Options, Query, Reuse, Scene};

pub struct Entrant {
    pub contender: Contender,
    pub has_fit: bool,
}

impl Entrant {
    pub fn name(&self) -> String {
        let Contender { method, model } = self.contender;
        model.map_or(method.to_string(), |model| model.to_string()) + if self.has_fit { FIT_ENDING } else { "" }
    }

    pub fn is_plain(&self) -> bool {
        self.contender.method == Method::Plain && !self.has_fit
    }
}

/// By default each contender runs as it is, and the two that `auto` chooses from run with a fit as well.
pub fn entrants(scene: &Scene, options: &Options, contenders: &[Contender]) -> Result<Vec<Entrant>> {
    let each = |has_fit: bool| contenders.iter().map(move |&contender| Entrant { contender, has_fit });
    let is_usual = |entrant: &Entrant| {
        entrant.contender.method == Method::Plain || entrant.contender.model == Some(Model::FactoredSiren)
    };
    match (options.fit, crate::fit::obstacle(&scene.problem)) {
        (Some(Fit::On), Some(obstacle)) => Err(bad!("{obstacle}")),
        (Some(Fit::On), None) => Ok(each(true).collect()),
        (Some(Fit::Off), _) | (_, Some(_)) => Ok(each(false).collect()),
        _ => Ok(each(false).chain(each(true).filter(is_usual)).collect()),
    }
}

/// Both, unless the options or the scene rule one out.
pub fn ways_to_share(scene: &Scene, options: &Options) -> Result<&'static [Reuse]> {
    let is_screened = scene.problem.spec.screening > 0.0;
    require!(!(is_screened && options.reuse == Some(Reuse::On)), "a screened scene cannot share walks");
    Ok(match options.reuse {
        Some(Reuse::On) => &[Reuse::On],
        Some(Reuse::Off) => &[Reuse::Off],
        _ if is_screened => &[Reuse::Off],
        _ => &[Reuse::Off, Reuse::On],
    })
}

/// The one fit that all entrants share, and what it took.
pub struct Fitted {
    pub potential: Arc<Potential>,
    pub seconds: f64,
}

impl Fitted {
    /// As large as a solve of `seconds` would make it. None if it was stopped.
    pub fn new(scene: &Scene, query: &Query, options: &Options, seconds: f64) -> Result<Option<Self>> {
        let began = Instant::now();
        let potential = crate::run::training::fit(scene, query, options, seconds)?;
        Ok(potential.map(|potential| Self { potential, seconds: began.elapsed().as_secs_f64() }))
    }
}
