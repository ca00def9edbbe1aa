//! Fits the weights of charges or panels to the boundary's conditions.

use glam::DVec3;

use super::clusters::{Cluster, Clusters};
use super::collocation::{CollocationPoint, Condition, data_at};
use super::normal::NormalEquations;
use crate::error::Result;
use crate::math::doubles::{Octet, WIDTH};
use crate::pde::problem::Problem;
use crate::potential::Potential;
use crate::potential::places::PlaceLanes;
use crate::potential::terms::{Sum, Terms};

/// Just above the rounding of the normal equations.
const REGULARISATION: f64 = 1e-12;

/// A condition, and its datum for each channel.
type ConditionRow = (Condition, Vec<f64>);

/// Writes what each term gives in the conditions of up to eight rows.
fn write_terms(problem: &Problem, terms: &Terms, rows: &[ConditionRow], out: &mut [Octet]) {
    let by_lane = |of: fn(&Condition) -> f64| -> Octet {
        std::array::from_fn(|lane| rows.get(lane).map_or(0.0, |(condition, _)| of(condition)))
    };
    let places: Vec<DVec3> = rows.iter().map(|(condition, _)| condition.place).collect();
    let of_value = by_lane(|condition| condition.of_value);
    terms.evaluate(problem.equation(), 0, &PlaceLanes::new(&places, None), out);
    out.iter_mut().for_each(|term| (0..WIDTH).for_each(|lane| term[lane] *= of_value[lane]));
    if rows.iter().any(|(condition, _)| condition.of_slope > 0.0) {
        let scaled: Vec<DVec3> = rows.iter().map(|(condition, _)| condition.of_slope * condition.outward).collect();
        let mut slopes = vec![[0.0; WIDTH]; out.len()];
        terms.evaluate(problem.equation(), 0, &PlaceLanes::new(&places, Some(&scaled)), &mut slopes);
        out.iter_mut().zip(slopes).for_each(|(term, slope)| (0..WIDTH).for_each(|lane| term[lane] += slope[lane]));
    }
}

/// Takes the mean of every `stride`th value off each of them.
fn centre<const N: usize>(values: &mut [[f64; N]], stride: usize) {
    let count = (values.len() / stride) as f64;
    let means: [f64; N] =
        std::array::from_fn(|lane| values.iter().step_by(stride).map(|value| value[lane]).sum::<f64>() / count);
    values.iter_mut().step_by(stride).for_each(|value| (0..N).for_each(|lane| value[lane] -= means[lane]));
}

/// Adds to `base` what suits the cells best. `rest` is the problem that `base` leaves.
/// None if `goes_on` said no, or the equations could not be solved.
pub fn fit(
    rest: &Problem,
    base: &Potential,
    cells: &Clusters,
    goes_on: &dyn Fn() -> bool,
) -> Result<Option<Potential>> {
    let terms = cells.terms();
    let count = terms.len();
    let sites: Vec<CollocationPoint> = cells.all.iter().flat_map(|cell| &cell.rows).copied().collect();
    let rows: Vec<ConditionRow> = sites.iter().map(|site| site.condition(rest)).zip(data_at(rest, &sites)?).collect();
    // The constant comes last. Where it would not solve the equation, it is a term that no row sees.
    let constant = if rest.takes_constant() { 1.0 } else { 0.0 };
    let fill = |rows: &[ConditionRow], out: &mut [Octet]| {
        let (of_terms, others) = out.split_at_mut(count);
        write_terms(rest, &terms, rows, of_terms);
        if rest.must_be_neutral() {
            centre(of_terms, terms.layers());
        }
        for (lane, (condition, datum)) in rows.iter().enumerate() {
            others[0][lane] = constant * condition.of_value;
            others[1..].iter_mut().zip(datum).for_each(|(target, datum)| target[lane] = *datum);
        }
    };
    let equations = NormalEquations::new(&rows, count + 1, rest.channels, &fill, goes_on);
    let Some(mut solution) = equations.and_then(|equations| equations.solve(REGULARISATION)) else {
        return Ok(None);
    };

    let mut potential = base.clone();
    for (level, weights) in potential.level.iter_mut().zip(&mut solution.weights) {
        *level = weights.pop().unwrap_or(0.0);
        if rest.must_be_neutral() {
            // Twice, since the first mean may be large, and leaves its rounding.
            (0..2).for_each(|_| centre(weights.as_chunks_mut::<1>().0, terms.layers()));
        }
    }
    potential.boundary = Sum { terms, weights: solution.weights };
    potential.quality.rounding += f64::EPSILON * solution.bulk;
    Ok(Some(potential))
}

/// Gives each cell its misfit, in the problem that a fit leaves.
pub fn score(rest: &Problem, cells: &mut Clusters) -> Result<()> {
    let sites: Vec<CollocationPoint> = cells.all.iter().flat_map(Cluster::scored_sites).collect();
    let mut squares = data_at(rest, &sites)?.into_iter().map(|misfit| misfit.iter().map(|own| own * own).sum::<f64>());
    for cell in &mut cells.all {
        let count = cell.scored_sites().len();
        cell.misfit = squares.by_ref().take(count).sum();
    }
    Ok(())
}
