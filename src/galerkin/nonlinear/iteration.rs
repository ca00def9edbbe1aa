//! Iterates on one set of cells until the guess is the answer.

use faer::Col;

use super::anderson::{Anderson, Iterate};
use super::guesses::Guesses;
use crate::error::{Error, Result, bad};
use crate::galerkin::coefficients::CellCoefficients;
use crate::galerkin::equations::{Equations, Solved};
use crate::galerkin::model::GalerkinModel;
use crate::math::short;

/// For the steady state, and within a step in time, which can be made shorter instead.
const MOST_ITERATIONS: usize = 100;
const MOST_IN_A_STEP: usize = 8;
/// It ends at a change of this share of the span of `u`, times the root of the equations' tolerance, within these
/// bounds. So it stays well below the error of the cells.
const ACCURACY_FACTOR: f64 = 0.01;
const ACCURACIES: [f64; 2] = [2e-10, 1e-4];
/// Changes below this share of the level of `u` are rounding.
const LEVEL_ROUNDING: f64 = 1e-12;
/// If it gains nothing for so many iterations, a change within the wider of those bounds is accepted.
const STALLED_ITERATIONS: usize = 4;
/// A step moves `u` by no more than its greatest magnitude, or than this.
const FIRST_STEP: f64 = 300.0;
/// A step that leads to a bad coefficient is halved up to this many times.
const MOST_HALVINGS: usize = 8;
/// A polynomial may pass the true values by this share of their span.
const OVERSHOOT_SHARE: f64 = 0.3;

pub struct Converged {
    pub solved: Solved,
    /// What the iteration has left, as a share of the span of `u`.
    pub error: f64,
    /// The share of the first miss that was left after one iteration, if there was a second.
    pub contraction: Option<f64>,
}

/// Makes the solution for the first load the guess of each cell that needs one.
pub fn start_from(model: &mut GalerkinModel, coefficients: &CellCoefficients) {
    let guesses = Guesses::of(model);
    guesses.set(model, &guesses.answer(coefficients));
}

/// Moves the guess along a step, or along as much of it as leaves all coefficients sound. Gives the share that it took.
/// None if it was stopped.
fn advance(
    model: &mut GalerkinModel,
    guesses: &Guesses,
    [guess, step]: [&Col<f64>; 2],
    mut share: f64,
    goes_on: &(dyn Fn() -> bool + Sync),
) -> Result<Option<f64>> {
    let mut first_error = None;
    for _ in 0..=MOST_HALVINGS {
        guesses.set(model, &(guess + share * step));
        match model.integrate(goes_on) {
            Ok(is_done) => return Ok(is_done.then_some(share)),
            Err(error) => first_error = first_error.or(Some(error)),
        }
        share /= 2.0;
    }
    first_error.map_or(Ok(None), Err)
}

fn no_convergence(model: &GalerkinModel, change: f64) -> Error {
    let change = short(change, 2);
    let cause = match model.setting.timeline {
        Some(_) => "`u` may run away",
        None => "The scene may have no steady state, as where more heat is made than its walls can lose",
    };
    let error = Error::system(format!(
        "the iteration did not converge, so there is no answer: `u` still moves by {change} in a step. {cause}, or a \
         coefficient may jump with `u`"
    ));
    error.at(model.setting.problem.spec.first_nonlinear().unwrap_or_default())
}

fn require_above_absolute_zero(model: &GalerkinModel, values: &Col<f64>, span: f64) -> Result<()> {
    let spec = &model.setting.problem.spec;
    let Some(scale) = spec.temperature.filter(|_| spec.has_radiation()) else { return Ok(()) };
    let lowest = model.setting.bounds.clamp(values.min().unwrap_or(f64::INFINITY));
    if lowest < scale.absolute_zero() - OVERSHOOT_SHARE * span {
        let error = bad!("the temperature falls below absolute zero, to about {}", short(lowest, 2));
        return Err(error.at(&spec.place));
    }
    Ok(())
}

/// The model must be integrated. A linear problem takes one solve. None if `goes_on` stopped it.
pub fn iterate(
    model: &mut GalerkinModel,
    equations: Equations,
    goes_on: &(dyn Fn() -> bool + Sync),
) -> Result<Option<Converged>> {
    let guesses = Guesses::of(model);
    if guesses.is_empty() {
        return Ok(equations.solve(model, goes_on)?.map(|solved| Converged { solved, error: 0.0, contraction: None }));
    }
    let accuracy = (ACCURACY_FACTOR * equations.tolerance.sqrt()).clamp(ACCURACIES[0], ACCURACIES[1]);
    let tolerance = equations.step.map_or(accuracy * accuracy, |_| equations.tolerance);
    let equations = Equations { tolerance: equations.tolerance.min(tolerance), ..equations };
    let mut guess = guesses.current(model);
    let mut anderson = Anderson::default();
    let mut change = f64::INFINITY;
    let mut least_change = change;
    let mut last_gain = 0;
    let mut misses = Vec::new();
    for iteration in 0..equations.step.map_or(MOST_ITERATIONS, |_| MOST_IN_A_STEP) {
        let Some(solved) = equations.solve(model, goes_on)? else { return Ok(None) };
        let answer = guesses.answer(&solved.coefficients);
        let [guessed, values] = [&guess, &answer].map(|own| guesses.values(model, own));
        if !values.is_all_finite() {
            break;
        }
        let miss = &values - &guessed;
        misses.push(miss.norm_max());
        let step = anderson.next_guess(Iterate { answer, miss: miss.clone() }) - &guess;
        let length = guesses.values(model, &step).norm_max();
        change = length.max(miss.norm_max());
        let span = model.setting.bounds.span_with(guessed.iter().copied());
        if change < least_change {
            least_change = change;
            last_gain = iteration;
        }
        let allowed = if iteration >= last_gain + STALLED_ITERATIONS { ACCURACIES[1] } else { accuracy };
        let allowed = equations.step.map_or(allowed * span, |step| step.allowed_change);
        if change <= allowed + LEVEL_ROUNDING * guessed.norm_max() {
            require_above_absolute_zero(model, &values, span)?;
            let error = if span > 0.0 { change / span } else { 0.0 };
            return Ok(Some(Converged { solved, error, contraction: misses.get(1).map(|second| second / misses[0]) }));
        }
        let most = (guessed.norm_max().max(FIRST_STEP) / length).min(1.0);
        let Some(share) = advance(model, &guesses, [&guess, &step], most, goes_on)? else { return Ok(None) };
        guess += share * step;
        if share < 1.0 {
            anderson = Anderson::default();
        }
    }
    Err(no_convergence(model, change))
}
