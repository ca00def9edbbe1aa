//! What the scene's data alone say of the solution's range.

use super::problem::Problem;
use super::value::Value;
use crate::math::stats::hull_of;

const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A solution that varies by less than this share of its level is constant, but for rounding.
const LEAST_SPAN: f64 = 1e-7;

#[derive(Clone, Copy)]
pub struct Bounds {
    /// The lowest and the highest value that a wall is held at or cooled to, or that `u` starts from, where that is
    /// known.
    pub ambient: [f64; 2],
    /// By the maximum principle. One end is infinite if some source or flux pushes `u` that way.
    pub range: [f64; 2],
}

impl Bounds {
    /// Of the steady state.
    pub fn of(problem: &Problem) -> Self {
        let may_vanish = problem.spec.screening > 0.0 || problem.loses_afar();
        let bounds = Self::with_levels(problem, may_vanish.then_some(&0.0.into()).into_iter());
        Self { range: if problem.spec.mean.is_none() { bounds.range } else { ANY }, ..bounds }
    }

    /// From the start on, if the loads stay as they are.
    pub fn in_time(problem: &Problem) -> Self {
        let initial = problem.spec.transient.iter().map(|transient| &transient.initial);
        Self::with_levels(problem, initial.chain((problem.spec.screening > 0.0).then_some(&0.0.into())))
    }

    /// With values in the domain that `u` starts from or tends to.
    fn with_levels<'a>(problem: &Problem, inner: impl Iterator<Item = &'a Value> + Clone) -> Self {
        let frame = problem.surface.frame;
        let view = problem.view().map(|corner| frame.to_user(corner));
        let range_of = |value: &Value| value.range(view).filter(|[low, high]| low <= high).unwrap_or(ANY);
        let of_source = |value: &Value| if problem.is_bounded() || value.is_constant() { range_of(value) } else { ANY };
        let mut pushes: Vec<f64> = problem.sources().flat_map(of_source).collect();
        pushes.extend(problem.point_sources.iter().flat_map(|(_, strength)| strength.iter().copied()));
        pushes.extend(problem.spec.contacts.iter().filter_map(|contact| contact.heat));
        let mut levels: Vec<f64> = inner.clone().flat_map(of_source).collect();
        let mut constants: Vec<f64> = inner.filter_map(|level| level.constant(0)).collect();
        let mut is_used = vec![false; problem.spec.boundaries.len()];
        problem.conditions.iter().for_each(|&entry| is_used[entry as usize] = true);
        for (entry, _) in problem.spec.boundaries.iter().zip(is_used).filter(|(_, is_used)| *is_used) {
            if let Some(flow) = entry.floating {
                pushes.push(flow);
                continue;
            }
            let surroundings = entry.emitting().and_then(|radiation| radiation.ambient);
            levels.extend(surroundings);
            constants.extend(surroundings);
            let range = range_of(&entry.value);
            match entry.coefficient.unwrap_or(1.0) {
                0.0 => pushes.extend(range),
                coefficient => {
                    let ambient = range.map(|end| end / coefficient);
                    levels.extend(ambient);
                    constants.extend(entry.value.is_constant().then_some(ambient).into_iter().flatten());
                }
            }
        }
        let [low, high] = hull_of(levels);
        let [down, up] = hull_of(pushes);
        let range = [if down < 0.0 { ANY[0] } else { low }, if up > 0.0 { ANY[1] } else { high }];
        Self { ambient: hull_of(constants), range: if low <= high { range } else { ANY } }
    }

    pub fn clamp(&self, value: f64) -> f64 {
        value.clamp(self.range[0], self.range[1])
    }

    /// From the lowest to the highest of some values and the ambient ones.
    pub fn span_with(&self, values: impl Iterator<Item = f64>) -> f64 {
        let [low, high] = hull_of(values.chain(self.ambient).filter(|value| value.is_finite()));
        if low <= high { (high - low).max(LEAST_SPAN * high.abs()) } else { 0.0 }
    }
}
