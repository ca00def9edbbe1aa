//! glTF 2, as JSON or as one binary file. A triangle's groups are its node, that node's ancestors, its mesh and its
//! material.

mod buffers;
mod document;

use std::collections::BTreeMap;
use std::ops::Range;

use glam::{DAffine3, DMat4, DQuat, DVec3};

use super::bytes::ByteOrder;
use super::paths::SideFiles;
use super::placing::{Placement, join, require_within_limits, with_name};
use super::text::{decode, excerpt};
use crate::error::{Result, bad, require};
use crate::geometry::mesh::{Mesh, is_usable};
use crate::limits;
use buffers::Buffers;
use document::{Document, Node, Primitive, item};

/// Extensions that start so leave the shape as we read it.
const HARMLESS: [&str; 6] =
    ["KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_", "KHR_xmp", "KHR_mesh_quantization"];

struct Reader<'a, 'f> {
    document: &'a Document,
    buffers: Buffers<'a, 'f>,
    /// One for each primitive that is in use, and those of each mesh.
    shapes: Vec<Mesh>,
    shapes_of: BTreeMap<usize, Range<usize>>,
    vertices: usize,
    placements: Vec<Placement>,
    is_visited: Vec<bool>,
}

/// The JSON and the binary chunk.
fn chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    const HEADER: usize = 12;
    if !bytes.starts_with(b"glTF") {
        return Ok((bytes, None));
    }
    require!(bytes.get(4).is_none_or(|&version| version == 2), "it is not of version 2; export it as glTF 2.0");
    let chunk_at = |at: usize| {
        let head = bytes.get(at..at + 8)?;
        Some((&head[4..], bytes.get(at + 8..)?.get(..ByteOrder::Little.join(&head[..4]) as usize)?))
    };
    let (_, json) = chunk_at(HEADER)
        .filter(|(kind, _)| *kind == b"JSON")
        .ok_or_else(|| bad!("it is cut short, or has no JSON chunk"))?;
    let next = HEADER + 8 + json.len();
    let binary = chunk_at(next);
    require!(binary.is_some() || bytes.len() < next + 8, "its binary chunk is cut short");
    Ok((json, binary.filter(|(kind, _)| *kind == b"BIN\0").map(|(_, bytes)| bytes)))
}

fn parse(json: &[u8]) -> Result<Document> {
    let document: Document = serde_json::from_str(decode(json).trim_end_matches('\0')).map_err(|error| {
        let text = error.to_string();
        bad!("this is no sound glTF: {}", text.split(" at line ").next().unwrap_or_default()).on_line(error.line())
    })?;
    require!(document.asset.version.starts_with('2'), "it is no glTF of version 2; export it as glTF 2.0");
    match document.extensions_required.iter().find(|name| !HARMLESS.iter().any(|start| name.starts_with(start))) {
        Some(name) => {
            Err(bad!("it needs the extension `{}`; export it without compression or instancing", excerpt(name)))
        }
        None => Ok(document),
    }
}

fn map_of(node: &Node) -> DAffine3 {
    let turn = node.rotation.map_or(DQuat::IDENTITY, |parts| DQuat::from_array(parts).normalize());
    let [scale, shift] = [node.scale.unwrap_or([1.0; 3]), node.translation.unwrap_or_default()].map(DVec3::from);
    let of_matrix = |matrix: [f64; 16]| DAffine3::from_mat4(DMat4::from_cols_array(&matrix));
    node.matrix.map_or(DAffine3::from_scale_rotation_translation(scale, turn, shift), of_matrix)
}

/// The dimension and the elements that a mode makes of some corners. Points make none.
fn elements_of(mode: u32, corners: &[u32]) -> Result<(usize, Vec<[u32; 3]>)> {
    let count = corners.len();
    let pick = |places: [usize; 3]| places.map(|at| corners[at % count]);
    let line = |from: usize| pick([from, from + 1, from + 1]);
    Ok(match mode {
        0 => (2, Vec::new()),
        1 => (2, (0..count / 2).map(|at| line(2 * at)).collect()),
        2 => (2, (0..count).map(line).collect()),
        3 => (2, (1..count).map(|to| line(to - 1)).collect()),
        4 if count.is_multiple_of(3) => (3, corners.as_chunks().0.to_vec()),
        4 => return Err(bad!("its {count} corners make no whole triangles")),
        5 => (3, (2..count).map(|at| pick([at - 2, at - 1 + at % 2, at - at % 2])).collect()),
        6 => (3, (2..count).map(|at| pick([at - 1, at, 0])).collect()),
        _ => return Err(bad!("its mode {mode} is not known")),
    })
}

pub fn read(bytes: &[u8], side_files: SideFiles) -> Result<Mesh> {
    let (json, chunk) = chunks(bytes)?;
    let document = &parse(json)?;
    let mut reader = Reader {
        document,
        buffers: Buffers::new(document, chunk, side_files),
        shapes: Vec::new(),
        shapes_of: BTreeMap::new(),
        vertices: 0,
        placements: Vec::new(),
        is_visited: vec![false; document.nodes.len()],
    };
    if document.nodes.is_empty() {
        (0..document.meshes.len()).try_for_each(|mesh| reader.place(mesh, DAffine3::IDENTITY, &[]))?;
    }
    roots(document)?.into_iter().try_for_each(|root| reader.visit(root, DAffine3::IDENTITY, &[], 0))?;
    join(&reader.shapes, &reader.placements)
}

