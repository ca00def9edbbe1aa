//! What a list of figures is about.

use serde::{Deserialize, Serialize};

use crate::galerkin::outputs::layout::OutputLayout;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum FigureList {
    /// The flow and the mean of each entry. Then what sources give, what comes from infinity, and the sum of all flows
    /// and of those two, before it was made 0.
    Flows {
        entries: Vec<ListedBoundary>,
        has_sources: bool,
        /// A state of version 1 has none.
        #[serde(default)]
        materials: Vec<ListedMaterial>,
        #[serde(default)]
        contacts: Vec<Touch>,
        #[serde(default)]
        has_radiation: bool,
        #[serde(default)]
        has_storage: bool,
    },
    /// The capacitances, row by row.
    Matrix {
        conductors: Vec<String>,
        /// The numbers of the conductors that have a row. It is empty if the matrix is whole.
        #[serde(default)]
        rows: Vec<usize>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListedBoundary {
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

/// A material.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListedMaterial {
    pub name: String,
    /// None if it reaches to infinity.
    pub volume: Option<f64>,
}

/// All the contacts between two materials.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Touch {
    pub between: [String; 2],
    pub area: f64,
}

/// Errors are measured against the largest figure of their kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FigureKind {
    Flow,
    Mean,
    Check,
}

impl FigureKind {
    pub const WITH_GOALS: [Self; 2] = [Self::Flow, Self::Mean];
}

impl FigureList {
    pub fn figures(&self) -> usize {
        match self {
            Self::Flows { entries, .. } => 2 * entries.len() + 3,
            Self::Matrix { conductors, rows } if rows.is_empty() => conductors.len().pow(2),
            Self::Matrix { conductors, rows } => conductors.len() * rows.len(),
        }
    }

    /// As those of a matrix.
    pub fn rows(&self) -> &[usize] {
        if let Self::Matrix { rows, .. } = self { rows } else { &[] }
    }

    /// In single rows, the error of a figure is measured against the diagonal entry of its row. This gives that.
    pub fn diagonal_of(&self, figure: usize) -> Option<usize> {
        let Self::Matrix { conductors, rows } = self else { return None };
        let row = figure / conductors.len();
        Some(row * conductors.len() + rows.get(row)?)
    }

    pub fn entries(&self) -> &[ListedBoundary] {
        if let Self::Flows { entries, .. } = self { entries } else { &[] }
    }

    /// Takes in the faults of the same entries under other loads. A flow that is no number in either is none at all.
    pub fn add_faults(&mut self, others: Vec<ListedBoundary>) {
        let Self::Flows { entries, .. } = self else { return };
        for (own, other) in entries.iter_mut().zip(others) {
            own.fault = own.fault.take().or(other.fault);
            own.fault.iter_mut().for_each(|fault| fault.sign = 0);
        }
    }

    /// That of the Galerkin model's figures, which begin with those that walks give too.
    pub fn layout(&self) -> Option<OutputLayout> {
        let &Self::Flows { ref entries, ref materials, ref contacts, has_radiation, has_storage, .. } = self else {
            return None;
        };
        Some(OutputLayout {
            entries: entries.len(),
            materials: materials.len(),
            contacts: contacts.len(),
            has_radiation,
            has_storage,
        })
    }

    /// For each kind of figure, the greatest error over the largest figure.
    pub fn relative_errors(&self, means: &[f64], errors: &[f64]) -> [f64; 2] {
        if !self.rows().is_empty() {
            let of_figure = |figure: usize| Some(errors[figure] / means[self.diagonal_of(figure)?].abs());
            return [(0..errors.len()).filter_map(of_figure).fold(0.0, f64::max), 0.0];
        }
        FigureKind::WITH_GOALS.map(|kind| {
            let greatest = |numbers: &[f64]| self.of_kind(kind, numbers).map(f64::abs).fold(0.0, f64::max);
            if greatest(errors) == 0.0 { 0.0 } else { greatest(errors) / greatest(means) }
        })
    }

    pub fn kind_of(&self, figure: usize) -> FigureKind {
        match self {
            Self::Flows { .. } if figure + 1 == self.figures() => FigureKind::Check,
            Self::Flows { entries, .. } if figure % 2 == 1 && figure < 2 * entries.len() => FigureKind::Mean,
            _ => FigureKind::Flow,
        }
    }

    /// Of a number for each figure, those of one kind.
    pub fn of_kind(&self, kind: FigureKind, numbers: &[f64]) -> impl Iterator<Item = f64> {
        (0..numbers.len()).filter(move |&figure| self.kind_of(figure) == kind).map(|figure| numbers[figure])
    }
}
