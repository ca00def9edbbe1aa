//! The result of a solve.

use glam::DVec3;

use super::summary::Summary;
use crate::math::{short, show_point};
use crate::progress::UNTRUSTED;
use crate::run::state::question::Question;
use crate::scene::query::Query;
use crate::walk::setup::resolution::Unresolved;

/// Values and standard errors, by point and then by channel. Outside the domain they are NaN, with 0 walks.
/// At an inside point that no walk has started from, the value is NaN and its error is infinite.
#[derive(Clone, Debug)]
pub struct Field {
    pub(crate) question: Question,
    pub(super) time: Option<f64>,
    pub(super) dimension: usize,
    pub(super) channels: usize,
    pub(super) query: Query,
    pub(super) u: Vec<f64>,
    pub(super) stderr: Vec<f64>,
    pub(super) walks: Vec<u64>,
    pub(super) gradient: Vec<f64>,
    pub(super) gradient_stderr: Vec<f64>,
    pub(super) summary: Summary,
    /// About how far a lost walk can be from the truth.
    pub(super) error_scale: f64,
    /// The most that an error bar allows for walks that were cut short.
    pub(super) cut_shift: f64,
    pub(super) model_warnings: Vec<String>,
}

impl Field {
    /// The estimates.
    pub fn u(&self) -> &[f64] {
        &self.u
    }

    /// Their standard errors. Those of the Galerkin model are its measured bias.
    pub fn stderr(&self) -> &[f64] {
        &self.stderr
    }

    /// Walks from each point. Where points share walks, each counts its part of all of them.
    pub fn walks(&self) -> &[u64] {
        &self.walks
    }

    /// `∇u` by point, channel and axis, or empty if it was not asked for. On a wall it is the limit from inside. Walks
    /// give NaN within the shell.
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// The gradient's standard errors.
    pub fn gradient_stderr(&self) -> &[f64] {
        &self.gradient_stderr
    }

    /// `k ∂u/∂n` by point and channel, which is positive where heat enters the domain. It is empty unless the field is
    /// that of a surface, with its gradient.
    pub fn flux(&self) -> Vec<f64> {
        self.across_surface(&self.gradient, |terms| terms.element_sum())
    }

    /// The flux's standard errors.
    pub fn flux_stderr(&self) -> Vec<f64> {
        self.across_surface(&self.gradient_stderr, DVec3::length)
    }

    /// Multiplies each vector by its point's conormal, axis by axis, and joins the products.
    fn across_surface(&self, vectors: &[f64], join: fn(DVec3) -> f64) -> Vec<f64> {
        let conormals = self.query.skin().map_or(&[][..], |skin| &skin.conormals);
        let by_output =
            conormals.iter().flat_map(|&conormal| std::iter::repeat_n(DVec3::from(conormal), self.channels));
        let in_space = |vector: &[f64]| DVec3::new(vector[0], vector[1], vector.get(2).copied().unwrap_or(0.0));
        vectors
            .chunks(self.dimension)
            .zip(by_output)
            .map(|(vector, conormal)| join(in_space(vector) * conormal))
            .collect()
    }

    /// 1, or 3 for colours and vectors.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// In seconds from the start. None for the steady state.
    pub fn time(&self) -> Option<f64> {
        self.time
    }

    /// The points.
    pub fn query(&self) -> &Query {
        &self.query
    }

    /// Totals and timings.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub(crate) fn is_unreached(&self, point: usize) -> bool {
        self.stderr[point * self.channels()] == f64::INFINITY
    }

    /// The first value that breaks the maximum principle. A point's own bar may be short by chance, so the usual one
    /// counts too.
    fn breach(&self) -> Option<String> {
        let usual = self.summary.mse.sqrt();
        let breach = |(at, (&value, error)): (usize, (&f64, &f64))| {
            let text = self.question.bounds.breach(value, error.max(usual))?;
            let place = show_point(self.query.point(at / self.channels).into(), self.dimension);
            Some(format!("{UNTRUSTED}: at {place} it is {text}"))
        };
        self.u.iter().zip(&self.stderr).enumerate().find_map(breach)
    }

    /// What may make the answer worse than its error bars say, a line each.
    pub fn warnings(&self) -> Vec<String> {
        let Summary { escaped, truncated, walks, mse, inside, unreached, .. } = self.summary;
        // Version 1 of a state does not say whose walks were cut short.
        let unplaced = if self.cut_shift > 0.0 { 0 } else { truncated };
        let lost = [(escaped, "escaped from the domain"), (unplaced, "reached the step limit")];
        let cut = (self.cut_shift > 0.25 * mse.sqrt()).then(|| {
            format!(
                "{truncated} of {walks} walks reached the step limit, and error bars are wider by up to {} for that. \
                 The method `auto` takes the Galerkin model instead",
                short(self.cut_shift, 2)
            )
        });
        let warning = |(count, fate): (u64, &str)| {
            let shift = self.error_scale * count as f64 / walks as f64;
            (shift > 0.25 * mse.sqrt()).then(|| {
                format!(
                    "{UNTRUSTED}: {count} of {walks} walks {fate}. They could move values by {}, and the error bars are about {}",
                    short(shift, 2),
                    short(mse.sqrt(), 2)
                )
            })
        };
        let shell = self.question.shell_warning(mse.sqrt()).filter(|_| !self.summary.galerkin);
        let none_inside =
            (inside == 0).then(|| "every point is outside the domain; are they in the mesh's units?".to_string());
        let holes = (unreached > 0).then(|| {
            format!("{unreached} of {inside} inside points are unreached: they have no value, and an infinite error")
        });
        let unresolved = self.question.unresolved.as_ref().filter(|_| !self.summary.galerkin).map(Unresolved::warning);
        let others = [self.breach(), cut, shell, unresolved, none_inside, holes].into_iter().flatten();
        lost.into_iter().filter_map(warning).chain(others).chain(self.model_warnings.clone()).collect()
    }
}
