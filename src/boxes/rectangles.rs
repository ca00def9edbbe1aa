//! Joins the triangles of one plane into a few rectangles, by a sweep over their outline.

use glam::DVec2;
use rustc_hash::FxHashMap;

/// A piece of the outline along y. The region begins at it if the sign is 1, and ends if that is -1.
#[derive(Clone, Copy)]
struct Stroke {
    x: f64,
    span: [f64; 2],
    sign: i32,
}

/// The sides along y of triangles that are wound anticlockwise. None if their outline has a slanted side.
fn strokes(triangles: &[[DVec2; 3]]) -> Option<Vec<Stroke>> {
    let mut strokes = Vec::new();
    let mut slanted: FxHashMap<[[u64; 2]; 2], i32> = FxHashMap::default();
    for (from, to) in triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
        let sign = if from.y > to.y { 1 } else { -1 };
        let [low, high] = if sign > 0 { [to, from] } else { [from, to] };
        if from.x == to.x {
            strokes.push(Stroke { x: from.x, span: [low.y, high.y], sign });
        } else if from.y != to.y {
            *slanted.entry([low, high].map(|end| end.to_array().map(f64::to_bits))).or_default() += sign;
        }
    }
    slanted.values().all(|&net| net == 0).then_some(strokes)
}

/// What is left of strokes with one x, where opposite ones cancel.
fn net_strokes(strokes: &[Stroke]) -> Vec<Stroke> {
    let mut ends: Vec<(f64, i32)> =
        strokes.iter().flat_map(|own| [(own.span[0], own.sign), (own.span[1], -own.sign)]).collect();
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut net = Vec::new();
    let mut sign = 0;
    let mut since = 0.0;
    for same in ends.chunk_by(|a, b| a.0 == b.0) {
        let change: i32 = same.iter().map(|end| end.1).sum();
        if change != 0 {
            net.extend((sign != 0).then_some(Stroke { x: strokes[0].x, span: [since, same[0].0], sign }));
            sign += change;
            since = same[0].0;
        }
    }
    net
}

/// The rectangles that the sweep has begun, in rising order, each as its stroke.
#[derive(Default)]
struct Sweep {
    open: Vec<Stroke>,
    done: Vec<[DVec2; 2]>,
}

impl Sweep {
    /// Ends the rectangles that a stroke touches, and begins those that follow. None if triangles overlap.
    fn pass(&mut self, stroke: Stroke) -> Option<()> {
        let first = self.open.partition_point(|own| own.span[1] < stroke.span[0]);
        let end = self.open.partition_point(|own| own.span[0] <= stroke.span[1]);
        let touched = &self.open[first..end];
        let ended = touched.iter().filter(|own| own.x < stroke.x);
        self.done.extend(ended.map(|own| [DVec2::new(own.x, own.span[0]), DVec2::new(stroke.x, own.span[1])]));
        let moved: Vec<Stroke> = touched.iter().map(|&own| Stroke { x: stroke.x, ..own }).chain([stroke]).collect();
        let begun = net_strokes(&moved);
        begun.iter().all(|own| own.sign == 1).then(|| drop(self.open.splice(first..end, begun)))
    }
}

/// Each as its lowest and its highest corner. None if the triangles, which are wound anticlockwise, cover a region that
/// is not made of rectangles.
pub fn rectangles(triangles: &[[DVec2; 3]]) -> Option<Vec<[DVec2; 2]>> {
    let mut strokes = strokes(triangles)?;
    strokes.sort_by(|a, b| a.x.total_cmp(&b.x));
    let mut sweep = Sweep::default();
    strokes.chunk_by(|a, b| a.x == b.x).flat_map(net_strokes).try_for_each(|stroke| sweep.pass(stroke))?;
    sweep.open.is_empty().then_some(sweep.done)
}
