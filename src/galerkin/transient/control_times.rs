//! Residuals are dear, so they are measured only at a few *control times*. Any other time takes the worse of those of
//! its two neighbours among them, in the order of their time scales.

/// With up to so many times, each is a control time. Else the time scales of those differ by about this factor, and
/// there are at least so many.
const FEW_TIMES: usize = 4;
const CONTROL_RATIO: f64 = 12.0;
const LEAST_CONTROLS: usize = 3;

pub struct ControlTimes {
    /// Among all times, in rising order.
    pub numbers: Vec<usize>,
    /// By time: its two neighbours, by their places in that list. They are the same for a control time.
    pub neighbours: Vec<[usize; 2]>,
}

impl ControlTimes {
    /// From the shortest time scale at each time.
    pub fn new(ages: &[f64]) -> Self {
        let mut order: Vec<usize> = (0..ages.len()).collect();
        order.sort_by(|&a, &b| ages[a].total_cmp(&ages[b]));
        let widest_gap = if ages.len() <= FEW_TIMES { 1 } else { ages.len().div_ceil(LEAST_CONTROLS - 1) };
        let mut ranks = vec![0];
        for rank in 1..order.len() {
            let last = ranks[ranks.len() - 1];
            let is_next_far = order.get(rank + 1).is_none_or(|&next| ages[next] > CONTROL_RATIO * ages[order[last]]);
            ranks.extend((is_next_far || rank - last >= widest_gap).then_some(rank));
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
