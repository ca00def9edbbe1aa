//! What is known of a job before its method is chosen.

#[derive(Clone, Copy, Debug, Default)]
pub struct Measurements {
    /// Those inside the domain. All integrals together count as one.
    pub points: usize,
    pub threads: usize,
    /// Infinite without a time limit.
    pub seconds_left: f64,
    pub pilot: Option<Pilot>,
    /// Why the points cannot share walks.
    pub obstacle_to_sharing: Option<&'static str>,
    /// By how much sharing would lower the variance, where that was worth finding out.
    pub sharing_gain: Option<f64>,
    /// The terms of the fit, or 0.
    pub fit_terms: usize,
    /// Those that a relative error takes, by a pilot.
    pub walks_needed: Option<f64>,
}

/// What a few plain walks showed.
#[derive(Clone, Copy, Debug)]
pub struct Pilot {
    /// Of one walk, summed over channels.
    pub variance: f64,
    pub steps_per_walk: f64,
    /// The same, over the first few walks alone.
    pub early_steps_per_walk: f64,
    /// On one thread.
    pub seconds_per_walk: f64,
}
