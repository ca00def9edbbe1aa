//! Where a solution is wanted: listed points, a slice, a volume or a surface.

use std::str::FromStr;
use std::sync::Arc;

use glam::{DVec3, Vec3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::handle::Scene;
use super::skin::Skin;
use crate::error::{Error, Result, bad, require};
use crate::geometry::mesh::is_usable;
use crate::limits;
use crate::math::{scattered, short};
use crate::pde::problem::Problem;

/// A query of this many points is sized up from a sample of this many.
const LEAST_ESTIMATED: usize = 1 << 16;
const ESTIMATE_POINTS: usize = 1024;

/// About how many points of a query lie in the domain, and the time to find them.
pub(crate) struct InsideEstimate {
    pub inside: usize,
    pub seconds: f64,
}

/// The points of a solve.
#[derive(Clone, Debug, PartialEq)]
pub struct Query(pub(crate) Places);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Places {
    Listed(Arc<[[f64; 3]]>),
    Lattice(Lattice),
    Surface(Arc<Skin>),
}

/// Cubic cells, sampled at their centres. x runs fastest, then y, then z.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lattice {
    /// The centre of the first cell.
    pub origin: [f64; 3],
    pub spacing: f64,
    pub counts: [usize; 3],
    /// The axis across a slice; `None` for a volume.
    pub across: Option<usize>,
}

/// A plane of constant x, y or z, parsed from `z=0.5` or `z=50%`.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    axis: usize,
    at: f64,
    is_share: bool,
}

impl FromStr for Slice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (axis, at) = text.split_once('=')?;
            let axis = ["x", "y", "z"].iter().position(|name| name.eq_ignore_ascii_case(axis.trim()))?;
            let (number, is_share) = at.trim().strip_suffix('%').map_or((at, false), |number| (number, true));
            Some(Self { axis, at: number.trim().parse().ok().filter(|at: &f64| at.abs() < 1e100)?, is_share })
        };
        parse().ok_or_else(|| bad!("`{text}` is no slice; write `z=0.5`, or `z=50%` of the bounding box"))
    }
}

impl Slice {
    /// Its axis, and its place on that in the mesh's units.
    pub(super) fn place_in(self, problem: &Problem) -> Result<(usize, f64)> {
        let [low, high] = problem.bounds.map(|corner| corner[self.axis]);
        let at = if self.is_share { low + (high - low) * (self.at / 100.0) } else { self.at };
        let name = ["x", "y", "z"][self.axis];
        let slack = 1e-9 * problem.diagonal();
        require!(
            !problem.is_bounded() || (low - slack..=high + slack).contains(&at),
            "the slice {name}={at} misses the mesh, which spans {name} from {} to {}",
            short(low, 7),
            short(high, 7)
        );
        Ok((self.axis, at))
    }
}

/// Describes a slice or a volume over a scene's bounding box.
#[derive(Clone, Debug, Default)]
pub struct Raster {
    pub(crate) slice: Option<Slice>,
    pub(crate) is_volume: bool,
    pub(crate) resolution: Vec<usize>,
    pub(crate) bounds: Vec<f64>,
}

impl Raster {
    /// The plane of a 2D scene.
    pub fn plane() -> Self {
        Self::default()
    }

    /// A plane through a 3D scene.
    pub fn slice(slice: Slice) -> Self {
        Self { slice: Some(slice), ..Self::default() }
    }

    /// A 3D grid.
    pub fn volume() -> Self {
        Self { is_volume: true, ..Self::default() }
    }

    /// Cells along the longest side, or along each side. By default 256, and 64 in a volume.
    pub fn resolution(self, counts: &[usize]) -> Self {
        Self { resolution: counts.into(), ..self }
    }

    /// The lowest corner and then the highest, along the raster's own axes or along all three.
    pub fn bounds(self, corners: &[f64]) -> Self {
        Self { bounds: corners.into(), ..self }
    }

    /// Lays the raster over a scene.
    pub fn over(&self, scene: &Scene) -> Result<Query> {
        let (problem, frame) = (&scene.problem, scene.problem.surface.frame);
        let view = problem.view().map(|corner| corner * frame.diagonal + frame.centre);
        let [mut min, mut max] = if problem.is_bounded() { problem.bounds } else { view };
        let across = match (self.is_volume, self.slice, scene.dimension()) {
            (true, _, 2) => return Err(bad!("a 2D scene has no volume; leave `--volume` out")),
            (true, ..) => None,
            (_, Some(Slice { axis: 0 | 1, .. }), 2) => {
                return Err(bad!("a 2D scene needs no slice; leave `--slice` out"));
            }
            (_, _, 2) => Some((2, 0.0)),
            (_, None, _) => {
                return Err(bad!("a 3D scene needs a place to solve: `--slice z=50%`, `--points FILE` or `--volume`"));
            }
            (_, Some(slice), _) => Some(slice.place_in(problem)?),
        };
        let axes: Vec<usize> = (0..3).filter(|&axis| across.is_none_or(|across| across.0 != axis)).collect();
        if !self.bounds.is_empty() {
            let given = if self.bounds.len() == 6 { vec![0, 1, 2] } else { axes.clone() };
            require!(
                self.bounds.len() == 2 * given.len(),
                "bounds take {} numbers: the lowest corner, then the highest",
                2 * axes.len()
            );
            given
                .iter()
                .enumerate()
                .for_each(|(i, &axis)| (min[axis], max[axis]) = (self.bounds[i], self.bounds[given.len() + i]));
            let is_box = is_usable(min) && is_usable(max) && axes.iter().all(|&axis| min[axis] < max[axis]);
            require!(is_box, "bounds must be finite, with the lowest corner first, as in x0,y0,x1,y1");
        }
        let (extent, mut counts) = (max - min, [1; 3]);
        let default = [if self.is_volume { 64 } else { 256 }];
        let wanted = if self.resolution.is_empty() { &default[..] } else { &self.resolution };
        require!(
            !wanted.contains(&0) && [1, axes.len()].contains(&wanted.len()),
            "res takes 1 or {} whole numbers above 0",
            axes.len()
        );
        let spacing = axes
            .iter()
            .zip(wanted.iter().cycle())
            .map(|(&axis, &count)| extent[axis] / count as f64)
            .fold(0.0, f64::max);
        require!(spacing > 0.0, "the mesh has no extent in this plane; give `--bounds`");
        for (i, &axis) in axes.iter().enumerate() {
            counts[axis] =
                if wanted.len() > 1 { wanted[i] } else { (extent[axis] / spacing - 1e-9).ceil().max(1.0) as usize };
        }
        let total: f64 = counts.iter().map(|&count| count as f64).product();
        require!(
            total <= limits::POINTS as f64,
            "that makes {total} cells; the limit is {}. Lower `--res`",
            limits::POINTS
        );
        let mut origin = 0.5 * (min + max - spacing * (DVec3::from(counts.map(|count| count as f64)) - 1.0));
        across.into_iter().for_each(|(axis, at)| origin[axis] = at);
        Ok(Query(Places::Lattice(Lattice {
            origin: origin.into(),
            spacing,
            counts,
            across: across.map(|across| across.0),
        })))
    }
}

