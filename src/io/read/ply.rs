//! PLY, as text or binary, with vertex colours and texture coordinates. Edges make a 2D mesh if there are no faces.

use glam::DVec3;

use super::bytes::ByteOrder;
use super::polygon::triangulate;
use super::text::{decode, excerpt, number};
use crate::error::{Result, bad, require};
use crate::geometry::mesh::Mesh;
use crate::limits;

/// A number's size in bytes, and whether it is unsigned (`u`), signed (`i`) or a float (`f`).
type NumberType = (usize, char);

struct Property {
    name: String,
    kind: NumberType,
    /// The kind of its length, if it is a list.
    length: Option<NumberType>,
}

struct ElementBlock {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

enum Body<'a> {
    /// The lines to come, the words left on this one, and its number.
    Text(std::str::Lines<'a>, std::str::SplitWhitespace<'a>, usize),
    Binary {
        rest: &'a [u8],
        order: ByteOrder,
    },
}

impl Body<'_> {
    /// Some writers put more on a line than they declare, so each record starts on a new one.
    fn start_record(&mut self) {
        if let Self::Text(lines, words, line) = self {
            *words =
                lines.inspect(|_| *line += 1).find(|text| !text.trim().is_empty()).unwrap_or("").split_whitespace();
        }
    }

    fn next(&mut self, (size, class): NumberType) -> Result<f64> {
        let cut_short = || bad!("the data ends before all that the header claims");
        match self {
            Self::Text(_, words, _) => number(words.next().ok_or_else(cut_short)?),
            Self::Binary { rest, order } => {
                let bits = order.join(rest.split_off(..size).ok_or_else(cut_short)?);
                Ok(match (class, size) {
                    ('f', 4) => f32::from_bits(bits as u32).into(),
                    ('f', _) => f64::from_bits(bits),
                    ('i', _) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
                    _ => bits as f64,
                })
            }
        }
    }

    /// Reads one record, a list of numbers for each property.
    fn record(&mut self, block: &ElementBlock, values: &mut [Vec<f64>]) -> Result<()> {
        self.start_record();
        for (property, values) in block.properties.iter().zip(values) {
            values.clear();
            let length = property.length.map_or(Ok(1.0), |kind| self.next(kind))?;
            require!(
                (0.0..=limits::ELEMENTS as f64).contains(&length) && length.fract() == 0.0,
                "{length} is no length for a list"
            );
            for _ in 0..length as usize {
                values.push(self.next(property.kind)?);
            }
        }
        Ok(())
    }
}

fn kind_of(name: &str) -> Result<NumberType> {
    Ok(match name {
        "char" | "int8" => (1, 'i'),
        "uchar" | "uint8" => (1, 'u'),
        "short" | "int16" => (2, 'i'),
        "ushort" | "uint16" => (2, 'u'),
        "int" | "int32" => (4, 'i'),
        "uint" | "uint32" => (4, 'u'),
        "int64" => (8, 'i'),
        "uint64" => (8, 'u'),
        "float" | "float32" => (4, 'f'),
        "double" | "float64" => (8, 'f'),
        _ => return Err(bad!("`{}` is no PLY type", excerpt(name))),
    })
}

fn read_header_line(text: &str, format: &mut String, blocks: &mut Vec<ElementBlock>) -> Result<()> {
    let text = text.to_lowercase();
    let (name, kind, length) = match text.split_whitespace().collect::<Vec<_>>()[..] {
        ["format", name, ..] => {
            *format = name.into();
            return Ok(());
        }
        ["element", name, count] => {
            let count = count.parse().ok().filter(|&count| count <= limits::ELEMENTS);
            let count = count
                .ok_or_else(|| bad!("the count must be a whole number up to the limit of {}", limits::ELEMENTS))?;
            blocks.push(ElementBlock { name: name.into(), count, properties: Vec::new() });
            return Ok(());
        }
        ["property", "list", length, kind, name] => (name, kind_of(kind)?, Some(kind_of(length)?)),
        ["property", kind, name] => (name, kind_of(kind)?, None),
        ["element" | "property", ..] => return Err(bad!("`{}` is not a whole declaration", excerpt(&text))),
        _ => return Ok(()),
    };
    let block = blocks.last_mut().ok_or_else(|| bad!("a property comes before any element"))?;
    block.properties.push(Property { name: name.into(), kind, length });
    Ok(())
}

/// The offset of the `end_header` line.
fn header_end(bytes: &[u8]) -> Option<usize> {
    bytes
        .windows(11)
        .take(1 << 20)
        .position(|window| matches!(window[0], b'\n' | b'\r') && window[1..].eq_ignore_ascii_case(b"end_header"))
        .map(|at| at + 1)
}

