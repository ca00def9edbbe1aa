//! Where walks start on a conductor. Each place is drawn by a guess of its charge: its permittivity over its distance
//! to other conductors, and more towards the rims of its face.

use glam::DVec3;
use rayon::prelude::*;

use super::face::{Face, across};
use super::wiring::{MARGIN, TOUCHING, Wiring};
use crate::geometry::frame::bounds_of;

/// A face is halved while its middle is this many times as far from other conductors as its nearest point, but at most
/// so often.
const UNEVEN: f64 = 2.0;
const MOST_HALVINGS: usize = 8;
/// Charge is denser where an edge is nearer than this share of the way to other conductors.
const NEAR_EDGE: f64 = 0.25;

pub struct Starts {
    /// Pieces of the conductor's faces, each with the guess of its charge and of all before it.
    patches: Vec<(Face, f64)>,
}

/// A place next to a face.
pub struct Start<'a> {
    pub face: &'a Face,
    pub point: DVec3,
    /// The permittivity there, over the density with which it was drawn.
    pub weight: f64,
}

struct Guesser<'a> {
    wiring: &'a Wiring,
    conductor: u32,
    /// The conductor's size. Others that are further away count as at that distance.
    reach: f64,
}

impl Guesser<'_> {
    /// The error is a conductor that touches it.
    fn add(&self, face: Face, halvings: usize, patches: &mut Vec<(Face, f64)>) -> Result<(), u32> {
        let distance = |from: [DVec3; 2]| match self.wiring.nearest_other(self.conductor, from, self.reach) {
            Some((distance, other)) if distance <= TOUCHING => Err(other),
            nearest => Ok(nearest.map_or(self.reach, |(distance, _)| distance)),
        };
        let [min, max] = face.bounds;
        let least = distance(face.bounds)?;
        let middle = distance([min.midpoint(max); 2])?;
        let axis = (max - min).max_position();
        let is_uneven = || Ok::<bool, u32>(middle.max(distance([min; 2])?).max(distance([max; 2])?) > UNEVEN * least);
        if halvings < MOST_HALVINGS && max[axis] - min[axis] > UNEVEN * least && is_uneven()? {
            return [0, 1].into_iter().try_for_each(|moved| {
                let mut half = face;
                half.bounds[moved][axis] = min[axis].midpoint(max[axis]);
                self.add(half, halvings + 1, patches)
            });
        }
        let centre = min.midpoint(max);
        let to_edge = self.wiring.clearing(centre, [centre - middle, centre + middle]).distance;
        let spacing = middle * (to_edge / (NEAR_EDGE * middle)).clamp(f64::EPSILON, 1.0).cbrt();
        patches.push((face, permittivity(&face) * face.area() / spacing));
        Ok(())
    }
}

fn permittivity(face: &Face) -> f64 {
    face.sides.iter().filter_map(|side| side.permittivity()).sum()
}

impl Starts {
    /// For all the faces of one conductor. The error is another that touches it.
    pub fn new(wiring: &Wiring, conductor: u32, faces: &[Face]) -> Result<Self, u32> {
        let [min, max] = bounds_of(faces.iter().flat_map(|face| face.bounds));
        let guesser = Guesser { wiring, conductor, reach: min.distance(max) };
        let of_face = |&face: &Face| {
            let mut patches = Vec::new();
            guesser.add(face, 0, &mut patches).map(|()| patches)
        };
        let by_face: Vec<Result<Vec<(Face, f64)>, u32>> = faces.par_iter().map(of_face).collect();
        let mut patches = by_face.into_iter().collect::<Result<Vec<_>, u32>>()?.concat();
        let mut total = 0.0;
        for (_, charge) in &mut patches {
            total += *charge;
            *charge = total;
        }
        Ok(Self { patches })
    }

    /// The guess of the conductor's charge, where it is at 1 and all others at 0.
    pub fn charge(&self) -> f64 {
        self.patches.last().map_or(0.0, |patch| patch.1)
    }

    /// From three uniform numbers. The first chooses the patch.
    pub fn draw(&self, [share, s, t]: [f64; 3]) -> Start<'_> {
        let number = self.patches.partition_point(|patch| patch.1 < share * self.charge());
        let (face, up_to) = &self.patches[number];
        let before = number.checked_sub(1).map_or(0.0, |before| self.patches[before].1);
        let mut weight = permittivity(face) * face.area() * self.charge() / (up_to - before);
        let [mut point, max] = face.bounds;
        for (axis, uniform) in across(face.axis).into_iter().zip([s, t]) {
            // This makes the density grow towards a rim as the charge on a sheet does.
            point[axis] += (max[axis] - point[axis]) * uniform * uniform * (3.0 - 2.0 * uniform);
            weight *= 6.0 * uniform * (1.0 - uniform);
        }
        point[face.axis] += if face.sides[1].permittivity().is_some() { MARGIN } else { -MARGIN };
        Start { face, point, weight }
    }
}
