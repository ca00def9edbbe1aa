//! Residuals are dear, so they are measured only at a few *control times*. Any other time takes the worse of those of
//! its two neighbours among them.

/// With up to so many times, each is a control time. Else the time scales of those differ by about this factor, and
/// no more than this share of all times lie between two.
const FEW_TIMES: usize = 4;
const CONTROL_RATIO: f64 = 12.0;
const MOST_GAP_SHARE: f64 = 0.5;
/// If the times lie in up to so many periods between jumps, each period has its own control times. Else neighbours are
/// those with the nearest time scales.
const FEW_PERIODS: usize = 8;

pub struct ControlTimes {
    /// Among all times, in rising order.
    pub numbers: Vec<usize>,
    /// By time: its two neighbours, by their places in that list. They are the same for a control time.
    pub neighbours: Vec<[usize; 2]>,
}

impl ControlTimes {
    /// From the shortest time scale at each time, and the number of jumps before it.
    pub fn new(ages: &[f64], jumps: &[usize]) -> Self {
        let has_few_periods = jumps.chunk_by(|a, b| a == b).count() <= FEW_PERIODS;
        let period = |number: usize| if has_few_periods { jumps[number] } else { 0 };
        let mut order: Vec<usize> = (0..ages.len()).collect();
        order.sort_by(|&a, &b| period(a).cmp(&period(b)).then(ages[a].total_cmp(&ages[b])));
        let widest_gap = if ages.len() <= FEW_TIMES { 1.0 } else { MOST_GAP_SHARE * ages.len() as f64 };
        let mut ranks = vec![0];
        for rank in 1..order.len() {
            let last = ranks[ranks.len() - 1];
            let is_far =
                |&next: &usize| period(next) != period(order[last]) || ages[next] > CONTROL_RATIO * ages[order[last]];
            ranks
                .extend((order.get(rank + 1).is_none_or(is_far) || (rank - last) as f64 >= widest_gap).then_some(rank));
        }
        let mut numbers: Vec<usize> = ranks.iter().map(|&rank| order[rank]).collect();
        numbers.sort_unstable();
        let mut neighbours = vec![[0; 2]; ages.len()];
        for (rank, &number) in order.iter().enumerate() {
            let places = [ranks.partition_point(|&own| own <= rank) - 1, ranks.partition_point(|&own| own < rank)];
            neighbours[number] = places.map(|place| numbers.partition_point(|&own| own < order[ranks[place]]));
        }
        Self { numbers, neighbours }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_time_borrows_across_a_jump() {
        let ages: Vec<f64> = (1..=20).chain(1..=10).map(f64::from).collect();
        let jumps: Vec<usize> = (0..30).map(|number| number / 20).collect();
        let controls = ControlTimes::new(&ages, &jumps);
        assert_eq!(controls.numbers, [0, 11, 19, 20, 29]);
        assert_eq!([5, 19, 21].map(|number| controls.neighbours[number]), [[0, 1], [2, 2], [3, 4]]);
    }
}
