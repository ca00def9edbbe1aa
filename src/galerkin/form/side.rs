//! One side of a face, and the penalty that it calls for.

use glam::DVec3;

use crate::galerkin::mesh::cell::Cell;
use crate::galerkin::setting::Setting;
use crate::galerkin::shape::polyhedron::Origin;

/// The penalty is this many times the least that is stable.
const PENALTY_MARGIN: f64 = 1.3;
/// At a contact, a material that conducts this many times better leaves the mean flux to the other.
const GOOD_CONDUCTOR: f64 = 30.0;

/// What the faces of a cell need to know of it.
#[derive(Clone, Copy)]
pub struct CellSide<'a> {
    pub cell: &'a Cell,
    pub conductivity: f64,
    /// For each axis: how much of a derivative's square can lie on the penalised faces.
    pub trace_constants: DVec3,
}

impl CellSide<'_> {
    /// Whether the flux across a face takes this side's slope, and so needs a penalty. A weak law does not.
    pub fn is_penalised(&self, setting: &Setting, origin: Origin, normal: DVec3) -> bool {
        let is_stiff = || setting.resistance_of(origin) * self.conductivity < self.cell.width_along(normal);
        match origin {
            Origin::Cut { .. } => true,
            Origin::FarWall => false,
            Origin::Wall(_) => is_stiff(),
            Origin::Contact(number) => {
                let least = setting.contact_materials(number).map(|own| setting.conductivity(own));
                let is_good = self.conductivity >= GOOD_CONDUCTOR * least[0].min(least[1]);
                !is_good && (setting.resistance_of(origin) == 0.0 || is_stiff())
            }
        }
    }

    /// Its part of [`Flux::compliances`](super::flux::Flux).
    pub fn compliance(&self, setting: &Setting, origin: Origin, normal: DVec3) -> f64 {
        if !self.is_penalised(setting, origin, normal) {
            return 0.0;
        }
        let facing = self.cell.frame.axes.mul_transpose_vec3(normal).abs();
        let penalty = PENALTY_MARGIN * self.conductivity * facing.dot(self.trace_constants);
        // A face of no area may face a way that no other does.
        penalty.recip().min(self.cell.width_along(normal) / self.conductivity)
    }
}
