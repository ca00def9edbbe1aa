//! A problem's values at points spread evenly over its boundary and its domain.

use glam::{DVec3, Vec3};

use super::problem::Problem;
use super::value::Samples;
use crate::geometry::frame::bounds_of;
use crate::math::random::{Key, Stream};

/// Points on the whole boundary, and at least on each entry.
const BOUNDARY_POINTS: f64 = 8192.0;
const LEAST_ENTRY_POINTS: usize = 64;
/// Points in the domain, for a source that is a function.
const SOURCE_POINTS: usize = 8192;
/// Points lie this far to either side of their element in turn, to meet both sides of a sheet.
const SIDE_STEP: f64 = 1e-4;

pub struct Survey {
    pub patches: Vec<EntrySurvey>,
    /// By channel. Empty unless the source is a function.
    pub source: Vec<Vec<f64>>,
}

/// The part of the boundary on which one entry holds.
pub struct EntrySurvey {
    pub entry: usize,
    /// Its area or length, in the unit frame.
    pub measure: f64,
    /// In the user's frame.
    pub bounds: [DVec3; 2],
    /// By channel. Empty if they cannot be had; the walks then report why.
    pub values: Vec<Vec<f64>>,
}

impl Survey {
    pub fn of(problem: &Problem) -> Self {
        let mut elements: Vec<Vec<u32>> = vec![Vec::new(); problem.spec.boundaries.len()];
        (0..).zip(&problem.conditions).for_each(|(element, &entry)| elements[entry as usize].push(element));
        let count = problem.conditions.len();
        let measures: Vec<f64> = (0..count).map(|element| problem.surface.element(element).measure()).collect();
        let spacing = measures.iter().sum::<f64>() / BOUNDARY_POINTS;
        let used = elements.iter().enumerate().filter(|(_, elements)| !elements.is_empty());
        let patches =
            used.map(|(entry, elements)| EntrySurvey::of(problem, entry, elements, &measures, spacing)).collect();

        let mut samples = Samples::default();
        let source_points = || problem.interior_points(SOURCE_POINTS, 0).into_iter();
        let has_values = problem.has_source_function() && problem.source_values(source_points(), &mut samples).is_ok();
        Self { patches, source: if has_values { samples.values } else { Vec::new() } }
    }

    /// A few sums of the functions' values, which change with nearly any edit of one. Empty if there is no function.
    pub fn sketch(&self, problem: &Problem) -> Sketch {
        let is_function = |patch: &&EntrySurvey| problem.spec.boundaries[patch.entry].value.is_function();
        let columns = self.patches.iter().filter(is_function).flat_map(|patch| &patch.values).chain(&self.source);
        let sums = |values: &Vec<f64>| {
            let mut random = Stream::new(Key(0));
            let weighted = values.iter().map(|value| value * f64::from(1.0 + random.uniform())).sum();
            [weighted, values.iter().map(|value| value.abs()).sum()]
        };
        Sketch(columns.map(sums).collect())
    }
}

impl EntrySurvey {
    fn of(problem: &Problem, entry: usize, elements: &[u32], measures: &[f64], spacing: f64) -> Self {
        let surface = &problem.surface;
        let measure: f64 = elements.iter().map(|&element| measures[element as usize]).sum();
        let count = ((measure / spacing) as usize).max(LEAST_ENTRY_POINTS);
        let mut points: Vec<(u32, Vec3)> = Vec::with_capacity(count);
        let mut passed = 0.0;
        for &element in elements {
            passed += measures[element as usize];
            let due = (passed / measure * count as f64).round() as usize;
            let first = points.len();
            points.extend((first..due).map(|index| (element, point_on(problem, element, index))));
        }
        let mut samples = Samples::default();
        let has_values = problem.boundary_values(entry as u32, points.into_iter(), &mut samples).is_ok();
        let corners = elements.iter().flat_map(|&element| surface.element(element as usize).corners);
        Self {
            entry,
            measure,
            bounds: bounds_of(corners).map(|corner| corner * surface.frame.diagonal + surface.frame.centre),
            values: if has_values { samples.values } else { Vec::new() },
        }
    }
}

/// Successive indices spread evenly over an element, by a Kronecker sequence.
pub fn point_on(problem: &Problem, element: u32, index: usize) -> Vec3 {
    let element = problem.surface.element(element as usize);
    let [u, v] = [0.754_877_666_2, 0.569_840_291].map(|step: f64| (0.5 + step * index as f64).fract());
    let [u, v] = match element.dimension {
        2 => [u, 0.0],
        _ if u + v > 1.0 => [1.0 - u, 1.0 - v],
        _ => [u, v],
    };
    let side = if index.is_multiple_of(2) { SIDE_STEP } else { -SIDE_STEP };
    (element.at([1.0 - u - v, u, v]) + side * element.area_normal().normalize_or_zero()).as_vec3()
}

/// For each function and channel, a weighted sum of its values and the sum of their sizes. States store it.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Sketch(Vec<[f64; 2]>);

impl Sketch {
    /// Sums that differ by this share are those of one function on two machines.
    const ROUNDING: f64 = 1e-9;

    /// A state of version 1 has no sketch, and contradicts none.
    pub fn contradicts(&self, other: &Self) -> bool {
        let differs = |(a, b): (&[f64; 2], &[f64; 2])| (a[0] - b[0]).abs() > Self::ROUNDING * a[1].max(b[1]);
        self.0.iter().zip(&other.0).any(differs)
    }
}
