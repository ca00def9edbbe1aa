//! The values of a scene file, and the files that it names.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use toml::de::DeValue;

use super::arrays;
use crate::error::{Result, bad};
use crate::files;
use crate::geometry::mesh::Mesh;
use crate::io::read::cad::{FACET_ERRORS, Meshing, is_cad};
use crate::io::read::mesh::facets;
use crate::io::read::paths::beside;
use crate::io::read::toml_node::TomlNode;
use crate::io::read::{image, npy, samples};
use crate::pde::formula::Formula;
use crate::pde::image::Image;
use crate::pde::value::{Form, Value};
use crate::progress::Monitor;

const FORMS: [&str; 9] =
    ["texture", "image", "vertex_colors", "stroke_colors", "vertex_values", "face_values", "volume", "front", "back"];

/// The files of a scene, by their kind and the name that it gives them.
pub struct Assets {
    pub read: BTreeMap<String, Arc<Vec<u8>>>,
    /// Whether files may come from the disk, or only from `read`.
    pub has_disk: bool,
    /// What the user should know about them.
    pub notes: Vec<String>,
    pub monitor: Monitor,
}

impl Assets {
    /// `scene` is the path of the scene's own file.
    pub(super) fn fetch(&mut self, scene: &str, kind: &str, name: &str) -> Result<Arc<Vec<u8>>> {
        let key = format!("{kind} {name}");
        if !self.read.contains_key(&key) {
            let bytes = match name.strip_prefix(samples::PREFIX) {
                _ if !self.has_disk => Err(bad!("the bundle lacks {name}")),
                Some(sample) if kind == "mesh" => samples::mesh(sample),
                Some(sample) => samples::texture(sample),
                None => files::read(&beside(scene, name)),
            };
            self.read.insert(key.clone(), Arc::new(bytes?));
        }
        Ok(self.read[&key].clone())
    }

    /// The file that a key names, with its path.
    fn named(&mut self, node: TomlNode, kind: &str) -> Result<(PathBuf, Arc<Vec<u8>>)> {
        let name = node.text()?;
        let bytes = self.fetch(&node.file.path, kind, name).map_err(|error| error.at(node.place()))?;
        Ok((beside(&node.file.path, name), bytes))
    }

    fn meshing(&self, geometry: TomlNode) -> Result<Meshing> {
        let mut meshing = Meshing { monitor: self.monitor.clone(), ..Meshing::default() };
        if let Some(node) = geometry.get("facet_error") {
            let fault = || node.fault("`facet_error` is a share of a solid's volume, from 1e-5 to 0.1");
            meshing.facet_error =
                Some(node.number()?).filter(|share| FACET_ERRORS.contains(share)).ok_or_else(fault)?;
        }
        meshing.seconds = geometry.get("mesh_time").map_or(Ok(meshing.seconds), TomlNode::at_least_zero)?;
        Ok(meshing)
    }

    /// The facets are kept in place of the file, so that a bundle needs no Gmsh.
    fn cad_mesh(&mut self, node: TomlNode, meshing: &Meshing) -> Result<Mesh> {
        let name = node.text()?;
        let path = beside(&node.file.path, name);
        let key = format!("facets-{} {name}", meshing.facet_error);
        if !self.read.contains_key(&key) {
            let bytes = if self.has_disk { files::read(&path) } else { Err(bad!("the bundle lacks {name}")) };
            let bytes = bytes.map_err(|error| error.at(node.place()))?;
            self.read.insert(key.clone(), Arc::new(facets(&path, &bytes, meshing)?));
        }
        Mesh::from_facets(&path, &self.read[&key])
    }

    pub fn mesh(&mut self, geometry: TomlNode) -> Result<Mesh> {
        let node = geometry.need("mesh")?;
        let name = node.text()?;
        let meshing = self.meshing(geometry)?;
        if is_cad(name.as_ref()) {
            return self.cad_mesh(node, &meshing);
        }
        for unused in ["facet_error", "mesh_time"].into_iter().filter_map(|key| geometry.get(key)) {
            self.notes.push(format!(
                "{}: `{}` has no effect, since the mesh is no CAD file",
                unused.place(),
                unused.key
            ));
        }
        let (path, bytes) = self.named(node, "mesh")?;
        let folder = &name[..name.rfind(['/', '\\']).map_or(0, |slash| slash + 1)];
        let side_files =
            &mut |side: &str| Ok(self.fetch(&node.file.path, "buffer", &format!("{folder}{side}"))?.to_vec());
        Mesh::with_side_files(&path, &bytes, side_files)
    }

