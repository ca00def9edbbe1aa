//! How large a wave is.

const WAVE_SECONDS: f64 = 0.1;
/// Near the end of the time, waves shrink to this.
const LEAST_WAVE_SECONDS: f64 = 0.005;
const LEAST_WAVE_WALKS: f64 = 256.0;
const MOST_WAVE_WALKS: f64 = 1e7;
/// A wave is at most this many times the last, in case that one was unusually quick.
const MOST_GROWTH: f64 = 8.0;

pub struct Pace {
    /// Walks in the next wave.
    pub wave: f64,
    /// Walks a second in the last one; 0 before the first.
    pub rate: f64,
}

impl Pace {
    pub fn new() -> Self {
        Self { wave: LEAST_WAVE_WALKS, rate: 0.0 }
    }

    pub fn observe(&mut self, walks: u64, seconds: f64, seconds_left: f64) {
        // The short wave at the end of a pass says little about the rate.
        if self.rate > 0.0 && (walks as f64) < 0.5 * self.wave {
            return;
        }
        self.rate = walks as f64 / seconds.max(1e-6);
        let wanted = self.rate * seconds_left.clamp(LEAST_WAVE_SECONDS, WAVE_SECONDS);
        self.wave = wanted.min(MOST_GROWTH * self.wave).clamp(LEAST_WAVE_WALKS, MOST_WAVE_WALKS);
    }
}
