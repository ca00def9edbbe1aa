//! When the rounds end, and by how much each of them grows the model.

/// A budget of one walk stands for this many cells, or for this share of those that the shape alone calls for.
const CELLS_OF_A_WALK: f64 = 128.0;
const SHARE_OF_FIRST_CELLS: f64 = 0.25;
/// A round multiplies the cells by this. The last one before the time is up may take any factor between the other two.
const GROWTH: f64 = 1.5;
pub const LEAST_GROWTH: f64 = 1.1;
const MOST_GROWTH: f64 = 2.5;
/// A round's time goes as this power of its cells. It is planned to take this share of the time that is left.
const TIME_POWER: f64 = 1.25;
const TIME_SHARE: f64 = 0.95;

#[derive(Clone, Copy)]
pub enum Goal {
    /// The error of `u` itself.
    Absolute(f64),
    /// That of every output, as a share of the scale of its kind.
    Relative(f64),
}

/// The rounds end at whichever comes first.
#[derive(Clone, Copy)]
pub struct ModelBudget {
    pub walks: Option<u64>,
    pub goal: Option<Goal>,
    /// From the start of the rounds. It may be infinite.
    pub seconds: f64,
}

/// A budget in walks as one in cells. Four times the walks at least halve the error, as they do for walks.
#[derive(Clone, Copy)]
pub struct Exchange {
    cells_of_a_walk: f64,
}

impl Exchange {
    pub fn new(first_cells: usize) -> Self {
        Self { cells_of_a_walk: CELLS_OF_A_WALK.max(SHARE_OF_FIRST_CELLS * first_cells as f64) }
    }

    pub fn cells(self, walks: u64) -> f64 {
        self.cells_of_a_walk * (walks as f64).sqrt()
    }

    pub fn walks(self, cells: usize) -> u64 {
        ((cells as f64 / self.cells_of_a_walk).powi(2) as u64).max(1)
    }
}

/// That of the next round, after one that took so long. None if there is no time for another.
pub fn growth(last_seconds: f64, seconds_left: f64) -> Option<f64> {
    let rounds_left = TIME_SHARE * seconds_left.max(0.0) / last_seconds;
    let affordable = rounds_left.powf(TIME_POWER.recip());
    let has_time_for_two = rounds_left > GROWTH.powf(TIME_POWER) + (GROWTH * GROWTH).powf(TIME_POWER);
    if has_time_for_two {
        return Some(GROWTH);
    }
    (affordable >= LEAST_GROWTH).then(|| affordable.min(MOST_GROWTH))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_round_fills_the_time() {
        assert_eq!(growth(1.0, f64::INFINITY), Some(GROWTH));
        assert_eq!(growth(1.0, 10.0), Some(GROWTH));
        assert_eq!(growth(1.0, 4.0), Some(MOST_GROWTH));
        assert!(growth(1.0, 1.5).is_some_and(|growth| growth.powf(TIME_POWER) < 1.5));
        assert_eq!(growth(1.0, 1.0), None);
        assert_eq!(growth(1.0, -1.0), None);
    }
}
