//! The walls of mirror boxes, as eight steps see them.

use crate::math::doubles::{Doubles, Flags, Triple, WIDTH, all, load};
use crate::math::simd::*;
use crate::walk::setup::face::{WIDE, WallPlane};

/// Eight faces, and their numbers.
#[derive(Clone, Copy)]
pub struct Side<S: Simd> {
    pub normal: Triple<S>,
    pub level: Doubles<S>,
    pub mu: Doubles<S>,
    pub kind: Doubles<S>,
    pub wall: Doubles<S>,
}

impl<S: Simd> Side<S> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        let zero = all(simd, 0.0);
        Self { normal: Triple([zero; 3]), level: all(simd, WIDE), mu: zero, kind: zero, wall: zero }
    }

    /// A number beyond the list stands for its last face.
    #[inline(always)]
    pub fn gather(simd: S, faces: &[WallPlane], wall: impl Fn(usize) -> u32) -> Self {
        let mut parts = [[0.0; WIDTH]; 7];
        for lane in 0..WIDTH {
            let WallPlane { normal, level, mu, kind } = faces[(wall(lane) as usize).min(faces.len() - 1)];
            for (part, value) in
                parts.iter_mut().zip([normal.x, normal.y, normal.z, level, mu, kind, wall(lane).into()])
            {
                part[lane] = value;
            }
        }
        Self {
            normal: Triple([load(simd, &parts[0]), load(simd, &parts[1]), load(simd, &parts[2])]),
            level: load(simd, &parts[3]),
            mu: load(simd, &parts[4]),
            kind: load(simd, &parts[5]),
            wall: load(simd, &parts[6]),
        }
    }

    /// Itself where the mask is set, and the other elsewhere.
    #[inline(always)]
    pub fn or(self, mask: Flags<S>, other: Self) -> Self {
        Self {
            normal: self.normal.or(mask, other.normal),
            level: mask.select(self.level, other.level),
            mu: mask.select(self.mu, other.mu),
            kind: mask.select(self.kind, other.kind),
            wall: mask.select(self.wall, other.wall),
        }
    }

    #[inline(always)]
    pub fn height_of(&self, point: Triple<S>) -> Doubles<S> {
        self.normal.dot(point) + self.level
    }

    #[inline(always)]
    pub fn has_flux(&self) -> Flags<S> {
        !self.kind.simd_eq(0.0)
    }

    #[inline(always)]
    pub fn varies(&self) -> Flags<S> {
        self.kind.simd_lt(0.0)
    }
}
