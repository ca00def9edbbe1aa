//! Where two Dirichlet entries touch. If their values differ there, the flow between them is infinite.

use glam::DVec3;

use super::cover::{ElementPiece, NARROWEST};
use crate::error::Result;
use crate::geometry::polygon;
use crate::math::show_point;
use crate::pde::problem::Problem;
use crate::pde::value::Samples;

/// Another entry lies within this distance of a sliver's centre.
const NEAR: f64 = 3.0 * NARROWEST;
/// Values differ if they do so by this share of the problem's span, and of their size.
const SPAN_SHARE: f64 = 1e-4;
const SIZE_SHARE: f64 = 1e-9;
/// In 3D, entries that meet along less than this meet in a point, through which a finite flow goes.
const LEAST_LENGTH: f64 = 20.0 * NARROWEST;

#[derive(Clone, Copy)]
pub struct Junction {
    /// The two elements, and the point of each that is nearest to the other.
    pub elements: [usize; 2],
    pub points: [DVec3; 2],
}

/// A junction at which the values differ.
pub struct Jump {
    pub junction: Junction,
    /// The flow into the domain: infinite with its sign, or NaN if it has both signs.
    pub flow: f64,
}

impl Junction {
    pub fn at(problem: &Problem, sliver: &ElementPiece) -> Option<Self> {
        let surface = &problem.surface;
        let centre = polygon::centre(&sliver.corners);
        let foot = |element: usize, from: DVec3| surface.element(element).at(surface.element(element).closest(from));
        let mut others = Vec::new();
        surface.each_touching(centre, NEAR, &mut |element| others.push(element));
        others.retain(|&other| {
            problem.is_dirichlet(other)
                && problem.entry_of(other) != problem.entry_of(sliver.element)
                && problem.bodies.of_element(other) == problem.bodies.of_element(sliver.element)
        });
        let distance = |&other: &usize| foot(other, centre).distance(centre);
        let other = others.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let own = foot(sliver.element, foot(other, centre));
        Some(Self { elements: [sliver.element, other], points: [own, foot(other, own)] })
    }

    /// The other entry's name and the place, for messages.
    pub fn describe(&self, problem: &Problem) -> String {
        let names = problem.spec.entry_names();
        let other = problem.entry_of(self.elements[1]).map_or("", |entry| &names[entry]);
        let step = 10f64.powf((NEAR * problem.diagonal()).log10().ceil());
        let place = (problem.surface.frame.to_user(self.points[0].as_vec3()) / step).round() * step;
        format!("`{other}` at {}", show_point(place, problem.dimension()))
    }

    /// Whether a baffle or a resistance ends here, so that `u` may jump.
    fn is_parted(&self, problem: &Problem) -> bool {
        let mut is_parted = false;
        problem.faces().each_touching(self.points[0], NEAR, &mut |face| {
            let is_baffle = problem.surface.twins.contains_key(&(face as u32)) && !problem.is_dirichlet(face);
            is_parted |= is_baffle || problem.media.as_ref().is_some_and(|media| media.resistances[face] > 0.0);
        });
        is_parted
    }

    fn values(&self, problem: &Problem) -> Result<[f64; 2]> {
        let mut values = [0.0; 2];
        let mut samples = Samples::default();
        for (side, value) in values.iter_mut().enumerate() {
            let element = self.elements[side];
            let place = (element as u32, self.points[side].as_vec3());
            problem.boundary_values(problem.conditions[element], [place].into_iter(), &mut samples)?;
            *value = samples.values[0][0];
        }
        Ok(values)
    }
}

/// Among the slivers of one entry, in a problem whose values span about so much.
pub fn find_jump(problem: &Problem, slivers: &[ElementPiece], span: f64) -> Result<Option<Jump>> {
    let mut first = None;
    // Where the entry is the higher, and where it is the lower.
    let mut lengths = [0.0; 2];
    for sliver in slivers {
        let Some(junction) = Junction::at(problem, sliver).filter(|own| !own.is_parted(problem)) else { continue };
        let [own, other] = junction.values(problem)?;
        if (own - other).abs() > SPAN_SHARE * span + SIZE_SHARE * own.abs() {
            first.get_or_insert(junction);
            lengths[usize::from(own < other)] += polygon::measure(&sliver.corners) / NARROWEST;
        }
    }
    let least = if problem.dimension() == 3 { LEAST_LENGTH } else { 0.0 };
    let flow = match lengths.map(|length| length > least) {
        [false, false] => return Ok(None),
        [true, false] => f64::INFINITY,
        [false, true] => f64::NEG_INFINITY,
        [true, true] => f64::NAN,
    };
    Ok(first.map(|junction| Jump { junction, flow }))
}
