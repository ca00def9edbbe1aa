//! Whether the Galerkin model answers in place of walks, and why. No clock counts, so that all shards decide alike.

use crate::error::{Result, bad};
use crate::fit::choice::Fit;
use crate::galerkin::suitability::Galerkin;
use crate::geometry::search::grid::Detail;
use crate::run::method::Method;
use crate::run::request::Request;
use crate::run::reuse::Reuse;

/// From this many steps a walk on, the model is faster.
const COSTLY_STEPS: f64 = 300.0;
/// A fit that reduces variance by more than this does better than the model.
const USUAL_REDUCTION: f64 = 100.0;

/// What the scene itself shows, and what is asked of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    pub obstacle: Option<&'static str>,
    pub is_beyond_walks: bool,
    pub has_walls: bool,
    pub has_materials: bool,
    pub has_small_heater: bool,
    pub has_unresolved_feature: bool,
    pub is_intricate: bool,
    /// Whether integrals are asked for. The model gives those best wherever walks reflect.
    pub is_integral: bool,
    /// Whether a page is asked for. Where walks reflect, they would take hours on its points, however good the fit.
    pub is_page: bool,
    /// Whether a gradient is asked for on a wall, where walks give none.
    pub has_wall_gradient: bool,
    /// Whether some of what is asked for can be had from the model alone.
    pub needs_model: bool,
}

/// What a probe saw of walks.
#[derive(Clone, Copy, Debug)]
pub struct Walks {
    pub steps: f64,
    pub are_long: bool,
}

/// With `--method plain`, only `reuse` lets long walks give way to the model.
pub fn may_model(request: &Request) -> bool {
    let is_free = match request.galerkin {
        Some(choice) => choice != Galerkin::Off,
        None => request.method == Method::Auto || (request.method == Method::Plain && request.reuse != Reuse::Off),
    };
    is_free && request.fit != Some(Fit::On) && matches!(request.method, Method::Auto | Method::Plain)
}

/// Whether it may also answer where walks would end, since nothing was asked for that only walks have.
fn may_compete(request: &Request, traits: Traits) -> bool {
    let is_free = request.method == Method::Auto || request.galerkin == Some(Galerkin::Auto);
    is_free && may_model(request) && traits.obstacle.is_none() && !traits.is_intricate
}

/// Whether it has a setting that only walks use.
fn wants_walks(request: &Request) -> bool {
    request.reuse != Reuse::Auto || request.sampler.is_some() || request.training.model.is_some()
}

/// Before any walk.
pub fn for_scene(request: &Request, traits: Traits) -> Result<Option<&'static str>> {
    Ok(match (request.galerkin, traits.obstacle) {
        (Some(Galerkin::On), Some(why)) => return Err(bad!("{why}; leave `galerkin` at `auto`, or turn it `off`")),
        _ if traits.is_beyond_walks => Some("walks cannot solve this scene"),
        (Some(Galerkin::On), None) => Some("it was asked for"),
        _ if traits.has_materials && may_compete(request, traits) => Some("there are several materials"),
        _ if traits.has_unresolved_feature && may_compete(request, Traits { is_intricate: false, ..traits }) => {
            Some("a feature is too small for walks")
        }
        _ if traits.has_wall_gradient && may_compete(request, Traits { is_intricate: false, ..traits }) => {
            Some("only it gives the gradient on a wall")
        }
        _ if !may_compete(request, traits) => None,
        _ if (traits.is_integral || (traits.is_page && !wants_walks(request))) && traits.has_walls => {
            Some("walks would reflect at walls")
        }
        _ => traits.has_small_heater.then_some("walks would seldom find a small heated patch"),
    })
}

/// Whether it runs for the figures that only it has, where walks give the rest.
pub fn is_wanted_beside(request: &Request, traits: Traits) -> bool {
    let is_free = request.galerkin.map_or(request.method == Method::Auto, |choice| choice != Galerkin::Off);
    is_free && traits.needs_model && traits.obstacle.is_none()
}

pub fn for_walks(request: &Request, traits: Traits, walks: Walks) -> Option<&'static str> {
    let is_costly = walks.steps >= COSTLY_STEPS && may_compete(request, traits);
    let is_needed = walks.are_long && may_model(request) && traits.obstacle.is_none();
    (is_needed || is_costly).then_some("walks would be long")
}