pub fn read(bytes: &[u8]) -> Result<Mesh> {
    let end = header_end(bytes)
        .filter(|&end| bytes[..end].windows(13).any(|window| window.eq_ignore_ascii_case(b"format binary")));
    let text = decode(&bytes[..end.map_or(bytes.len(), |end| end + 10)]);
    require!(
        text.trim_start().get(..3).is_some_and(|magic| magic.eq_ignore_ascii_case("ply")),
        "it does not start with `ply`"
    );
    let (mut lines, mut line, mut format, mut blocks) = (text.lines(), 1, String::new(), Vec::new());
    while let Some(text) = Some(lines.next().ok_or_else(|| bad!("its header has no `end_header`"))?)
        .filter(|text| !text.trim().eq_ignore_ascii_case("end_header"))
    {
        read_header_line(text, &mut format, &mut blocks).map_err(|error| error.on_line(line))?;
        line += 1;
    }
    let body = match (&*format, end) {
        ("ascii", _) => Body::Text(lines, "".split_whitespace(), line),
        ("binary_little_endian" | "binary_big_endian", Some(end)) => {
            let rest = &bytes[end + 10..];
            // The data may itself start with a line end, so only the header's own kind is skipped.
            let skipped = if rest.starts_with(b"\r\n") && bytes[end - 1] == b'\n' { 2 } else { 1 };
            let order = if format.contains("big") { ByteOrder::Big } else { ByteOrder::Little };
            Body::Binary { rest: rest.get(skipped..).unwrap_or_default(), order }
        }
        _ => return Err(bad!("`{}` is no PLY format", excerpt(&format))),
    };
    blocks.retain(|block| !block.properties.is_empty());
    for block in &blocks {
        require!(
            block.count <= bytes.len(),
            "its header claims {} of `{}`, more than the file can hold",
            block.count,
            excerpt(&block.name)
        );
    }
    read_body(body, &blocks)
}

fn read_body(mut body: Body, blocks: &[ElementBlock]) -> Result<Mesh> {
    let has_faces = blocks.iter().any(|block| block.name == "face" && block.count > 0);
    let (mut mesh, mut vertex_uvs) = (Mesh { dimension: if has_faces { 3 } else { 2 }, ..Mesh::default() }, Vec::new());
    for block in blocks {
        let find = |names: &[&str], is_list: bool| {
            block.properties.iter().position(|p| names.contains(&&*p.name) && p.length.is_some() == is_list)
        };
        let position = ["x", "y", "z"].map(|name| find(&[name], false));
        let color = [["red", "diffuse_red", "r"], ["green", "diffuse_green", "g"], ["blue", "diffuse_blue", "b"]]
            .map(|names| find(&names, false));
        let uv = [["s", "u", "texture_u"], ["t", "v", "texture_v"]].map(|names| find(&names, false));
        let (indices, corner_uvs) = (find(&["vertex_indices", "vertex_index"], true), find(&["texcoord"], true));
        let ends = [find(&["vertex1"], false), find(&["vertex2"], false)];
        let mut add = |values: &[Vec<f64>]| {
            let vertex = |&index: &f64| {
                let count = mesh.vertices.len();
                require!(
                    index >= 0.0 && index < count as f64 && index.fract() == 0.0,
                    "it names vertex {index}, but there are only {count}, counted from 0"
                );
                Ok(index as u32)
            };
            match (&*block.name, position, indices, ends) {
                ("vertex", [Some(x), Some(y), z], ..) => {
                    mesh.vertices.push(DVec3::new(values[x][0], values[y][0], z.map_or(0.0, |z| values[z][0])));
                    if let [Some(r), Some(g), Some(b)] = color {
                        let full = |(size, class): NumberType| {
                            if class == 'f' {
                                1.0
                            } else if size == 2 {
                                65535.0
                            } else {
                                255.0
                            }
                        };
                        mesh.colors.push([r, g, b].map(|at| (values[at][0] / full(block.properties[at].kind)) as f32));
                    }
                    vertex_uvs.extend(uv[0].zip(uv[1]).map(|(u, v)| [values[u][0] as f32, values[v][0] as f32]));
                }
                ("vertex", ..) => return Err(bad!("its vertices have no x and y")),
                ("face", _, Some(indices), _) => {
                    let corners: Vec<u32> = values[indices].iter().map(vertex).collect::<Result<_>>()?;
                    let own = |at: usize| {
                        corner_uvs
                            .and_then(|list| values[list].get(2 * at..2 * at + 2))
                            .map(|uv| [uv[0] as f32, uv[1] as f32])
                    };
                    triangulate(&mesh.vertices, &corners, |triangle| {
                        mesh.elements.push(triangle.map(|at| corners[at]));
                        if corner_uvs.is_some() || !vertex_uvs.is_empty() {
                            mesh.uvs.push(triangle.map(|at| {
                                own(at).or(vertex_uvs.get(corners[at] as usize).copied()).unwrap_or([f32::NAN; 2])
                            }));
                        }
                    })?;
                }
                ("face", ..) => return Err(bad!("its faces have no list `vertex_indices`")),
                ("tristrips", ..) => return Err(bad!("triangle strips are not read; export as faces")),
                ("edge", _, _, [Some(a), Some(b)]) if !has_faces => {
                    let (a, b) = (vertex(&values[a][0])?, vertex(&values[b][0])?);
                    mesh.elements.push([a, b, b]);
                }
                _ => {}
            }
            Ok(())
        };
        let mut values = vec![Vec::new(); block.properties.len()];
        for record in 0..block.count {
            body.record(block, &mut values).and_then(|()| add(&values)).map_err(|error| match body {
                Body::Text(.., line) => error.on_line(line),
                Body::Binary { .. } => error.at(format!("{} {record}", excerpt(&block.name))),
            })?;
        }
    }
    let is_whole =
        [0, mesh.vertices.len()].contains(&mesh.colors.len()) && [0, mesh.elements.len()].contains(&mesh.uvs.len());
    require!(is_whole, "it declares an element twice, with different properties");
    Ok(mesh)
}
