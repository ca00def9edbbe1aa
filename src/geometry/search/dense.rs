//! A dense grid of equal cells over a box, however flat that is.

use glam::{UVec3, Vec3, Vec3A};

#[derive(Clone, Copy)]
pub struct DenseGrid {
    low: Vec3A,
    side: Vec3,
    per_side: Vec3A,
    /// The middle of the last cell, counted in cells.
    last: Vec3A,
    pub counts: UVec3,
}

impl DenseGrid {
    /// With up to `cells` cells, which are cubes unless the box is thinner than one.
    pub fn new([low, high]: [Vec3; 2], cells: usize) -> Self {
        const SHRINKING: f32 = 0.95;
        let size = (high - low).max(Vec3::splat(f32::EPSILON));
        let counts_for = |side: f32| (size / side).ceil().max(Vec3::ONE);
        let sides = std::iter::successors(Some(size.max_element()), |side| Some(SHRINKING * side));
        let fitting = sides.map(counts_for).take_while(|counts| counts.element_product() <= cells as f32);
        let counts = fitting.last().unwrap_or(Vec3::ONE);
        Self {
            low: low.into(),
            side: size / counts,
            per_side: (counts / size).into(),
            last: (counts - 0.5).into(),
            counts: counts.as_uvec3(),
        }
    }

    pub fn cells(&self) -> usize {
        self.counts.element_product() as usize
    }

    /// A point outside gets the nearest cell.
    #[inline(always)]
    pub fn cell_of(&self, point: Vec3) -> UVec3 {
        let scaled = ((Vec3A::from(point) - self.low) * self.per_side).max(Vec3A::ZERO).min(self.last);
        // Adding this leaves a float's whole part in its last bits, which costs less than a checked cast.
        const WHOLE: f32 = (1 << 23) as f32;
        UVec3::from_array((scaled - 0.499 + WHOLE).max(Vec3A::splat(WHOLE)).to_array().map(f32::to_bits))
            - WHOLE.to_bits()
    }

    #[inline(always)]
    pub fn number_of(&self, cell: UVec3) -> usize {
        (cell.x + self.counts.x * (cell.y + self.counts.y * cell.z)) as usize
    }

    pub fn centre_of(&self, cell: UVec3) -> Vec3 {
        Vec3::from(self.low) + (cell.as_vec3() + 0.5) * self.side
    }

    /// From a cell's centre to its corner.
    pub fn cell_radius(&self) -> f32 {
        0.5 * self.side.length()
    }
}