impl Lattice {
    /// The axes of a slice's columns and rows.
    pub fn plane_axes(&self) -> Option<[usize; 2]> {
        self.across.map(|across| [[1, 2], [0, 2], [0, 1]][across])
    }
}

impl Query {
    /// Listed points, in the mesh's units. In 2D, z is ignored.
    pub fn points(points: &[[f64; 3]]) -> Result<Self> {
        require!(
            (1..=limits::POINTS).contains(&points.len()),
            "there are {} points; give from 1 to {}",
            points.len(),
            limits::POINTS
        );
        match points.iter().position(|&point| !is_usable(point.into())) {
            Some(index) => Err(bad!("point {index} is not finite: {:?}", points[index])),
            None => Ok(Self(Places::Listed(points.into()))),
        }
    }

    /// How many points there are.
    pub fn count(&self) -> usize {
        self.shape().iter().product()
    }

    /// `[points]` for a list or a surface, `[rows, columns]` for a slice, and `[z, y, x]` for a volume. Every axis
    /// rises.
    pub fn shape(&self) -> Vec<usize> {
        match &self.0 {
            Places::Listed(points) => vec![points.len()],
            Places::Surface(skin) => vec![skin.points.len()],
            Places::Lattice(lattice) => {
                (0..3).rev().filter(|&axis| lattice.across != Some(axis)).map(|axis| lattice.counts[axis]).collect()
            }
        }
    }

    /// One of the points.
    pub fn point(&self, index: usize) -> [f64; 3] {
        match &self.0 {
            Places::Listed(points) => points[index],
            Places::Surface(skin) => skin.points[index],
            Places::Lattice(Lattice { origin, spacing, counts: [nx, ny, _], .. }) => {
                let cell = [index % nx, index / nx % ny, index / nx / ny];
                [0, 1, 2].map(|axis| origin[axis] + spacing * cell[axis] as f64)
            }
        }
    }

    /// The triangles of a surface, by the numbers of their points. In 2D they are segments, with the second end
    /// repeated. Other queries have none.
    pub fn cells(&self) -> &[[u32; 3]] {
        self.skin().map_or(&[], |skin| &skin.cells)
    }

    /// Where a point is solved.
    pub(crate) fn probe(&self, index: usize) -> DVec3 {
        self.skin().map_or_else(|| self.point(index), |skin| skin.probes[index]).into()
    }

    pub(crate) fn skin(&self) -> Option<&Skin> {
        if let Places::Surface(skin) = &self.0 { Some(skin) } else { None }
    }

    pub(crate) fn lattice(&self) -> Option<&Lattice> {
        if let Places::Lattice(lattice) = &self.0 { Some(lattice) } else { None }
    }

    fn place_inside(&self, scene: &Scene, index: usize) -> Option<Vec3> {
        let point = scene.problem.to_unit(self.probe(index)).clamp_length_max(1e12);
        scene.problem.admit(point).map(|point| point.as_vec3())
    }

    /// What [`inside`](Self::inside) would find and take, from a sample. `None` if there are too few points to matter.
    pub(crate) fn estimate_inside(&self, scene: &Scene) -> Option<InsideEstimate> {
        let count = self.count();
        if count < LEAST_ESTIMATED {
            return None;
        }
        let began = std::time::Instant::now();
        let sample = scattered(count).take(ESTIMATE_POINTS);
        let found = sample.filter(|&index| self.place_inside(scene, index).is_some()).count();
        let scale = count as f64 / ESTIMATE_POINTS as f64;
        let seconds = began.elapsed().as_secs_f64() * scale / rayon::current_num_threads() as f64;
        Some(InsideEstimate { inside: (found as f64 * scale) as usize, seconds })
    }

    /// The numbers of the points that lie in the domain, and their places in the unit frame.
    pub(crate) fn inside(&self, scene: &Scene) -> Result<Vec<(u32, Vec3)>> {
        let place = |index: usize| Some((index as u32, self.place_inside(scene, index)?));
        let inside: Vec<_> = (0..self.count()).into_par_iter().with_min_len(256).filter_map(place).collect();
        require!(
            !inside.is_empty() || self.lattice().is_none(),
            "the slice or volume misses the domain: none of its {} cells is inside",
            self.count()
        );
        Ok(inside)
    }
}
