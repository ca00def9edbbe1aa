//! All that is integrated within one cell.

use faer::{Mat, Side};
use glam::DVec3;

use super::moments::Moments;
use super::radiating::PatchGain;
use super::side::CellSide;
use super::singular::Stretch;
use super::source::SourceForm;
use super::storage::StorageForm;
use super::tensor::CellTensor;
use super::walls::WallForm;
use crate::error::{Error, Result};
use crate::galerkin::mesh::cell::Cell;
use crate::galerkin::setting::Setting;
use crate::math::show_point;

pub struct CellForm {
    /// With the terms of the walls.
    pub matrix: Mat<f64>,
    /// Its product with a constant 1, free of the rounding in the terms that cancel: what screening and the walls take.
    pub loss: Vec<f64>,
    /// The integral of each monomial.
    pub integrals: Vec<f64>,
    pub walls: Vec<WallForm>,
    pub source: Option<SourceForm>,
    /// None for the steady state.
    pub storage: Option<StorageForm>,
    pub stretches: Vec<Stretch>,
    /// Its transpose takes the coefficients of the highest degree to numbers whose squares are the energy that each
    /// adds.
    pub highest: Mat<f64>,
    /// Its quadratic form is the energy that counts as error, where the conductivity had to be fitted.
    pub misfit: Option<Mat<f64>>,
    tensor: Option<CellTensor>,
    /// Whether it holds its body's level at 0.
    pub is_pinned: bool,
    trace_constants: DVec3,
}

impl CellForm {
    /// The gains are those of its walls that radiate. An earlier form of the cell may pass on its storage.
    pub fn new(setting: &Setting, cell: &Cell, gains: &[PatchGain], storage: Option<StorageForm>) -> Result<Self> {
        let basis = &setting.basis;
        let size = basis.size();
        let conductivity = setting.conductivity(cell.material);
        let tensor = CellTensor::of(setting, cell)?;
        let mut side = CellSide { cell, conductivity, tensor: tensor.as_ref(), trace_constants: DVec3::ZERO };
        let is_penalised: Vec<bool> =
            cell.shape.faces.iter().map(|face| side.is_penalised(setting, face.origin, face.normal)).collect();
        let varies = tensor.as_ref().is_some_and(|tensor| !tensor.variation.is_empty());
        let needs_storage = setting.timeline.is_some() && storage.is_none();
        let needs_mass =
            varies || needs_storage || setting.screening > 0.0 || setting.steady_source(cell.material).is_none();
        let degree = 2 * basis.degree - if needs_mass { 0 } else { 2 };
        let moments = Moments::new((basis, &setting.rule), &cell.shape, &cell.frame, degree, &is_penalised);
        let moments = moments.ok_or_else(|| no_solid(setting, cell))?;
        side.trace_constants = moments.trace_constants();

        let mut matrix = conductivity * moments.stiffness(&cell.frame, side.tensor);
        let misfit = side.tensor.filter(|_| varies).map(|tensor| tensor.misfit * &matrix);
        let first_highest = basis.count_to(basis.degree - 1) - 1;
        let factor = matrix.get(1.., 1..).llt(Side::Lower).map_err(|_| no_solid(setting, cell))?;
        let highest = factor.L().get(first_highest.., first_highest..).to_owned();
        if setting.screening > 0.0 {
            matrix += setting.screening * moments.mass();
        }
        let mut walls = WallForm::all_of(setting, &side, gains, &mut matrix)?;
        let stretches = Stretch::all_of(setting, cell);
        for (wall, nodes) in stretches.iter().filter_map(|stretch| stretch.link_to_wall(setting)) {
            walls.push(WallForm::of_link(setting, cell, wall, &nodes, &mut matrix)?);
        }
        let integrals: Vec<f64> = (0..size).map(|number| moments.of_monomial(number)).collect();
        let loss_of = |number: usize| {
            setting.screening * integrals[number] + walls.iter().map(|wall| wall.loss[number]).sum::<f64>()
        };
        Ok(Self {
            matrix,
            loss: (0..size).map(loss_of).collect(),
            source: SourceForm::new(setting, cell, &moments)?,
            storage: if needs_storage { Some(StorageForm::new(setting, cell, &moments)?) } else { storage },
            integrals,
            walls,
            stretches,
            highest,
            is_pinned: false,
            misfit,
            trace_constants: side.trace_constants,
            tensor,
        })
    }

    pub fn side<'a>(&'a self, setting: &Setting, cell: &'a Cell) -> CellSide<'a> {
        let conductivity = setting.conductivity(cell.material);
        CellSide { cell, conductivity, tensor: self.tensor.as_ref(), trace_constants: self.trace_constants }
    }

    /// Links its constant part to 0. Where the loads of its body balance, nothing flows through that link.
    pub fn pin(&mut self, setting: &Setting, cell: &Cell) {
        let conductance = setting.conductivity(cell.material) * self.volume() / cell.diameter().powi(2);
        self.matrix[(0, 0)] += conductance;
        self.loss[0] += conductance;
        self.is_pinned = true;
    }

    pub fn storage(&self) -> &StorageForm {
        self.storage.as_ref().expect("every cell has storage in a run in time")
    }

    pub fn volume(&self) -> f64 {
        self.integrals[0]
    }
}

fn no_solid(setting: &Setting, cell: &Cell) -> Error {
    let problem = setting.problem;
    let place = show_point(problem.surface.frame.to_user(cell.frame.centre), problem.dimension());
    Error::system(format!(
        "{}: its faces enclose no solid near {place}, so the Galerkin model cannot be made. Mend the mesh there, or turn \
         `galerkin` off",
        problem.spec.mesh.name
    ))
}
