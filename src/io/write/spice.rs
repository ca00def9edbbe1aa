//! A capacitance matrix as a SPICE subcircuit, with a pin for each conductor.

use std::collections::BTreeSet;

use crate::totals::matrix::Capacitance;

/// The nodes that simulators take for the ground.
const GROUND_NAMES: [&str; 3] = ["0", "gnd", "ground"];
/// A row whose sum is below this share of its diagonal entry has no capacitance to infinity.
const ROUNDING: f64 = 1e-6;
const PINS_TO_A_LINE: usize = 8;
/// No name, and no comment on one, is longer than this.
const MOST_CHARACTERS: usize = 100;

/// Each has only ASCII letters, digits and `_`, and begins with a letter. No two differ only in case.
fn node_names(names: &[String]) -> Vec<String> {
    let mut taken: BTreeSet<String> = GROUND_NAMES.map(String::from).into();
    let node = |(number, name): (usize, &String)| {
        let safe = |own: char| if own.is_ascii_alphanumeric() { own } else { '_' };
        let mut node: String = name.chars().take(MOST_CHARACTERS).map(safe).collect();
        if !node.starts_with(|first: char| first.is_ascii_alphabetic()) {
            node.insert(0, 'n');
        }
        while !taken.insert(node.to_ascii_lowercase()) {
            node += &format!("_{number}");
        }
        node
    };
    (1..).zip(names).map(node).collect()
}

impl Capacitance {
    /// Between the conductors of these numbers, or from one to infinity. Each pair that has a row is there once.
    fn capacitors(&self) -> Vec<(usize, Option<usize>, f64)> {
        let mut capacitors = Vec::new();
        let mut is_done = vec![false; self.conductors.len()];
        for (name, row) in self.rows.iter().zip(&self.matrix) {
            let Some(own) = self.conductors.iter().position(|other| other == name) else { continue };
            is_done[own] = true;
            let others = (0..row.len()).filter(|&other| !is_done[other] && row[other] < 0.0);
            capacitors.extend(others.map(|other| (own, Some(other), -row[other])));
            let to_infinity: f64 = row.iter().sum();
            capacitors.extend((to_infinity > ROUNDING * row[own]).then_some((own, None, to_infinity)));
        }
        capacitors
    }

    /// The subcircuit `capacitances`. Node 0 stands for infinity. A capacitance that is not above 0 is left out.
    pub fn to_spice(&self) -> String {
        let nodes = node_names(&self.conductors);
        let unit = if self.units.is_flat { "farads for one metre of length" } else { "farads" };
        let mut lines = vec![format!("* Capacitances from wos, in {unit}")];
        if self.rows.len() < self.conductors.len() {
            lines.push("* Only those of the conductors that were asked for are here".into());
        }
        for (node, name) in nodes.iter().zip(&self.conductors).filter(|(node, name)| node != name) {
            let name: String = name.escape_default().take(MOST_CHARACTERS).collect();
            lines.push(format!("* {node} is \"{name}\""));
        }
        lines.push(".subckt capacitances".into());
        lines.extend(nodes.chunks(PINS_TO_A_LINE).map(|pins| format!("+ {}", pins.join(" "))));
        for (number, (own, other, farads)) in (1..).zip(self.capacitors()) {
            lines.push(format!("C{number} {} {} {farads:.6e}", nodes[own], other.map_or("0", |other| &nodes[other])));
        }
        lines.push(".ends capacitances\n".into());
        lines.join("\n")
    }
}
