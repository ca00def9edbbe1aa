//! The edges that a step's box must keep clear of.
//!
//! Around a line along an axis lie four quadrants, and between them four half-planes. A box may hold the line if the
//! coordinates still move independently there: where a face goes straight on, where contacts end on a flat wall, and in
//! an inside corner between walls.

use std::f64::consts::FRAC_2_PI;

use glam::DVec3;
use rayon::prelude::*;

use super::face::{Face, Side, across};

/// A walk that is moved onto an edge has a bias of at most about this share of the change in `u` around that edge.
pub const EDGE_BIAS: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub axis: usize,
    pub bounds: [DVec3; 2],
    /// Anticlockwise, from the one in which both other coordinates are higher.
    pub quadrants: [Side; 4],
    /// A walk counts as on it once it is within this share of the distance to all else.
    pub nearness: f64,
}

impl Edge {
    pub fn conductor(&self) -> Option<u32> {
        self.quadrants.iter().find_map(|side| side.conductor())
    }
}

/// What is seen from a quadrant, across one of its half-planes.
#[derive(Clone, Copy, PartialEq)]
struct View {
    own: Side,
    behind: Side,
}

/// By quadrant: its views clockwise and anticlockwise. Half-plane `i` lies clockwise of quadrant `i`.
type Views = [[Option<View>; 2]; 4];

/// One end of a side of a face.
struct SideEnd {
    /// The axis of its line, and the bits of the two other coordinates.
    line: (usize, [u64; 2]),
    along: f64,
    begins: bool,
    half_plane: usize,
    /// Clockwise and anticlockwise of that.
    sides: [Side; 2],
}

fn side_ends(face: &Face) -> impl Iterator<Item = SideEnd> {
    let [below, above] = face.sides;
    let ends = across(face.axis).into_iter().flat_map(|axis| [0, 1, 2, 3].map(|which| (axis, which / 2, which % 2)));
    ends.map(move |(axis, corner, end)| {
        // From its lower side, a face stretches up along the axis that is neither its own nor the line's.
        let half_plane = usize::from(across(axis)[0] == face.axis) + 2 * corner;
        SideEnd {
            line: (axis, across(axis).map(|other| face.bounds[corner][other].to_bits())),
            along: face.bounds[end][axis],
            begins: end == 0,
            half_plane,
            sides: if half_plane == 0 || half_plane == 3 { [below, above] } else { [above, below] },
        }
    })
}

/// The quadrant that lies next to one, clockwise or anticlockwise.
fn next(quadrant: usize, turn: usize) -> usize {
    (quadrant + 3 + 2 * turn) % 4
}

fn is_harmless(views: &Views) -> bool {
    let wall = |quadrant: usize, turn: usize| {
        views[quadrant][turn].map(|view| view.behind).filter(|behind| behind.permittivity().is_none())
    };
    (0..4).flat_map(|quadrant| [(quadrant, 0), (quadrant, 1)]).all(|(quadrant, turn)| {
        let back = 1 - turn;
        let Some(view) = views[quadrant][turn] else { return true };
        // The view of the same side of the same plane, beyond the line.
        let straight_on = views[next(quadrant, back)][back];
        match wall(quadrant, turn) {
            Some(own) => wall(quadrant, back).is_some() || straight_on.is_some_and(|other| other.behind == own),
            None if wall(quadrant, back).is_some() => wall(next(quadrant, turn), turn).is_some(),
            None => views[quadrant][back].is_none() && straight_on == Some(view),
        }
    })
}

/// A quadrant that has no face of its own is that beside it. At a conductor, only the conductor counts.
fn quadrants(views: &Views) -> [Side; 4] {
    let mut sides = views.map(|own| own.iter().flatten().next().map(|view| view.own));
    for (quadrant, turn) in (0..4).flat_map(|quadrant| [(quadrant, 0), (quadrant, 1)]) {
        let Some(view) = views[quadrant][turn] else { continue };
        if view.behind.conductor().is_some() {
            return [view.behind; 4];
        }
        sides[next(quadrant, turn)].get_or_insert(view.behind);
    }
    std::array::from_fn(|quadrant| (0..4).find_map(|on| sides[(quadrant + on) % 4]).unwrap_or(Side::Insulation))
}

/// Near an edge, `u` changes as the distance to the power λ, and a walk forgets its direction at the same rate. So
/// moving it onto the edge from a share `s` of the way has a bias of about `s^2λ`.
fn nearness(quadrants: [Side; 4]) -> f64 {
    let [a, b, c, d] = quadrants.map(|side| side.permittivity().unwrap_or(0.0));
    let cosine = (a * c - b * d).abs() / ((a + b) * (b + c) * (c + d) * (d + a)).sqrt();
    let power = FRAC_2_PI * cosine.acos();
    if power > 0.0 { EDGE_BIAS.powf(0.5 / power) } else { 0.0 }
}

/// The ends must be those of one line, in rising order, and each side must end before the next begins.
fn edges_of_line(ends: &[SideEnd]) -> Vec<Edge> {
    let (axis, others) = ends[0].line;
    let point = |along: f64| {
        let mut point = DVec3::splat(along);
        across(axis).into_iter().zip(others).for_each(|(other, bits)| point[other] = f64::from_bits(bits));
        point
    };
    let mut views = Views::default();
    let mut edges: Vec<Edge> = Vec::new();
    for pair in ends.windows(2) {
        let SideEnd { along, begins, half_plane, sides: [before, after], .. } = pair[0];
        for (quadrant, turn, own, behind) in [(next(half_plane, 0), 1, before, after), (half_plane, 0, after, before)] {
            if own.permittivity().is_some() {
                views[quadrant][turn] = begins.then_some(View { own, behind });
            }
        }
        if pair[1].along == along || is_harmless(&views) {
            continue;
        }
        let bounds = [point(along), point(pair[1].along)];
        let quadrants = quadrants(&views);
        match edges.last_mut() {
            Some(last) if last.bounds[1] == bounds[0] && last.quadrants == quadrants => last.bounds[1] = bounds[1],
            _ => edges.push(Edge { axis, bounds, quadrants, nearness: nearness(quadrants) }),
        }
    }
    edges
}

pub fn edges(faces: &[Face]) -> Vec<Edge> {
    let mut ends: Vec<SideEnd> = faces.par_iter().flat_map_iter(side_ends).collect();
    ends.par_sort_unstable_by(|a, b| {
        a.line.cmp(&b.line).then(a.along.total_cmp(&b.along)).then(a.begins.cmp(&b.begins))
    });
    ends.par_chunk_by(|a, b| a.line == b.line).flat_map_iter(edges_of_line).collect()
}
