//! A cell's source. One that varies is read on cross-sections of the cell, so never outside its material. The
//! polynomial that fits those values best is then integrated exactly.

use faer::Mat;
use glam::DVec3;

use super::hidden::{UNSEEN_SHARE, hidden_height};
use super::hot_source::{HotSource, boxes_around};
use super::moments::Moments;
use super::quadrature::Node;
use super::volume_nodes::{fit, nodes_in};
use crate::error::Result;
use crate::galerkin::mesh::cell::Cell;
use crate::galerkin::setting::Setting;
use crate::geometry::frame::bounds_of;
use crate::math::stats::hull_of;

/// That of the fit.
const REGULARISATION: f64 = 1e-12;

/// The noise of hot spots counts so many times, since the errors of loads count only in part towards an error bar.
const NOISE_FACTOR: f64 = 2.5;
/// A Gauss rule is believed if it agrees with the points in the hot spots to so many of their errors.
const AGREEING_ERRORS: f64 = 3.0;
/// If its own error is below this share of theirs, it has resolved a smooth peak, and so many are allowed.
const RESOLVED_SHARE: f64 = 0.1;
const RESOLVED_ERRORS: f64 = 12.0;
/// A source on a line or a face moves `u` no more than this many times an even one of its strength would, in squares.
const THIN_FACTOR: f64 = 6.0;

pub struct SourceForm {
    /// By monomial and channel. The first is the whole source of the cell.
    pub load: Vec<DVec3>,
    /// By monomial and channel: the polynomial that stands for it.
    pub(super) fit: Mat<f64>,
    /// By channel: about how far the whole source is off, and the integral of the square of what the fit misses.
    pub error: DVec3,
    pub misfit: DVec3,
}

/// The nodes of a rough rule, and of a fine one.
pub(super) fn rules_in(setting: &Setting, cell: &Cell) -> [Vec<Node>; 2] {
    let [longest, next, _] = cell.frame.axes_by_length();
    [nodes_in(setting, cell, next, false), nodes_in(setting, cell, longest, true)]
}

impl SourceForm {
    /// From the values at some nodes. It has no error.
    fn fitted(setting: &Setting, cell: &Cell, mass: &Mat<f64>, nodes: &[Node], values: &[DVec3]) -> Self {
        let size = setting.basis.size();
        let table = setting.basis.values(&cell.frame, nodes, size);
        let fit = fit(&table, nodes, values, REGULARISATION);
        let row_of = |matrix: &Mat<f64>, row: usize| DVec3::from([0, 1, 2].map(|channel| matrix[(row, channel)]));
        let fitted = table.times(fit.as_ref());
        let misfit =
            (0..nodes.len()).map(|at| nodes[at].weight * (values[at] - row_of(&fitted, at)).map(|miss| miss * miss));
        let load = mass * &fit;
        Self { load: (0..size).map(|row| row_of(&load, row)).collect(), fit, error: DVec3::ZERO, misfit: misfit.sum() }
    }

    /// From a rough rule and a fine one, whose difference is its error.
    fn of_rules(
        setting: &Setting,
        cell: &Cell,
        mass: &Mat<f64>,
        nodes: &[Vec<Node>; 2],
        values: &[Vec<DVec3>; 2],
    ) -> Self {
        let [rough, fine] = [0, 1].map(|rule| Self::fitted(setting, cell, mass, &nodes[rule], &values[rule]));
        // A jump near the middle shows only in the first moments.
        let linear = fine.load.iter().zip(&rough.load).take(setting.basis.count_to(1));
        let error: DVec3 = linear.map(|(fine, rough)| (fine - rough).abs()).sum();
        Self { error, misfit: fine.misfit.max(rough.misfit), ..fine }
    }

    /// The same, where the error also counts what the function's bounds in a box show to hide between the nodes.
    pub(super) fn of_function(
        setting: &Setting,
        cell: &Cell,
        mass: &Mat<f64>,
        (nodes, values): (&[Vec<Node>; 2], &[Vec<DVec3>; 2]),
        span_in: impl Fn([DVec3; 2]) -> Option<f64>,
    ) -> Self {
        let mut form = Self::of_rules(setting, cell, mass, nodes, values);
        let [low, high] = hull_of(values[1].iter().map(|value| value.x));
        let corners = bounds_of(cell.shape.corners.iter().copied());
        form.error += UNSEEN_SHARE * hidden_height(corners, high - low, span_in) * mass[(0, 0)];
        form
    }

    /// The rules take only the cold part of the source, and the hot spots get points of their own. None without any.
    fn with_hot_spots(
        setting: &Setting,
        cell: &Cell,
        mass: &Mat<f64>,
        nodes: &[Vec<Node>; 2],
        mut values: [Vec<DVec3>; 2],
    ) -> Result<Option<(Self, DVec3)>> {
        let boxes = boxes_around(setting, cell);
        if boxes.is_empty() {
            return Ok(None);
        }
        let is_hot = |node: &Node| setting.problem.hot_spots.density(node.at) > 0.0;
        let cold = || nodes[1].iter().zip(&values[1]).filter(|(node, _)| !is_hot(node)).map(|(_, value)| *value);
        let level = cold().sum::<DVec3>() / cold().count().max(1) as f64;
        for (node, value) in nodes.iter().flatten().zip(values.iter_mut().flatten()) {
            *value = if is_hot(node) { level } else { *value };
        }
        let mut form = Self::of_rules(setting, cell, mass, nodes, &values);
        let hot = HotSource::new(setting, cell, &boxes, level)?;
        form.load.iter_mut().zip(&hot.load).for_each(|(load, own)| *load += own);
        let noise = hot.noise + form.error;
        // The noise of the cells is independent, but their errors are added up.
        form.error += NOISE_FACTOR * hot.share.sqrt() * hot.noise;
        form.misfit += hot.square.min(THIN_FACTOR * hot.magnitude * hot.magnitude / mass[(0, 0)]);
        Ok(Some((form, noise)))
    }

    /// None where there is no source.
    pub(super) fn new(setting: &Setting, cell: &Cell, moments: &Moments) -> Result<Option<Self>> {
        if let Some(steady) = setting.steady_source(cell.material) {
            let load = (0..setting.basis.size()).map(|number| steady * moments.of_monomial(number)).collect();
            return Ok((steady != DVec3::ZERO).then_some(Self {
                load,
                fit: Mat::new(),
                error: DVec3::ZERO,
                misfit: DVec3::ZERO,
            }));
        }
        let mass = moments.mass();
        let nodes = rules_in(setting, cell);
        let [rough, fine] =
            nodes.each_ref().map(|nodes| setting.source_values(cell.material, nodes.iter().map(|node| node.at)));
        let values = [rough?, fine?];
        let span_in = |corners| setting.source_span(cell.material, corners);
        let form = Self::of_function(setting, cell, &mass, (&nodes, &values), span_in);
        let Some((sampled, noise)) = Self::with_hot_spots(setting, cell, &mass, &nodes, values)? else {
            return Ok(Some(form));
        };
        let errors = if form.error.cmple(RESOLVED_SHARE * noise).all() { RESOLVED_ERRORS } else { AGREEING_ERRORS };
        let agrees = (form.load[0] - sampled.load[0]).abs().cmple(errors * noise).all();
        Ok(Some(if agrees && form.error.cmple(noise).all() { form } else { sampled }))
    }
}
