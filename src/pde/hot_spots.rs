//! Finds where the source is concentrated, and how far it reaches.

use std::collections::BTreeMap;

use glam::{DVec3, Vec3};

use super::problem::Problem;
use super::value::Value;
use crate::error::{Result, bad};
use crate::geometry::frame::bounds_of;
use crate::geometry::search::cells::Cube;

/// A hot spot is where the source exceeds this share of its peak.
const HOT: f64 = 2e-3;
/// Hot spots that fill more than this share of the view are found well enough without help.
const SMALL: f64 = 0.04;
const MOST_SPOTS: usize = 16;
const MOST_CELLS: usize = 512;
const DEEPEST: u32 = 17;

/// The source's bound over a box of the unit frame.
fn peak(problem: &Problem, source: &Value, corners: [DVec3; 2]) -> Option<f64> {
    let frame = problem.surface.frame;
    source.peak(corners.map(|corner| corner * frame.diagonal + frame.centre))
}

fn cube(problem: &Problem, half: f64) -> [DVec3; 2] {
    let corner = DVec3::new(half, half, if problem.dimension() == 3 { half } else { 0.0 });
    [-corner, corner]
}

/// The radius of a sphere outside of which there is neither boundary nor source.
pub fn reach(problem: &Problem) -> Result<f64> {
    let least = problem.point_sources.iter().fold(0.5, |reach, source| source.0.length().max(reach));
    if problem.is_bounded() || problem.spec.source.is_zero() || problem.spec.screening > 0.0 {
        return Ok(least);
    }
    let source = &problem.spec.source;
    let beyond = |half: f64| {
        let sides = (0..problem.dimension()).flat_map(|axis| [(axis, 0), (axis, 1)]);
        sides
            .map(|(axis, end)| {
                let mut slab = cube(problem, 1e6);
                slab[end][axis] = if end == 0 { half } else { -half };
                peak(problem, source, slab).unwrap_or(f64::INFINITY)
            })
            .fold(0.0, f64::max)
    };
    let vanishes = |&half: &f64| beyond(half) <= 1e-9 * strongest(problem, source, cube(problem, half));
    let half = (0..20).map(|step| 0.3 * 1.5f64.powi(step)).find(vanishes).ok_or_else(|| {
        bad!("on an unbounded domain the source must vanish far away. Cut it off, as in `if(hypot(x, y) < 5, f, 0)`, or add screening")
    })?;
    Ok(least.max(half * (problem.dimension() as f64).sqrt()))
}

fn corners_of(cell: Cube, [min, max]: [DVec3; 2]) -> [DVec3; 2] {
    [cell.at, cell.at + 1].map(|at| min + (max - min) * at.as_dvec3() / f64::from(1 << cell.depth))
}

fn children(problem: &Problem, source: &Value, cells: &[Cube], root: [DVec3; 2]) -> Vec<(f64, Cube)> {
    let all = cells.iter().flat_map(|cell| cell.children(problem.dimension()));
    all.map(|cell| (peak(problem, source, corners_of(cell, root)).unwrap_or(0.0), cell)).collect()
}

/// The greatest magnitude, by following the cells with the highest bounds down.
fn strongest(problem: &Problem, source: &Value, root: [DVec3; 2]) -> f64 {
    let mut cells = vec![Cube::default()];
    for _ in 0..DEEPEST {
        let mut ranked = children(problem, source, &cells, root);
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        cells = ranked.into_iter().take(32).map(|(_, cell)| cell).collect();
    }
    let at_centre = |&cell: &Cube| peak(problem, source, [0.5 * corners_of(cell, root).iter().sum::<DVec3>(); 2]);
    cells.iter().filter_map(at_centre).filter(|value| value.is_finite()).fold(0.0, f64::max)
}

/// About the greatest magnitude of the media's own sources, each over its conductivity.
pub fn peak_of_media(problem: &Problem) -> f64 {
    let frame = problem.surface.frame;
    let view = problem.view().map(|corner| corner * frame.diagonal + frame.centre);
    let media = problem.media.iter().flat_map(|media| &media.list);
    let peaks = media.filter_map(|medium| Some(medium.source.peak(view)? / medium.conductivity));
    peaks.filter(|peak| peak.is_finite()).fold(0.0, f64::max)
}

/// Disjoint boxes around a source's peaks, if they are small, and the height of the highest.
pub fn find(problem: &Problem, source: &Value) -> (Vec<[Vec3; 2]>, f64) {
    if let Some(constant) = source.constants(source.channels()) {
        return (Vec::new(), constant.into_iter().map(f64::abs).fold(0.0, f64::max));
    }
    let root = if problem.is_bounded() { problem.view() } else { cube(problem, problem.reach.max(0.75)) };
    let (highest, mut cells) = (strongest(problem, source, root), vec![Cube::default()]);
    while highest > 0.0 && cells.len() <= MOST_CELLS && cells.first().is_some_and(|cell| cell.depth < DEEPEST) {
        let hot = children(problem, source, &cells, root).into_iter().filter(|(bound, _)| *bound > HOT * highest);
        cells = hot.map(|(_, cell)| cell).collect();
    }
    let group = |coarser: u32| {
        let mut boxes: BTreeMap<[u32; 3], [DVec3; 2]> = BTreeMap::new();
        for &cell in &cells {
            let corners = corners_of(cell, root);
            let joined = boxes.entry((cell.at >> coarser).into()).or_insert(corners);
            *joined = bounds_of([joined[0], joined[1], corners[0], corners[1]]);
        }
        boxes.into_values().collect::<Vec<_>>()
    };
    let spots = (0..=DEEPEST).map(group).find(|spots| spots.len() <= MOST_SPOTS).unwrap_or_default();
    let volume = |[min, max]: &[DVec3; 2]| (*max - *min).to_array()[..problem.dimension()].iter().product::<f64>();
    let is_small = spots.iter().map(volume).sum::<f64>() < SMALL * volume(&root);
    (spots.into_iter().filter(|_| is_small).map(|spot| spot.map(|corner| corner.as_vec3())).collect(), highest)
}

impl Problem {
    /// Those of the scene's source, and those of each material's own.
    pub fn all_hot_spots(&self) -> Vec<[DVec3; 2]> {
        let of_media = self.media.iter().flat_map(|media| &media.list).flat_map(|medium| find(self, &medium.source).0);
        self.hot_spots.iter().copied().chain(of_media).map(|spot| spot.map(DVec3::from)).collect()
    }
}
