//! One model part of a 3MF package.

use std::collections::BTreeMap;

use glam::{DAffine3, DVec3};
use usvg::roxmltree::{Document, Node};

use crate::error::{Error, Result, bad, require, suggest};
use crate::geometry::mesh::{Mesh, is_usable};
use crate::io::read::text::{excerpt, number};

/// Each with its length in metres.
const UNITS: [(&str, f64); 6] =
    [("millimeter", 1e-3), ("micron", 1e-6), ("centimeter", 1e-2), ("inch", 0.0254), ("foot", 0.3048), ("meter", 1.0)];
/// The extensions whose namespaces hold these words leave the shape as we read it.
const HARMLESS: [&str; 2] = ["/production/", "/material/"];

pub struct ModelPart {
    pub metres: f64,
    /// By their id.
    pub objects: BTreeMap<String, Object>,
    pub build: Vec<Instance>,
}

#[derive(Clone)]
pub struct Object {
    pub name: Option<String>,
    /// Its number among the package's shapes, unless it has none or is only a support for printing.
    pub shape: Option<usize>,
    pub components: Vec<Instance>,
}

/// An item of the build, or a component.
#[derive(Clone)]
pub struct Instance {
    pub id: String,
    /// The part that holds the object, if that is another.
    pub path: Option<String>,
    pub map: DAffine3,
}

fn at(node: Node, error: Error) -> Error {
    error.on_line(node.document().text_pos_at(node.range().start).row as usize)
}

fn children<'a, 'text>(node: Node<'a, 'text>, name: &'static str) -> impl Iterator<Item = Node<'a, 'text>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn grandchildren<'a, 'text>(
    node: Node<'a, 'text>,
    [outer, inner]: [&'static str; 2],
) -> impl Iterator<Item = Node<'a, 'text>> {
    children(node, outer).flat_map(move |child| children(child, inner))
}

fn need<'a>(node: Node<'a, '_>, name: &str) -> Result<&'a str> {
    node.attribute(name).map(str::trim).ok_or_else(|| bad!("`{}` lacks `{name}`", node.tag_name().name()))
}

/// Reads each node, and names the line of a fault.
fn each<'a, 'text: 'a, T>(
    nodes: impl Iterator<Item = Node<'a, 'text>>,
    read: impl Fn(Node) -> Result<T>,
) -> Result<Vec<T>> {
    nodes.map(|node| read(node).map_err(|error| at(node, error))).collect()
}

fn use_of(node: Node) -> Result<Instance> {
    let numbers =
        node.attribute("transform").map(|text| text.split_whitespace().map(number).collect::<Result<Vec<f64>>>());
    let map = match numbers.transpose()? {
        None => DAffine3::IDENTITY,
        Some(numbers) => {
            DAffine3::from_cols_array(&numbers.try_into().map_err(|_| bad!("a transform has 12 numbers"))?)
        }
    };
    require!(map.is_finite(), "this transform is not finite");
    let path = node.attributes().find(|attribute| attribute.name() == "path").map(|attribute| attribute.value().into());
    Ok(Instance { id: need(node, "objectid")?.into(), path, map })
}

fn shape_of(mesh: Node) -> Result<Mesh> {
    let vertices = each(grandchildren(mesh, ["vertices", "vertex"]), |node| {
        let along = |axis: &str| number(need(node, axis)?);
        let vertex = DVec3::new(along("x")?, along("y")?, along("z")?);
        require!(is_usable(vertex), "this vertex is not a finite number below 1e100");
        Ok(vertex)
    })?;
    let elements = each(grandchildren(mesh, ["triangles", "triangle"]), |node| {
        let corner = |name: &str| {
            let word = need(node, name)?;
            let index = word.parse().ok().filter(|&index: &u32| (index as usize) < vertices.len());
            index.ok_or_else(|| bad!("it names vertex {}, but there are only {}", excerpt(word), vertices.len()))
        };
        Ok([corner("v1")?, corner("v2")?, corner("v3")?])
    })?;
    Ok(Mesh { dimension: 3, vertices, elements, ..Mesh::default() })
}

fn unit_of(root: Node) -> Result<f64> {
    require!(root.tag_name().name() == "model", "it is no 3MF model");
    for prefix in root.attribute("requiredextensions").unwrap_or_default().split_whitespace() {
        let namespace = root.lookup_namespace_uri(Some(prefix)).unwrap_or(prefix);
        let name = excerpt(namespace.split("3dmanufacturing/").last().unwrap_or_default());
        require!(
            HARMLESS.iter().any(|word| namespace.contains(word)),
            "it needs the extension `{name}`; export plain meshes"
        );
    }
    let unit = root.attribute("unit").unwrap_or(UNITS[0].0);
    let known = UNITS.iter().find(|(name, _)| *name == unit).map(|&(_, metres)| metres);
    known.ok_or_else(|| bad!("unknown unit `{}`; {}", excerpt(unit), suggest(unit, &UNITS.map(|(name, _)| name))))
}

impl ModelPart {
    /// Its meshes are added to `shapes`.
    pub fn of(document: &Document, shapes: &mut Vec<Mesh>) -> Result<Self> {
        let root = document.root_element();
        let metres = unit_of(root).map_err(|error| at(root, error))?;
        let mut objects = BTreeMap::new();
        for node in grandchildren(root, ["resources", "object"]) {
            let id = need(node, "id").map_err(|error| at(node, error))?;
            let is_support = node.attribute("type").is_some_and(|kind| kind.ends_with("support"));
            let shape = children(node, "mesh").next().filter(|_| !is_support).map(shape_of).transpose()?;
            let object = Object {
                name: node.attribute("name").filter(|name| !name.is_empty()).map(String::from),
                shape: shape.is_some().then_some(shapes.len()),
                components: each(grandchildren(node, ["components", "component"]), use_of)?,
            };
            shapes.extend(shape);
            if objects.insert(id.to_string(), object).is_some() {
                return Err(at(node, bad!("object {} is given twice", excerpt(id))));
            }
        }
        Ok(Self { metres, objects, build: each(grandchildren(root, ["build", "item"]), use_of)? })
    }
}
