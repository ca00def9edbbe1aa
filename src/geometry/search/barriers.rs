//! What limits a step through contacts between materials. Every face's front is towards the material that it bounds.

use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::packet::{Packed, Packet, SKIN, plane_of};
use super::queries::FLAT;
use crate::geometry::surface::{LEAST_LENGTH, Surface};
use crate::math::simd::*;

/// A point lies in a face's plane if it is this near to it.
const IN_PLANE: f32 = 2.0 * SKIN;

/// A face through a point is part of the same contact if their normals have this cosine.
const PARALLEL: f32 = 0.999;

/// What a face is to a ray that meets it from the front.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Barrier {
    Dirichlet,
    Wall,
    /// A contact with a resistance, or with a better conductor behind it.
    Shut,
    /// Any other contact.
    Leaky,
}

/// A face's plane, as seen from a point. Faces of one kind in one plane act as one.
#[derive(Clone, Copy)]
pub struct Sheet {
    pub normal: Vec3,
    pub height: f32,
    kind: u32,
}

pub struct Barriers {
    packed: Arc<Packed>,
    pub barriers: Vec<Barrier>,
    kinds: Vec<u32>,
    /// By packet: the kinds, and the heights above and below which a face limits a star.
    properties: Vec<[Row; 3]>,
}

impl Barriers {
    /// The tree of all faces, which serves whatever their barriers are.
    pub fn pack(faces: &Surface) -> Arc<Packed> {
        Arc::new(Packed::new(faces.elements.len(), faces.dimension, |face| faces.outward(face).reversed()))
    }

    /// Each face has its barrier and its kind.
    pub fn new(packed: Arc<Packed>, barriers: Vec<Barrier>, kinds: Vec<u32>) -> Self {
        let properties_of = |face: usize| {
            let [above, below] = match barriers[face] {
                Barrier::Dirichlet => [f32::MIN, f32::MAX],
                Barrier::Wall => [f32::MAX, IN_PLANE],
                Barrier::Shut => [IN_PLANE, f32::MIN],
                Barrier::Leaky => [f32::MAX, f32::MIN],
            };
            [kinds[face] as f32, above, below]
        };
        let rows = |packet: &Packet| {
            [0, 1, 2].map(|part| Row(std::array::from_fn(|lane| properties_of(packet.id(lane) as usize)[part])))
        };
        Self { properties: packed.packets.iter().map(rows).collect(), packed, barriers, kinds }
    }

    #[inline(always)]
    pub fn sheet(&self, face: u32, point: Vec3) -> Sheet {
        let (normal, height) = plane_of(&self.packed.rows[face as usize], point);
        Sheet { normal, height, kind: self.kinds[face as usize] }
    }

    #[inline(always)]
    fn is_in_sheets<S: Simd>(&self, simd: S, group: usize, point: Vec3, sheets: &[Sheet]) -> Mask<S> {
        let mut is_in = Mask::splat(simd, false);
        for sheet in sheets {
            let is_alike = self.properties[group][0].load(simd).simd_eq(sheet.kind as f32);
            if is_alike.any_true() {
                let level = sheet.height - sheet.normal.dot(point);
                let [lowest, highest] =
                    self.packed.packets[group].heights_over(simd, sheet.normal, level, self.packed.dimension);
                is_in |= is_alike & highest.max(-lowest).simd_lt(FLAT);
            }
        }
        is_in
    }

