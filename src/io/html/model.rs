//! What the viewer of a page draws, as it reads it from JSON.

use base64::prelude::{BASE64_STANDARD, Engine};
use glam::DVec3;
use serde::Serialize;

use crate::geometry::frame::{Frame, bounds_of};
use crate::scene::view::View;

/// What some triangles have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Tag {
    /// The cut that they lie on. Those of the surface have none.
    pub cut: Option<u32>,
    pub part: u32,
    pub label: u32,
}

#[derive(Serialize)]
struct TriangleRun {
    #[serde(flatten)]
    tag: Tag,
    first: usize,
    end: usize,
}

/// Something that can be hidden.
#[derive(Serialize)]
pub struct ViewerPart {
    pub name: String,
    /// It shows where there is no field.
    pub colour: [u8; 3],
}

/// What a click says, and the lines that it offers for a scene.
#[derive(Serialize)]
pub struct Label {
    pub text: String,
    pub lines: String,
}

#[derive(Serialize)]
pub struct ViewerCut {
    pub name: String,
    pub axis: usize,
    /// In the model's frame.
    pub level: f64,
}

/// The values at the vertices. Shares are of the range of the colour bar.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct VertexValues {
    pub name: String,
    pub unit: &'static str,
    pub channels: usize,
    pub range: [f64; 2],
    /// Both are [`packed`], by time, vertex and channel.
    pub shares: String,
    pub errors: String,
    pub palette: Vec<[u8; 3]>,
    pub ticks: Vec<(f64, String)>,
    /// The shares at which isotherms are drawn.
    pub levels: Vec<f64>,
    /// The label of each time, and the number of the one that is shown at first. The steady state has no labels.
    pub times: Vec<String>,
    pub first_time: usize,
    /// By time, in the model's frame.
    pub hot_spots: Vec<Option<[f64; 3]>>,
}

/// Its frame has the centre of its bounding box at 0, and a diagonal of 1.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ViewerModel {
    dimension: usize,
    centre: [f64; 3],
    diagonal: f64,
    positions: String,
    triangles: String,
    runs: Vec<TriangleRun>,
    up: usize,
    eye: [f64; 3],
    pub length_unit: String,
    pub parts: Vec<ViewerPart>,
    pub labels: Vec<Label>,
    pub cuts: Vec<ViewerCut>,
    /// The cut that is shown at first.
    pub first_cut: Option<usize>,
    /// Whether a cut takes away a side of the surface, and does not just add a plane.
    pub is_solid: bool,
    pub field: Option<VertexValues>,
}

/// Numbers in single precision, as text.
pub fn packed(numbers: impl Iterator<Item = f64>) -> String {
    BASE64_STANDARD.encode(numbers.flat_map(|number| (number as f32).to_le_bytes()).collect::<Vec<u8>>())
}

impl ViewerModel {
    /// Each triangle has a tag.
    pub fn new(points: &[[f64; 3]], triangles: &[[u32; 3]], tags: &[Tag], dimension: usize, view: View) -> Self {
        let frame = Frame::around(bounds_of(points.iter().map(|&point| point.into())));
        let mut order: Vec<usize> = (0..triangles.len()).collect();
        order.sort_by_key(|&triangle| tags[triangle]);
        let mut runs: Vec<TriangleRun> = Vec::new();
        for alike in order.chunk_by(|&a, &b| tags[a] == tags[b]) {
            let first = runs.last().map_or(0, |run| run.end);
            runs.push(TriangleRun { tag: tags[alike[0]], first, end: first + alike.len() });
        }
        let corners: Vec<u8> =
            order.iter().flat_map(|&triangle| triangles[triangle]).flat_map(u32::to_le_bytes).collect();
        Self {
            dimension,
            centre: frame.centre.into(),
            diagonal: frame.diagonal,
            positions: packed(points.iter().flat_map(|&point| frame.to_unit(point.into()).to_array())),
            triangles: BASE64_STANDARD.encode(corners),
            runs,
            up: view.up as usize,
            eye: view.axes()[2].into(),
            length_unit: String::new(),
            parts: Vec::new(),
            labels: Vec::new(),
            cuts: Vec::new(),
            first_cut: None,
            is_solid: true,
            field: None,
        }
    }

    /// From the scene's coordinates.
    pub fn in_frame(&self, point: DVec3) -> DVec3 {
        (point - DVec3::from(self.centre)) / self.diagonal
    }
}