    fn image(&mut self, node: TomlNode, key: &'static str) -> Result<Arc<Image>> {
        let (path, bytes) = self.named(node.need(key)?, "image")?;
        let picture = image::read(&bytes).map_err(|error| error.in_file(&path))?;
        if picture.is_translucent {
            self.notes
                .push(format!("{}: its alpha is ignored, so the colours under clear pixels count", path.display()));
        }
        let mut image = picture.image;
        if node.get("gray").map_or(Ok(false), TomlNode::flag)? {
            image = image.into_gray();
        }
        let scale = node.get("scale").map_or(Ok(1.0), TomlNode::number)? as f32;
        image.data.iter_mut().for_each(|value| *value *= scale);
        image.is_nearest = is_nearest(node)?;
        Ok(Arc::new(image))
    }

    /// What `read` makes of the scaled array that a key names.
    fn array(
        &mut self,
        node: TomlNode,
        key: &'static str,
        read: impl FnOnce(npy::Array) -> Result<Value>,
    ) -> Result<Value> {
        let scale = node.get("scale").map_or(Ok(1.0), TomlNode::number)?;
        let (path, bytes) = self.named(node.need(key)?, "array")?;
        let value = npy::read_array(&bytes).and_then(|mut array| {
            array.values.iter_mut().for_each(|value| *value *= scale);
            read(array)
        });
        value.map_err(|error| error.in_file(&path).at(node.place()))
    }

    pub fn value(&mut self, node: TomlNode, mesh: &Mesh) -> Result<Value> {
        if !node.value.get_ref().is_table() {
            let formula = |item: TomlNode| match item.value.get_ref() {
                DeValue::String(text) => Formula::of_load(text).map_err(|error| error.at(item.place())),
                _ => item.number().map(Formula::number),
            };
            let formulas: Vec<Formula> = node.items().into_iter().map(formula).collect::<Result<_>>()?;
            return if formulas.is_empty() {
                Err(node.fault("a value needs a channel"))
            } else {
                Ok(Value(Form::Formulas(formulas)))
            };
        }
        let has = |key: &'static str| node.get(key).is_some();
        if has("texture") {
            Ok(Value(Form::Texture(self.image(node.with_keys(&["texture", "gray", "scale", "filter"])?, "texture")?)))
        } else if has("image") {
            let bounds = node.with_keys(&["image", "bounds", "gray", "scale", "filter"])?.need("bounds")?.numbers(4)?;
            match bounds[..] {
                [x0, y0, x1, y1] if x0 != x1 && y0 != y1 => {
                    Ok(Value(Form::Picture(self.image(node, "image")?, [x0, y0, x1, y1])))
                }
                _ => Err(node.fault("the bounds [x0, y0, x1, y1] enclose nothing")),
            }
        } else if has("vertex_colors") {
            colors(node, "vertex_colors", mesh)
        } else if has("stroke_colors") {
            colors(node, "stroke_colors", mesh)
        } else if has("vertex_values") {
            self.array(node.with_keys(&["vertex_values", "scale"])?, "vertex_values", |array| {
                arrays::per_vertex(array, mesh)
            })
        } else if has("face_values") {
            self.array(node.with_keys(&["face_values", "scale"])?, "face_values", |array| arrays::per_face(array, mesh))
        } else if has("volume") {
            let bounds = node.with_keys(&["volume", "bounds", "scale", "filter"])?.need("bounds")?.numbers(6)?;
            let is_nearest = is_nearest(node)?;
            self.array(node, "volume", |array| arrays::voxels(array, &bounds, is_nearest))
        } else {
            node.with_keys(&FORMS)?;
            Ok(Value::two_sided(self.value(node.need("front")?, mesh)?, self.value(node.need("back")?, mesh)?))
        }
    }
}

fn is_nearest(node: TomlNode) -> Result<bool> {
    match node.get("filter").map_or(Ok("linear"), TomlNode::text)? {
        "linear" => Ok(false),
        "nearest" => Ok(true),
        other => Err(node.fault(format!("unknown filter `{other}`; choose from linear, nearest"))),
    }
}

/// Those of the mesh's vertices, or of a drawing's paths.
fn colors(node: TomlNode, key: &'static str, mesh: &Mesh) -> Result<Value> {
    if !node.with_keys(&[key, "gray", "scale"])?.need(key)?.flag()? {
        return Err(node.fault(format!("`{key} = false` is no value")));
    }
    let is_stroke = key == "stroke_colors";
    let (given, kind) = if is_stroke { (&mesh.stroke_colors, "stroke") } else { (&mesh.colors, "vertex") };
    if given.is_empty() {
        return Err(node.fault(format!("{} has no {kind} colours", mesh.name)));
    }
    let colors = Image { width: given.len(), height: 1, channels: 3, data: given.concat(), is_nearest: false };
    let colors = if node.get("gray").map_or(Ok(false), TomlNode::flag)? { colors.into_gray() } else { colors };
    let scale = node.get("scale").map_or(Ok(1.0), TomlNode::number)?;
    Ok(Value::per_vertex(colors.data.iter().map(|&value| scale * f64::from(value)).collect(), colors.channels))
}
