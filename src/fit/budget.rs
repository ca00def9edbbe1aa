//! The budget of the work that a fit serves, and what the fit has spent of it. All is in seconds of one core.

use std::time::Instant;

/// The work ends at whichever comes first. Each is infinite if it is no limit.
#[derive(Clone, Copy, Debug)]
pub struct FitBudget {
    /// On the clock, from now.
    pub seconds: f64,
    /// In all.
    pub walks: f64,
    /// The walks that a target error takes in all, for each unit of their variance.
    pub walks_per_variance: f64,
    /// Those that must be done, whatever the clock says.
    pub first_walks: f64,
    /// At how many places the fit's value or a derivative will be wanted, beside the ends of walks.
    pub evaluations: f64,
}

impl FitBudget {
    pub const BOUNDLESS: Self = Self {
        seconds: f64::INFINITY,
        walks: f64::INFINITY,
        walks_per_variance: f64::INFINITY,
        first_walks: 0.0,
        evaluations: 0.0,
    };
}

/// What a kind of walk is like.
#[derive(Clone, Copy, Debug)]
pub struct Walk {
    pub variance: f64,
    pub cost: f64,
}

pub struct Spending {
    budget: FitBudget,
    plain: Walk,
    began: Instant,
    /// By the model.
    modelled: f64,
    /// The clock over the model, in the last piece of work that was long enough to time.
    slowness: f64,
    last_spent: f64,
}

/// Shorter work is mostly overhead, and says little of the machine's speed.
const LEAST_TIMED: f64 = 0.02;

/// The first walks cost this many times their steps, since they are few from each point.
const FIRST_WALK_FACTOR: f64 = 2.0;
const LEAST_SPARE_SHARE: f64 = 0.3;

impl Spending {
    pub fn new(budget: FitBudget, plain: Walk, began: Instant) -> Self {
        Self { budget, plain, began, modelled: 0.0, slowness: 1.0, last_spent: 0.0 }
    }

    /// All the work, if its walks are of this kind.
    pub fn work(&self, walk: Walk) -> f64 {
        let by_time = self.budget.seconds * rayon::current_num_threads() as f64;
        let by_error = self.budget.walks_per_variance * walk.variance * walk.cost;
        // `min` passes over the NaN of no target and no variance.
        by_time.min(self.budget.walks * self.plain.cost).min(by_error)
    }

    /// What is free of the plain work once the first walks are paid for. If those take it all, the time cannot be kept
    /// anyway, and a small fit may still gain much.
    pub fn spare(&self) -> f64 {
        let work = self.work(self.plain);
        (work - FIRST_WALK_FACTOR * self.budget.first_walks * self.plain.cost).max(LEAST_SPARE_SHARE * work)
    }

    /// Only a budget in time reads the clock.
    pub fn spent(&self) -> f64 {
        let by_clock = || self.began.elapsed().as_secs_f64() * rayon::current_num_threads() as f64;
        if self.budget.seconds.is_finite() { by_clock() } else { self.modelled }
    }

    /// Books work that is done, for which the model gives `cost`.
    pub fn pay(&mut self, cost: f64) {
        self.modelled += cost;
        let spent = self.spent();
        if cost > LEAST_TIMED && self.budget.seconds.is_finite() {
            self.slowness = (spent - self.last_spent) / cost;
        }
        self.last_spent = spent;
    }

    /// What work will take on this machine, for which the model gives `cost`.
    pub fn price(&self, cost: f64) -> f64 {
        self.slowness * cost
    }

    /// By how much a fit lowers the squared error at equal time, if one evaluation of it costs so much.
    pub fn gain(&self, walk: Walk, evaluation: f64) -> f64 {
        let share_left = 1.0 - self.evaluations() * evaluation / self.work(self.plain);
        share_left.max(f64::EPSILON) * self.plain.variance * self.plain.cost / (walk.variance * walk.cost)
    }

    /// Of the fit, however few walks there is time for.
    pub fn evaluations(&self) -> f64 {
        self.budget.evaluations + self.budget.first_walks
    }
}
