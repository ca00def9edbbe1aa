//! Divides a host into triangles that no stroke crosses, by a constrained Delaunay triangulation with exact predicates.

use glam::DVec3;
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::host::{CutLine, Host};
use crate::geometry::frame::bounds_of;
use crate::geometry::repair::stitch::{Clusters, share_along};
use crate::geometry::tree::Tree;
use crate::limits;

/// A line that rounding has made cross another is led around its end, at most this many times.
const MOST_SPLITS: usize = 8;

type Triangulation2d = ConstrainedDelaunayTriangulation<Point2<f64>>;

/// The pieces of one element. Its own corners are the first points.
pub struct Division {
    pub points: Vec<DVec3>,
    pub elements: Vec<[u32; 3]>,
}

/// The points on a host, none within the tolerance of another.
struct Drawing<'a> {
    host: &'a Host,
    points: Vec<DVec3>,
    /// By point: a bit for each border that it lies on.
    borders: Vec<u8>,
    clusters: Clusters,
}

impl<'a> Drawing<'a> {
    fn new(host: &'a Host) -> Self {
        let mut clusters = Clusters::new(host.tolerance);
        (0..).zip(host.corners).for_each(|(number, corner)| _ = clusters.merge(corner, number));
        Self { host, points: host.corners.to_vec(), borders: vec![0b101, 0b011, 0b110], clusters }
    }

    /// A point near a border is put on it. Gives its number.
    fn add(&mut self, mut point: DVec3) -> u32 {
        let depths = (0..3).map(|border| (self.host.depth(border, point), border));
        let (depth, border) = depths.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let is_on_border = depth <= self.host.tolerance;
        if is_on_border {
            let [from, to] = self.host.border(border);
            point = from.lerp(to, ((point - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0));
        }
        let number = self.clusters.merge(point, self.points.len() as u32);
        if number as usize == self.points.len() {
            self.points.push(point);
            self.borders.push(u8::from(is_on_border) << border);
        }
        number
    }

    fn ends(&self, line: [u32; 2]) -> CutLine {
        line.map(|end| self.points[end as usize])
    }

    /// False if there are too many.
    fn add_crossings(&mut self, lines: &[[u32; 2]]) -> bool {
        let strokes: Vec<CutLine> = lines.iter().map(|&line| self.ends(line)).collect();
        let tree = Tree::new(strokes.len(), |line| bounds_of(strokes[line]));
        for (number, &stroke) in strokes.iter().enumerate() {
            tree.each_along(stroke, 0.0, &mut |other| {
                if other > number
                    && let Some(point) = crossing(stroke, strokes[other], self.host.normal, self.host.tolerance)
                {
                    self.add(point);
                }
            });
            if self.points.len() > limits::CUTS {
                return false;
            }
        }
        true
    }

    /// The links from point to point along each line.
    fn links(&self, lines: &[[u32; 2]]) -> Vec<[u32; 2]> {
        let tree = Tree::new(self.points.len(), |point| [self.points[point]; 2]);
        let mut links = Vec::new();
        let mut link_up = |[from, to]: [u32; 2], mut between: Vec<(f64, u32)>| {
            between.sort_by(|a, b| a.0.total_cmp(&b.0));
            let chain: Vec<u32> =
                [from].into_iter().chain(between.into_iter().map(|stop| stop.1)).chain([to]).collect();
            links.extend(chain.windows(2).map(|pair| [pair[0], pair[1]]));
        };
        for border in 0..3 {
            let start = self.host.corners[border as usize];
            let own = (3..self.points.len()).filter(|&point| self.borders[point] >> border & 1 == 1);
            link_up([border, (border + 1) % 3], own.map(|at| (self.points[at].distance(start), at as u32)).collect());
        }
        for &line in lines {
            let mut between = Vec::new();
            tree.each_along(self.ends(line), self.host.tolerance, &mut |point| {
                let share = share_along(self.ends(line), self.points[point], self.host.tolerance);
                between.extend(share.filter(|_| !line.contains(&(point as u32))).map(|share| (share, point as u32)));
            });
            link_up(line, between);
        }
        links
    }

    fn share_a_border(&self, points: &[u32]) -> bool {
        points.iter().fold(u8::MAX, |common, &point| common & self.borders[point as usize]) != 0
    }
}

/// Where two strokes in the plane of `normal` cross, if no end is within the tolerance of the other's line.
pub fn crossing(first: CutLine, second: CutLine, normal: DVec3, tolerance: f64) -> Option<DVec3> {
    let share_at = |line: CutLine, stroke: CutLine| {
        let across = normal.cross(line[1] - line[0]).normalize_or_zero();
        let [here, there] = stroke.map(|end| (end - line[0]).dot(across));
        (here * there < 0.0).then(|| here / (here - there))
    };
    share_at(first, second)?;
    let point = first[0].lerp(first[1], share_at(second, first)?);
    let touches =
        |line: CutLine, stroke: CutLine| stroke.into_iter().any(|end| share_along(line, end, tolerance).is_some());
    (!touches(first, second) && !touches(second, first)).then_some(point)
}

fn constrain(plan: &mut Triangulation2d, [from, to]: [FixedVertexHandle; 2], splits: &mut usize) {
    if from == to || !plan.try_add_constraint(from, to).is_empty() || *splits == MOST_SPLITS {
        return;
    }
    *splits += 1;
    let place = |vertex: FixedVertexHandle| plan.vertex(vertex).position();
    let way =
        |over: &FixedVertexHandle| [from, to].map(|end| place(end).distance_2(place(*over)).sqrt()).iter().sum::<f64>();
    let ends =
        plan.get_conflicting_edges_between_vertices(from, to).flat_map(|edge| edge.vertices().map(|end| end.fix()));
    if let Some(over) = ends.min_by(|a, b| way(a).total_cmp(&way(b))) {
        constrain(plan, [from, over], splits);
        constrain(plan, [over, to], splits);
    }
}

/// None if the strokes cross too often.
pub fn divide(host: &Host, strokes: &[CutLine]) -> Option<Division> {
    let mut drawing = Drawing::new(host);
    let mut lines: Vec<[u32; 2]> = strokes.iter().map(|stroke| stroke.map(|end| drawing.add(end))).collect();
    lines.iter_mut().for_each(|line| line.sort_unstable());
    lines.sort_unstable();
    lines.dedup();
    lines.retain(|line| line[0] != line[1] && !drawing.share_a_border(line));
    if !drawing.add_crossings(&lines) {
        return None;
    }
    let whole = Division { points: host.corners.to_vec(), elements: vec![[0, 1, 2]] };
    if drawing.points.len() == 3 {
        return Some(whole);
    }
    let along = (host.corners[1] - host.corners[0]).normalize_or_zero();
    let axes = [along, host.normal.cross(along)];
    let flat = |point: &DVec3| spade::mitigate_underflow(axes.map(|axis| (point - host.corners[0]).dot(axis)).into());
    let plan = Triangulation2d::bulk_load_cdt(drawing.points.iter().map(flat).collect(), Vec::new()).ok();
    // Only a host with no width has points that fall together.
    let Some(mut plan) = plan.filter(|plan| plan.num_vertices() == drawing.points.len()) else { return Some(whole) };
    for link in drawing.links(&lines) {
        constrain(&mut plan, link.map(|end| FixedVertexHandle::from_index(end as usize)), &mut 0);
    }
    let triangles = plan.inner_faces().map(|face| face.vertices().map(|vertex| vertex.index() as u32));
    let elements = triangles.filter(|corners| !drawing.share_a_border(corners)).collect();
    Some(Division { points: drawing.points, elements })
}