    /// The nearest face within `limit` that is part of none of the sheets, and that may count by its height and its
    /// properties.
    #[inline(always)]
    fn nearest<S: Simd>(
        &self,
        simd: S,
        origin: Vec3,
        limit: f32,
        sheets: &[Sheet],
        may_count: impl Fn(&Packet, Floats<S>, &[Row; 3]) -> Mask<S>,
    ) -> Option<(f32, u32)> {
        let point = Points::splat(simd, origin);
        let dimension = self.packed.dimension;
        let mut face = None;
        let squared = self.packed.tree.search(
            simd,
            limit * limit,
            #[inline(always)]
            |boxes| boxes.squared_distance(simd, point),
            #[inline(always)]
            |group, best| {
                let packet = &self.packed.packets[group];
                let may_count = may_count(packet, packet.heights(simd, point, dimension), &self.properties[group]);
                if !may_count.any_true() {
                    return best;
                }
                let squared = packet.squared_distance(simd, point, dimension);
                let is_near = may_count & squared.simd_lt(best);
                if !is_near.any_true() {
                    return best;
                }
                let counts = is_near & !self.is_in_sheets(simd, group, origin, sheets);
                let (squared, lane) = least(counts.select(squared, splat(simd, f32::INFINITY)));
                if squared < best {
                    face = Some(packet.id(lane));
                }
                squared.min(best)
            },
        );
        face.map(|face| (squared.sqrt(), face))
    }

    /// The nearest face at which a ray from the point would meet a better conductor, a resistance or a Dirichlet wall,
    /// or come back into the domain. The point lies on a contact with this normal.
    pub fn end_of_star(&self, point: Vec3, normal: Vec3, limit: f32) -> Option<(f32, u32)> {
        vectorized!(simd => self.nearest(simd, point, limit, &[], #[inline(always)] |packet, height, [_, above, below]| {
            let is_across = packet.normals(simd).dot(Points::splat(simd, normal)).abs().simd_lt(PARALLEL);
            let above = above.load(simd) - is_across.select(splat(simd, 2.0 * IN_PLANE), splat(simd, 0.0));
            height.simd_gt(above) | height.simd_lt(below.load(simd))
        }))
    }

    /// A face that is seen from a point, unless the point is so near to one that it may be behind it.
    pub fn seen_from(&self, faces: &Surface, point: Vec3) -> Option<usize> {
        let is_near = vectorized!(simd => self.nearest(simd, point, IN_PLANE, &[], #[inline(always)] |_, _, _| Mask::splat(simd, true)));
        is_near.is_none().then(|| self.first_hit(faces, point.into(), faces.skew(), 1.0))?.map(|(_, face)| face)
    }

    /// The first face that a ray meets from the front, and how far it goes. Single precision only rules faces out.
    pub fn first_hit(&self, faces: &Surface, origin: DVec3, direction: DVec3, limit: f64) -> Option<(f64, usize)> {
        let inverse = direction.as_vec3().recip().clamp(Vec3::splat(-1e12), Vec3::splat(1e12));
        let mut first: Option<(f64, usize)> = None;
        vectorized!(simd => {
            let [from, along, inverse] = [origin.as_vec3(), direction.as_vec3(), inverse].map(|own| Points::splat(simd, own));
            self.packed.tree.search(simd, limit as f32 + SKIN, #[inline(always)] |boxes| boxes.entry(simd, from, inverse), #[inline(always)] |group, reach| {
                let packet = &self.packed.packets[group];
                let near = packet.hit(simd, from, along, self.packed.dimension).simd_lt(reach);
                for face in set_bits(near.to_bitmask()).map(|lane| packet.id(lane) as usize) {
                    let best = first.map_or(limit, |(best, _)| best);
                    let length = faces.element(face).hit(origin, direction).filter(|length| (LEAST_LENGTH..best).contains(length));
                    first = length.map(|length| (length, face)).or(first);
                }
                first.map_or(limit, |(best, _)| best) as f32 + SKIN
            })
        });
        first
    }

    /// The nearest face that is part of none of the sheets. Of a contact, it is the one towards the point.
    pub fn other_face(&self, point: Vec3, sheets: &[Sheet], limit: f32) -> Option<(f32, u32)> {
        vectorized!(simd => self.nearest(simd, point, limit, sheets, #[inline(always)] |_, height, [_, _, below]| {
            height.simd_ge(-IN_PLANE) | below.load(simd).simd_ge(0.0)
        }))
    }
}
