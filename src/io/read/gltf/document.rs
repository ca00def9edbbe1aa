//! The parts of glTF's JSON that give a shape.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::error::{Result, bad};

macro_rules! tables {
    ($($name:ident { $($(#[$meta:meta])* $field:ident: $kind:ty,)+ })+) => {$(
        #[derive(Default, Deserialize)]
        #[serde(default, rename_all = "camelCase")]
        pub struct $name { $($(#[$meta])* pub $field: $kind,)+ }
    )+};
}

tables! {
    Document {
        asset: Asset,
        extensions_required: Vec<String>,
        scene: Option<usize>,
        scenes: Vec<Stage>,
        nodes: Vec<Node>,
        meshes: Vec<Shape>,
        materials: Vec<Material>,
        accessors: Vec<Accessor>,
        buffer_views: Vec<View>,
        buffers: Vec<Buffer>,
    }
    Asset { version: String, }
    Stage { nodes: Vec<usize>, }
    Node {
        name: Option<String>,
        children: Vec<usize>,
        mesh: Option<usize>,
        skin: Option<usize>,
        weights: Vec<f64>,
        matrix: Option<[f64; 16]>,
        translation: Option<[f64; 3]>,
        rotation: Option<[f64; 4]>,
        scale: Option<[f64; 3]>,
        extensions: BTreeMap<String, IgnoredAny>,
    }
    Shape { name: Option<String>, primitives: Vec<Primitive>, weights: Vec<f64>, }
    Primitive { attributes: BTreeMap<String, usize>, indices: Option<usize>, material: Option<usize>, mode: Option<u32>, }
    Material { name: Option<String>, pbr_metallic_roughness: Finish, }
    Finish { base_color_factor: Option<[f32; 4]>, }
    Accessor {
        buffer_view: Option<usize>,
        byte_offset: usize,
        component_type: u32,
        normalized: bool,
        count: usize,
        #[serde(rename = "type")]
        kind: String,
        sparse: Option<Sparse>,
    }
    Sparse { count: usize, indices: Run, values: Run, }
    Run { buffer_view: usize, byte_offset: usize, component_type: u32, }
    View { buffer: usize, byte_offset: usize, byte_length: usize, byte_stride: Option<usize>, }
    Buffer { uri: Option<String>, }
}

/// The item of a list that an index names.
pub fn item<'a, T>(list: &'a [T], what: &str, index: usize) -> Result<&'a T> {
    list.get(index).ok_or_else(|| bad!("it names {what} {index}, but there are only {}", list.len()))
}
