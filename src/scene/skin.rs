//! The mesh on which a surface is solved.

use serde::{Deserialize, Serialize};

use super::view::View;

/// Stands for the cut face among the boundary entries.
pub const CUT: i32 = -1;

#[derive(Clone, Debug)]
pub struct Skin {
    pub points: Vec<[f64; 3]>,
    /// Where each point is solved. If it has several values, that is a hair's breadth into the side that is meant.
    pub probes: Vec<[f64; 3]>,
    /// By point: the conductivity times the unit normal out of the domain. It is NaN on a cut face, and where the
    /// conductivity is not one number. The states of earlier releases have none.
    pub conormals: Vec<[f64; 3]>,
    /// Triangles that face the side they are seen from, or segments with their second end repeated.
    pub cells: Vec<[u32; 3]>,
    /// By cell: its stated boundary entry, or [`CUT`].
    pub entries: Vec<i32>,
    pub legend: Legend,
}

/// What pictures and files say of it. It does not change the numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Legend {
    /// Of the boundary entries.
    pub names: Vec<String>,
    pub view: View,
    /// The axis across the cut, and its place on that.
    pub cut: Option<(usize, f64)>,
}

impl PartialEq for Skin {
    fn eq(&self, other: &Self) -> bool {
        self.probes == other.probes && self.cells == other.cells
    }
}

impl Skin {
    /// Whether its parts go together, as those of a stored one may not.
    pub fn is_whole(&self) -> bool {
        self.probes.len() == self.points.len()
            && [0, self.points.len()].contains(&self.conormals.len())
            && self.entries.len() == self.cells.len()
            && self.cells.iter().flatten().all(|&corner| (corner as usize) < self.points.len())
            && self.legend.cut.is_none_or(|(axis, _)| axis < 3)
    }
}