/// `fit_reduction` is that of the fit or the checkpoint, or 1. A job that is too small for a fine grid is done before
/// the model has begun to pay.
pub fn after_fit(request: &Request, traits: Traits, detail: Detail, fit_reduction: f64) -> Option<&'static str> {
    let pays = traits.has_walls && detail == Detail::Fine && fit_reduction < USUAL_REDUCTION;
    (pays && !wants_walks(request) && may_compete(request, traits))
        .then_some("walks reflect at walls, and no fit quiets them")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::architecture::Model;
    use crate::run::options::Options;

    const SHORT: Walks = Walks { steps: 40.0, are_long: false };
    const LONG: Walks = Walks { steps: 1500.0, are_long: true };

    /// Whether the model answers.
    fn answers(request: Request, traits: Traits, walks: Walks, fit_reduction: f64) -> bool {
        let reason = for_scene(&request, traits).unwrap().or(for_walks(&request, traits, walks));
        reason.or(after_fit(&request, traits, Detail::Fine, fit_reduction)).is_some()
    }

    #[test]
    #[rustfmt::skip]
    fn the_model_takes_the_scenes_that_walks_are_slow_on() {
        let auto = Options::default().request().unwrap();
        let plain = Options::default().method(Method::Plain).request().unwrap();
        let held = Traits::default();
        let walled = Traits { has_walls: true, ..held };
        let layered = Traits { has_materials: true, ..held };
        let cases = [
            (auto, held, SHORT, 1.0, false),
            (auto, walled, SHORT, 20.0, true),
            (auto, walled, SHORT, 1e4, false),
            (auto, walled, Walks { steps: 400.0, ..SHORT }, 1e4, true),
            (auto, Traits { has_small_heater: true, ..walled }, SHORT, 1e4, true),
            (auto, Traits { has_unresolved_feature: true, is_intricate: true, ..held }, SHORT, 1e4, true),
            (plain, Traits { has_unresolved_feature: true, ..held }, SHORT, 1.0, false),
            (auto, Traits { has_wall_gradient: true, is_intricate: true, ..held }, SHORT, 1e4, true),
            (plain, Traits { has_wall_gradient: true, ..held }, SHORT, 1.0, false),
            (auto, layered, SHORT, 1.0, true),
            (auto, Traits { is_intricate: true, ..layered }, SHORT, 1.0, false),
            (auto, Traits { is_intricate: true, ..layered }, LONG, 1.0, true),
            (auto, Traits { obstacle: Some("holes"), ..walled }, LONG, 1.0, false),
            (Request { checkpoint: Some(Model::FactoredSiren), ..auto }, layered, SHORT, 1.0, true),
            (Request { checkpoint: Some(Model::FactoredSiren), ..auto }, walled, SHORT, 1e3, false),
            (auto, Traits { is_integral: true, ..walled }, SHORT, 1e4, true),
            (auto, Traits { is_integral: true, ..held }, SHORT, 1.0, false),
            (auto, Traits { is_page: true, ..walled }, SHORT, 1e4, true),
            (auto, Traits { is_page: true, ..held }, SHORT, 1.0, false),
            (plain, Traits { is_page: true, ..walled }, SHORT, 1e4, false),
            (Request { reuse: Reuse::On, ..auto }, walled, SHORT, 1.0, false),
            (Request { fit: Some(Fit::On), ..auto }, walled, LONG, 1.0, false),
            (Request { galerkin: Some(Galerkin::Off), ..auto }, layered, LONG, 1.0, false),
            (Request { galerkin: Some(Galerkin::On), ..plain }, held, SHORT, 1e4, true),
            (plain, layered, LONG, 1.0, false),
            (Request { reuse: Reuse::Auto, ..plain }, layered, SHORT, 1.0, false),
            (Request { reuse: Reuse::Auto, ..plain }, layered, LONG, 1.0, true),
        ];
        for (request, traits, walks, fit_reduction, expected) in cases {
            assert_eq!(answers(request, traits, walks, fit_reduction), expected, "{request:?} {traits:?} {walks:?} {fit_reduction}");
        }
    }
}
