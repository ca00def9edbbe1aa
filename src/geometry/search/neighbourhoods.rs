//! Spares steps near walls their searches. Each cell of a grid remembers its *neighbourhood*: the mirror box around it,
//! or else the walls nearby. A neighbourhood is found when a walk first comes, and depends on its cell alone.

use std::sync::OnceLock;

use glam::Vec3;

use super::dense::DenseGrid;
use super::mirror_box::MirrorBox;
use super::packet::{Packed, SKIN};
use super::queries::{Patch, Queries};
use super::walls::Walls;
use crate::math::simd::{prefetch, vectorized};

/// In 2D and in 3D. More would not stay in the cache.
const CELLS: [usize; 2] = [1 << 12, 1 << 13];
/// A mirror box or a patch is kept if it reaches this many times as far as its cell.
const LEAST_REACH: f32 = 1.5;

pub struct Neighbourhood {
    /// A point of the domain, in or near the cell.
    pub centre: Vec3,
    /// Its reach is 0 if there is none.
    pub mirror_box: MirrorBox,
    pub patch: Option<Box<Patch>>,
    /// The patch's, or 0.
    pub patch_reach: f32,
    /// From the centre to the nearest silhouette or Dirichlet wall.
    pub to_silhouette: f32,
}

/// It fills one line of the cache.
#[repr(align(64))]
struct Slot(OnceLock<Neighbourhood>);
const _: () = assert!(size_of::<Slot>() == 64);

pub struct NeighbourhoodCache {
    grid: DenseGrid,
    cells: Vec<Slot>,
    pub cell_radius: f32,
    /// Only walks that are this near to a wall need a patch.
    near_wall: f32,
}

impl NeighbourhoodCache {
    pub fn new(view: [Vec3; 2], dimension: usize, near_wall: f32) -> Self {
        let grid = DenseGrid::new(view, CELLS[dimension - 2]);
        let cells = (0..grid.cells()).map(|_| Slot(OnceLock::new())).collect();
        Self { grid, cells, cell_radius: grid.cell_radius(), near_wall }
    }

    #[inline(always)]
    pub fn cell_of(&self, point: Vec3) -> u32 {
        self.grid.number_of(self.grid.cell_of(point)) as u32
    }

    #[inline(always)]
    pub fn prefetch(&self, cell: u32) {
        prefetch(&self.cells[cell as usize]);
    }

    /// That of a cell, which holds this point.
    #[inline(always)]
    pub fn at(&self, cell: u32, point: Vec3, walls: &Walls, absorbing: &Packed) -> &Neighbourhood {
        self.cells[cell as usize]
            .0
            .get_or_init(|| self.find(self.grid.centre_of(self.grid.cell_of(point)), walls, absorbing))
    }

    #[inline(never)]
    fn find(&self, middle: Vec3, walls: &Walls, absorbing: &Packed) -> Neighbourhood {
        let nearest = |set: &Packed, point: Vec3| vectorized!(simd => set.nearest(simd, point));
        let mut centre = if walls.packed.dimension == 2 { middle.with_z(0.0) } else { middle };
        // The middle of a cell need not be in a thin plate, so it is brought to the front of its nearest wall.
        let (from_middle, wall) = nearest(&walls.packed, centre);
        let plane = walls.plane(walls.facing(wall, centre), centre);
        centre += (SKIN - plane.height).max(0.0) * plane.normal;

        let (distance, wall) = nearest(&walls.packed, centre);
        let wall = walls.facing(wall, centre);
        let to_absorbing = nearest(absorbing, centre).0.min(1.0);
        let to_silhouette = vectorized!(simd => Queries::new(simd, walls).silhouette_distance(centre, to_absorbing));
        let least = LEAST_REACH * self.cell_radius;
        let has_mirror_box = to_silhouette >= least && walls.plane(wall, centre).height > 0.0;
        let mirror_box = has_mirror_box
            .then(|| vectorized!(simd => MirrorBox::around(Queries::new(simd, walls), centre, (distance, wall), to_silhouette)));
        let patch = (from_middle < self.near_wall + self.cell_radius).then(|| Patch::around(walls, centre));
        let patch = patch.filter(|patch| patch.reach >= least);
        Neighbourhood {
            centre,
            mirror_box: mirror_box
                .filter(|mirror_box| mirror_box.reach >= least && !mirror_box.pairs().is_empty())
                .unwrap_or(MirrorBox::NONE),
            patch_reach: patch.as_ref().map_or(0.0, |patch| patch.reach),
            patch: patch.map(Box::new),
            to_silhouette,
        }
    }
}
