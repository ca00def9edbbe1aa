//! Where each figure of the totals stands among the outputs and the facts.
//!
//! The outputs begin with the flow and the mean of each entry, the sources, the flow from infinity and the imbalance.
//! The lowest and the highest value are given for each *region*: first the entries, then the materials. A scene
//! with radiation ends with the convected and the radiated part of each entry's flow. In time, the rate of storage
//! and the stored heat come last.

#[derive(Clone, Copy)]
pub struct OutputLayout {
    pub entries: usize,
    pub materials: usize,
    pub contacts: usize,
    pub has_radiation: bool,
    pub has_storage: bool,
}

impl OutputLayout {
    pub fn flow(self, entry: usize) -> usize {
        2 * entry
    }

    pub fn entry_mean(self, entry: usize) -> usize {
        2 * entry + 1
    }

    pub fn sources(self) -> usize {
        2 * self.entries
    }

    pub fn afar(self) -> usize {
        self.sources() + 1
    }

    pub fn imbalance(self) -> usize {
        self.sources() + 2
    }

    pub fn contact_flow(self, contact: usize) -> usize {
        self.imbalance() + 1 + contact
    }

    pub fn material_mean(self, material: usize) -> usize {
        self.contact_flow(self.contacts) + material
    }

    pub fn regions(self) -> usize {
        self.entries + self.materials
    }

    /// `end` is 0 for the lowest value, and 1 for the highest.
    pub fn extreme(self, region: usize, end: usize) -> usize {
        self.material_mean(self.materials) + 2 * region + end
    }

    pub fn convected(self, entry: usize) -> usize {
        self.extreme(self.regions(), 0) + 2 * entry
    }

    pub fn radiated(self, entry: usize) -> usize {
        self.convected(entry) + 1
    }

    pub fn storage_rate(self) -> usize {
        self.convected(if self.has_radiation { self.entries } else { 0 })
    }

    /// In the whole domain.
    pub fn stored_heat(self) -> usize {
        self.storage_rate() + 1
    }

    pub fn material_heat(self, material: usize) -> usize {
        self.stored_heat() + 1 + material
    }

    pub fn outputs(self) -> usize {
        if self.has_storage { self.material_heat(self.materials) } else { self.storage_rate() }
    }

    /// The facts are the three coordinates of each extreme.
    pub fn place(self, region: usize, end: usize) -> usize {
        3 * (2 * region + end)
    }

    pub fn facts(self) -> usize {
        self.place(self.regions(), 0)
    }
}
