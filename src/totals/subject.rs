//! What a list of figures is about.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Subject {
    /// The flow and the mean of each entry. Then what sources give, what comes from infinity, and the sum of all flows and
    /// of those two, before it was made 0.
    Flows { entries: Vec<Entry>, has_sources: bool },
    /// The capacitances, row by row.
    Matrix { conductors: Vec<String> },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    pub area: f64,
    /// If its flow is no number.
    pub fault: Option<Fault>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fault {
    pub text: String,
    /// The sign of an infinite flow, or 0.
    pub sign: i8,
}

/// Errors are measured against the largest figure of their kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Flow,
    Mean,
    Check,
}

impl Kind {
    pub const WITH_GOALS: [Self; 2] = [Self::Flow, Self::Mean];
}

impl Subject {
    pub fn figures(&self) -> usize {
        match self {
            Self::Flows { entries, .. } => 2 * entries.len() + 3,
            Self::Matrix { conductors } => conductors.len().pow(2),
        }
    }

    /// The command that finds it.
    pub fn command(&self) -> &'static str {
        if matches!(self, Self::Flows { .. }) { "totals" } else { "capacitance" }
    }

    pub fn kind_of(&self, figure: usize) -> Kind {
        match self {
            Self::Flows { .. } if figure + 1 == self.figures() => Kind::Check,
            Self::Flows { entries, .. } if figure % 2 == 1 && figure < 2 * entries.len() => Kind::Mean,
            _ => Kind::Flow,
        }
    }

    /// Of a number for each figure, those of one kind.
    pub fn of_kind(&self, kind: Kind, numbers: &[f64]) -> impl Iterator<Item = f64> {
        (0..numbers.len()).filter(move |&figure| self.kind_of(figure) == kind).map(|figure| numbers[figure])
    }
}
