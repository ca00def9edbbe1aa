//! The times that a run is asked for, and how the loads change up to the last of them.

use super::signal::Signal;
use crate::error::{Result, bad, require};
use crate::limits;
use crate::math::short;
use crate::math::stats::hull_of;
use crate::pde::bounds::Bounds;
use crate::pde::problem::Problem;
use crate::pde::spec::{Target, TimedLoad};
use crate::pde::value::Value;

/// A time that lies within this share of a jump is taken to be just before it.
const NEAR_SHARE: f64 = 1e-11;
/// In seconds. Any time but 0 lies between these.
const TIME_RANGE: [f64; 2] = [1e-30, 1e30];

pub struct Timeline {
    /// In rising order.
    pub times: Vec<f64>,
    /// By load that uses `t`: one for each of its parts in time. A uniform load has just one.
    pub signals: Vec<Vec<Signal>>,
    /// The jumps and kinks of them all, in rising order.
    pub breaks: Vec<f64>,
    /// By time: the shortest time scale in the solution. After a jump, that is the time since. At the start it is 0.
    pub ages: Vec<f64>,
    /// For all times up to the last.
    pub bounds: Bounds,
}

/// In rising order, and each once.
pub fn checked_times(times: &[f64]) -> Result<Vec<f64>> {
    let count = times.len();
    require!((1..=limits::TIMES).contains(&count), "give from 1 to {} times, not {count}", limits::TIMES);
    for &time in times {
        require!(time.is_finite(), "a time must be a finite number");
        require!(time >= 0.0, "the time {time} is before the start, which is at 0");
        let is_usable = time == 0.0 || (TIME_RANGE[0]..=TIME_RANGE[1]).contains(&time);
        require!(is_usable, "a time must be 0, or from {:e} to {:e} seconds", TIME_RANGE[0], TIME_RANGE[1]);
    }
    // Adding 0 takes the sign off a negative 0.
    let mut times: Vec<f64> = times.iter().map(|time| time + 0.0).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    Ok(times)
}

fn require_above_absolute_zero(problem: &Problem, load: &TimedLoad, signal: &Signal) -> Result<()> {
    let lowest = match load.target {
        Target::Surroundings(_) => signal.range[0],
        Target::Wall(entry) => problem.spec.boundaries[entry].temperature_of(signal.range[0]).unwrap_or(f64::INFINITY),
        _ => f64::INFINITY,
    };
    match problem.spec.temperature.filter(|scale| scale.is_below_zero(lowest)) {
        Some(_) => Err(bad!("this falls below absolute zero, to {}", short(lowest, 6))),
        None => Ok(()),
    }
}

fn signals_of(problem: &Problem, load: &TimedLoad, end: f64) -> Result<Vec<Signal>> {
    if let Some(formula) = load.uniform() {
        let signal = Signal::new(formula, end, true)?;
        return require_above_absolute_zero(problem, load, &signal).map(|()| vec![signal]);
    }
    let parts = load.value.formulas_within().into_iter().flat_map(|formula| formula.parts_in_time());
    parts.map(|part| Signal::new(&part, end, false)).collect()
}

/// From the problems that have every load at its lowest, and at its highest.
fn bounds_until(problem: &Problem, end: f64) -> Bounds {
    let view = problem.view().map(|corner| problem.surface.frame.to_user(corner));
    let at_extreme = |side: usize| {
        let extreme = |load: &TimedLoad| {
            let is_formula = load.value.is_formula() && (problem.is_bounded() || !load.is_source());
            let ranges = load.value.formulas_within().into_iter().map(|formula| formula.range_for(view, [0.0, end]));
            let range = if is_formula { hull_of(ranges.flatten()) } else { [f64::NEG_INFINITY, f64::INFINITY] };
            Value::from(range[side])
        };
        Bounds::in_time(&problem.with_loads(problem.spec.timed_loads.iter().map(extreme))).range[side]
    };
    Bounds { range: [0, 1].map(at_extreme), ..Bounds::in_time(problem) }
}

impl Timeline {
    /// The times must be [checked](checked_times).
    pub fn new(problem: &Problem, times: &[f64]) -> Result<Self> {
        problem.require_transient()?;
        // A jump at the last time must be found too.
        let end = times[times.len() - 1].max(TIME_RANGE[0]) * (1.0 + NEAR_SHARE);
        let of_load = |load: &TimedLoad| signals_of(problem, load, end).map_err(|error| error.at(&load.place));
        let signals: Vec<Vec<Signal>> = problem.spec.timed_loads.iter().map(of_load).collect::<Result<_>>()?;
        let mut breaks: Vec<f64> = signals.iter().flatten().flat_map(|signal| signal.breaks.iter().copied()).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later < *earlier * (1.0 + NEAR_SHARE));
        let bounds = bounds_until(problem, end);
        let mut timeline = Self { times: times.into(), signals, breaks, ages: Vec::new(), bounds };
        timeline.ages = times.iter().map(|&time| timeline.age_at(timeline.just_before(time))).collect();
        Ok(timeline)
    }

    /// Whether a time counts as that of a jump.
    pub fn is_near(&self, time: f64, jump: f64) -> bool {
        (time - jump).abs() <= NEAR_SHARE * time
    }

    /// The time at which the loads are read for a result. At a jump, they are those before it.
    pub fn just_before(&self, time: f64) -> f64 {
        let earlier = time * (1.0 - 2.0 * NEAR_SHARE);
        let next = self.breaks.get(self.breaks.partition_point(|&own| own < time * (1.0 - NEAR_SHARE)));
        if next.is_some_and(|&next| self.is_near(time, next)) { earlier } else { time }
    }

    pub fn breaks_before(&self, time: f64) -> &[f64] {
        &self.breaks[..self.breaks.partition_point(|&own| own < time)]
    }

    fn age_at(&self, time: f64) -> f64 {
        let last_break = self.breaks_before(time).last().unwrap_or(&0.0);
        self.signals.iter().flatten().map(|signal| signal.time_scale_at(time)).fold(time - last_break, f64::min)
    }

    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// It is infinite if only the start is asked for.
    pub fn least_age(&self) -> f64 {
        self.ages.iter().copied().filter(|&age| age > 0.0).fold(f64::INFINITY, f64::min)
    }
}
