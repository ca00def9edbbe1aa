//! The values of floating conductors. Each load is solved with all of them at 0, and each conductor is solved at 1 with
//! no other load. Those solutions are added up so that every conductor has its stated flow.

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::coefficients::CellCoefficients;
use super::load::Load;
use super::model::GalerkinModel;

pub struct FloatingConductors<'a> {
    model: &'a GalerkinModel<'a>,
    /// In rising order.
    entries: Vec<usize>,
}

impl<'a> FloatingConductors<'a> {
    pub fn of(model: &'a GalerkinModel<'a>) -> Self {
        let setting = model.setting;
        Self { model, entries: (0..setting.far_entry()).filter(|&entry| setting.is_floating(entry)).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The load with each of them at 0.
    pub fn grounded(&self, load: &Load) -> Load {
        let mut load = load.clone();
        load.ambients.resize(self.model.setting.far_entry(), 0.0);
        self.entries.iter().for_each(|&entry| load.ambients[entry] = 0.0);
        load
    }

    /// For each of them, the load that has it at 1.
    pub fn raised(&self) -> Vec<Load> {
        self.entries.iter().map(|&entry| Load::raising(self.model, entry)).collect()
    }

    /// By conductor and load: the flow into the domain.
    fn flows(&self, loads: &[Load], solved: &CellCoefficients) -> Mat<f64> {
        solved.flows(&self.model.forms, &self.entries, loads)
    }

    /// Takes grounded loads with their solutions, and raises both to the conductors' values. `of_raised` has the
    /// solutions for the [`raised`](Self::raised) loads.
    pub fn settle(&self, loads: &mut [Load], solved: &mut CellCoefficients, of_raised: &CellCoefficients) {
        if self.is_empty() {
            return;
        }
        let stated = |row: usize, number: usize| loads[number].floating_flow(self.model, self.entries[row]);
        let missing = Mat::from_fn(self.entries.len(), loads.len(), stated) - self.flows(loads, solved);
        let values = self.flows(&self.raised(), of_raised).partial_piv_lu().solve(&missing);
        for (number, load) in loads.iter_mut().enumerate() {
            for (row, &entry) in self.entries.iter().enumerate() {
                load.ambients[entry] = values[(row, number)];
                solved.add(number, values[(row, number)], (of_raised, row));
            }
        }
    }
}
