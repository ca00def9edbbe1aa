//! A rectangle that lies across an axis, and what is on its two sides.

use glam::DVec3;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Side {
    /// With this permittivity.
    Dielectric(f64),
    /// Of this stated entry.
    Conductor(u32),
    Insulation,
}

impl Side {
    pub fn conductor(self) -> Option<u32> {
        if let Self::Conductor(entry) = self { Some(entry) } else { None }
    }

    pub fn permittivity(self) -> Option<f64> {
        if let Self::Dielectric(permittivity) = self { Some(permittivity) } else { None }
    }
}

/// A contact has a dielectric on both sides, and a wall on one. A sheet is two walls, back to back.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    pub axis: usize,
    pub bounds: [DVec3; 2],
    /// Below it and above it, along its axis.
    pub sides: [Side; 2],
}

impl Face {
    pub fn level(&self) -> f64 {
        self.bounds[0][self.axis]
    }

    pub fn area(&self) -> f64 {
        across(self.axis).map(|axis| self.bounds[1][axis] - self.bounds[0][axis]).iter().product()
    }

    /// The entry of the conductor whose wall it is.
    pub fn conductor(&self) -> Option<u32> {
        self.sides.iter().find_map(|side| side.conductor())
    }

    /// Whether the line along its axis through a point meets it. Of two faces side by side, only one is met.
    #[inline(always)]
    pub fn covers(&self, point: DVec3) -> bool {
        across(self.axis).iter().all(|&axis| self.bounds[0][axis] <= point[axis] && point[axis] < self.bounds[1][axis])
    }
}

/// The two other axes, in cyclic order.
#[inline(always)]
pub fn across(axis: usize) -> [usize; 2] {
    [(axis + 1) % 3, (axis + 2) % 3]
}

/// Along each axis: the gap between two boxes, or 0 where they overlap.
#[inline(always)]
pub fn gaps([min, max]: [DVec3; 2], [low, high]: [DVec3; 2]) -> DVec3 {
    (min - high).max(low - max).max(DVec3::ZERO)
}