/// The nodes of the scene that it shows, or without scenes those that are no child.
fn roots(document: &Document) -> Result<Vec<usize>> {
    if !document.scenes.is_empty() {
        return Ok(item(&document.scenes, "scene", document.scene.unwrap_or(0))?.nodes.clone());
    }
    let children: std::collections::BTreeSet<&usize> = document.nodes.iter().flat_map(|node| &node.children).collect();
    Ok((0..document.nodes.len()).filter(|node| !children.contains(node)).collect())
}

impl Reader<'_, '_> {
    fn visit(&mut self, index: usize, outer: DAffine3, names: &[String], depth: usize) -> Result<()> {
        let node = item(&self.document.nodes, "node", index)?;
        require_within_limits(depth, index)?;
        require!(
            !std::mem::replace(&mut self.is_visited[index], true),
            "node {index} has two parents, or holds itself"
        );
        require!(
            !node.extensions.contains_key("EXT_mesh_gpu_instancing"),
            "node {index} has instances; export them as nodes"
        );
        let map = outer * map_of(node);
        require!(map.is_finite(), "node {index} has a transform that is not finite");
        let names = with_name(names, node.name.as_deref());
        if let Some(mesh) = node.mesh {
            let weights = &item(&self.document.meshes, "mesh", mesh)?.weights;
            let is_morphed = node.weights.iter().chain(weights).any(|&weight| weight != 0.0);
            require!(!is_morphed, "node {index} is morphed; apply its shape keys before you export it");
            // A skinned mesh ignores its node's transform, and is taken in the pose that it was bound in.
            self.place(mesh, if node.skin.is_some() { DAffine3::IDENTITY } else { map }, &names)?;
        }
        node.children.iter().try_for_each(|&child| self.visit(child, map, &names, depth + 1))
    }

    fn place(&mut self, index: usize, map: DAffine3, names: &[String]) -> Result<()> {
        let mesh = item(&self.document.meshes, "mesh", index)?;
        if !self.shapes_of.contains_key(&index) {
            let first = self.shapes.len();
            for primitive in &mesh.primitives {
                let shape = self.shape(primitive).map_err(|error| error.at(format!("mesh {index}")))?;
                self.vertices += shape.vertices.len().max(shape.elements.len());
                require!(
                    self.vertices <= limits::ELEMENTS,
                    "it has more elements or vertices than the limit of {}",
                    limits::ELEMENTS
                );
                self.shapes.push(shape);
            }
            self.shapes_of.insert(index, first..self.shapes.len());
        }
        let names = with_name(names, mesh.name.as_deref());
        for (shape, primitive) in self.shapes_of[&index].clone().zip(&mesh.primitives) {
            require_within_limits(0, self.placements.len())?;
            let material =
                primitive.material.and_then(|material| self.document.materials.get(material)?.name.as_deref());
            self.placements.push(Placement { shape, map, names: with_name(&names, material) });
        }
        Ok(())
    }

    /// An attribute with an item for each of so many vertices, or none.
    fn attribute<const WIDTH: usize>(
        &mut self,
        primitive: &Primitive,
        name: &str,
        count: usize,
    ) -> Result<Vec<[f32; WIDTH]>> {
        let Some(&accessor) = primitive.attributes.get(name) else { return Ok(Vec::new()) };
        let items = self.buffers.read::<WIDTH>(accessor)?;
        require!(items.len() == count, "it has {} items of {name} for {count} vertices", items.len());
        Ok(items.into_iter().map(|item| item.map(|part| part as f32)).collect())
    }

    fn shape(&mut self, primitive: &Primitive) -> Result<Mesh> {
        let Some(&positions) = primitive.attributes.get("POSITION") else { return Ok(Mesh::default()) };
        let vertices: Vec<DVec3> = self.buffers.read::<3>(positions)?.into_iter().map(DVec3::from).collect();
        let count = vertices.len();
        require!(vertices.iter().copied().all(is_usable), "one of its vertices is not a finite number");
        let checked = |[index]: [f64; 1]| {
            require!((0.0..count as f64).contains(&index), "it names vertex {index}, but there are only {count}");
            Ok(index as u32)
        };
        let corners: Vec<u32> = match primitive.indices {
            Some(indices) => self.buffers.read(indices)?.into_iter().map(checked).collect::<Result<_>>()?,
            None => (0..count as u32).collect(),
        };
        let (dimension, elements) = elements_of(primitive.mode.unwrap_or(4), &corners)?;

        // glTF has v run down the picture.
        let uvs: Vec<[f32; 2]> =
            self.attribute(primitive, "TEXCOORD_0", count)?.into_iter().map(|[u, v]| [u, 1.0 - v]).collect();
        let uvs = elements
            .iter()
            .filter(|_| !uvs.is_empty())
            .map(|corners| corners.map(|corner| uvs[corner as usize]))
            .collect();
        let mut colors: Vec<[f32; 3]> = self.attribute(primitive, "COLOR_0", count)?;
        let material =
            primitive.material.map(|material| item(&self.document.materials, "material", material)).transpose()?;
        if let Some(factor) = material.and_then(|material| material.pbr_metallic_roughness.base_color_factor) {
            colors.resize(count, [1.0; 3]);
            colors.iter_mut().for_each(|color| *color = [0, 1, 2].map(|channel| color[channel] * factor[channel]));
        }
        Ok(Mesh { dimension, vertices, elements, uvs, colors, ..Mesh::default() })
    }
}
