//! Reflecting walls and their ridges. Every wall's front faces the domain.

use glam::{DVec3, Vec3};

use super::packet::{Packed, Packet, plane_of};
use crate::geometry::element::Element;
use crate::geometry::frame::bounds_of;
use crate::geometry::surface::Surface;
use crate::geometry::topology::{Joints, Use};
use crate::geometry::tree::Tree;
use crate::math::simd::*;

/// Normals that differ by less than this belong to one plane.
const COPLANAR: f32 = 1e-4;

pub const NO_WALL: u32 = u32::MAX;

/// Which side of the surface the walks are on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Inner,
    Outer,
    Both,
}

#[derive(Clone, Copy)]
pub struct Wall {
    /// Its element of the surface.
    pub element: u32,
    /// Its boundary condition. Coplanar walls of one condition act as one.
    pub condition: u32,
    /// 0 on an insulated wall. Else stars are kept so small that `G/P` is at most 1 over this.
    pub stiffness: f32,
}

/// An edge (in 2D a vertex) that is a silhouette from where its two faces are seen from opposite sides.
#[derive(Clone, Copy)]
pub struct Ridge {
    pub ends: [DVec3; 2],
    pub normals: [DVec3; 2],
}

/// A wall's plane, as seen from a point.
#[derive(Clone, Copy, Default)]
pub struct Plane {
    pub normal: Vec3,
    pub height: f32,
    pub condition: u32,
}

pub struct Walls {
    pub packed: Packed,
    pub walls: Vec<Wall>,
    pub ridges: Vec<Ridge>,
    pub is_two_sided: bool,
    /// Whether any wall carries a flux.
    pub is_stiff: bool,
    side: Side,
    pub(super) properties: Vec<Properties>,
    pub(super) ridge_tree: Tree,
    pub(super) ridge_packets: Vec<RidgePacket>,
}

/// The conditions and the stiffness of a packet's walls.
pub(super) type Properties = [Row; 2];
/// Start, direction, the two normals, and 1/length².
pub(super) type RidgePacket = [Row; 13];

impl Walls {
    pub fn new(surface: &Surface, mut walls: Vec<Wall>, side: Side) -> Self {
        let ridges = find_ridges(surface, &walls, side);
        if side == Side::Both {
            walls = walls.into_iter().flat_map(|wall| [wall; 2]).collect();
        }
        let packed = Packed::new(walls.len(), surface.dimension, |id| facing_domain(surface, &walls, side, id));
        let properties = packed.packets.iter().map(|packet| properties_of(&walls, packet)).collect();
        let ridge_tree = Tree::new(ridges.len(), |index| bounds_of(ridges[index].ends));
        let ridge_packets = ridge_tree.groups().map(|group| pack_ridges(&ridges, group)).collect();
        let is_stiff = walls.iter().any(|wall| wall.stiffness > 0.0);
        Self {
            packed,
            walls,
            ridges,
            is_two_sided: side == Side::Both,
            is_stiff,
            side,
            properties,
            ridge_tree,
            ridge_packets,
        }
    }

    pub fn element(&self, surface: &Surface, wall: usize) -> Element {
        facing_domain(surface, &self.walls, self.side, wall)
    }

    #[inline(always)]
    pub fn plane(&self, wall: u32, point: Vec3) -> Plane {
        let (normal, height) = plane_of(&self.packed.rows[wall as usize], point);
        Plane { normal, height, condition: self.walls[wall as usize].condition }
    }

    /// Of the two faces of a sheet, the one towards the point.
    #[inline(always)]
    pub fn facing(&self, wall: u32, point: Vec3) -> u32 {
        wall ^ u32::from(self.is_two_sided && self.plane(wall, point).height < 0.0)
    }
}

pub(super) fn properties_of(walls: &[Wall], packet: &Packet) -> Properties {
    let of = |value: fn(Wall) -> f32| Row(std::array::from_fn(|lane| value(walls[packet.id(lane) as usize])));
    [of(|wall| wall.condition as f32), of(|wall| wall.stiffness)]
}

fn facing_domain(surface: &Surface, walls: &[Wall], side: Side, id: usize) -> Element {
    let outward = surface.outward(walls[id].element as usize);
    if side == Side::Inner || (side == Side::Both && id % 2 == 1) { outward.reversed() } else { outward }
}

/// The joints that bulge into the domain. The others are hidden behind a nearer silhouette, or are
/// on the Dirichlet boundary, which a star never crosses.
fn find_ridges(surface: &Surface, walls: &[Wall], side: Side) -> Vec<Ridge> {
    if walls.is_empty() {
        return Vec::new();
    }
    let mut is_wall = vec![false; surface.elements.len()];
    walls.iter().for_each(|wall| is_wall[wall.element as usize] = true);
    let inward = |element: u32| {
        surface.outward(element as usize).area_normal().normalize_or_zero()
            * if side == Side::Inner { -1.0 } else { 1.0 }
    };
    let joints: Joints = surface.joints();
    let ridge = |uses: &[Use]| {
        let ends = uses[0].joint.map(|end| surface.points[end as usize]);
        let on_walls: Vec<_> = uses.iter().filter(|u| is_wall[u.element as usize]).collect();
        match on_walls[..] {
            [] => None,
            [_] if uses.len() == 2 => None,
            [a, b] if uses.len() == 2 => {
                let agree = side != Side::Both || a.forward != b.forward;
                let normals = [inward(a.element), inward(b.element) * if agree { 1.0 } else { -1.0 }];
                let falls_away = (surface.element(b.element as usize).centre() - ends[0]).dot(normals[0]) < 0.0;
                (normals[0].distance(normals[1]) > f64::from(COPLANAR) && (falls_away || side == Side::Both))
                    .then_some(Ridge { ends, normals })
            }
            // An open or a branching joint is a silhouette from everywhere.
            _ => Some(Ridge { ends, normals: [DVec3::ZERO; 2] }),
        }
    };
    joints.iter().filter_map(ridge).collect()
}

pub(super) fn pack_ridges(ridges: &[Ridge], group: &[u32]) -> RidgePacket {
    let mut rows = [Row::default(); 13];
    for lane in 0..LANES {
        let Ridge { ends: [start, end], normals } = ridges[group[lane.min(group.len() - 1)] as usize];
        let vectors = [start, end - start, normals[0], normals[1]].map(|v| v.to_array());
        let values = vectors.as_flattened().iter().copied().chain([1.0 / start.distance_squared(end).max(1e-30)]);
        rows.iter_mut().zip(values).for_each(|(row, value)| row.0[lane] = value as f32);
    }
    rows
}
