//! Rewrites a drawing's text for usvg.

use std::ops::Range;

use kurbo::BezPath;
use usvg::roxmltree::{Attribute, Document, Node};

use super::shapes::{GEOMETRY, shape_of, stand_in};
use crate::error::{Result, bad, require};
use crate::limits;

/// The attributes that the size of an arc can come from.
const SIZES: [&str; 7] = ["d", "r", "rx", "ry", "width", "height", "viewBox"];
/// Single precision counts no further.
const MOST_SHAPES: usize = 1 << 22;

pub struct SvgPage {
    /// The `viewBox`: left, top, width and height.
    pub view: Option<[f64; 4]>,
    /// With a page as large as that, so that nothing is scaled to pixels.
    pub in_own_units: String,
    /// The same with the page at the origin, no markers, and stand-ins.
    pub with_stand_ins: String,
    /// A fault counts only if the shape is drawn.
    pub shapes: Vec<Result<BezPath>>,
}

type Edit = (Range<usize>, String);

/// An edit within one that begins before it is left out.
fn edited(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(range, _)| (range.start, range.end));
    let mut result = String::with_capacity(text.len());
    let mut done = 0;
    let mut last = None;
    for (range, replacement) in edits {
        if range.start >= done && last.replace(range.clone()) != Some(range.clone()) {
            result.extend([&text[done..range.start], &replacement]);
            done = range.end;
        }
    }
    result + &text[done..]
}

fn own_attributes<'a, 'b>(node: Node<'a, 'b>) -> impl Iterator<Item = Attribute<'a, 'b>> {
    node.attributes().filter(|attribute| attribute.namespace().is_none())
}

/// The larger an arc, the more pieces usvg cuts it into, without end.
fn require_moderate_sizes(document: &Document) -> Result<()> {
    let is_size = |attribute: &Attribute| SIZES.contains(&attribute.name());
    for attribute in document.descendants().flat_map(|node| node.attributes()).filter(is_size) {
        let lists = attribute.value().split(|c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E'));
        let mut numbers = lists.flat_map(|list| svgtypes::NumberListParser::from(list.trim_start()).flatten());
        if let Some(number) = numbers.find(|number| number.abs() > limits::SVG_NUMBER) {
            let line = document.text_pos_at(attribute.range().start).row as usize;
            let name = attribute.name();
            return Err(bad!("`{name}` holds {number:e}; the limit is {:e}", limits::SVG_NUMBER).on_line(line));
        }
    }
    Ok(())
}

impl SvgPage {
    pub fn of(document: &Document) -> Result<Self> {
        require_moderate_sizes(document)?;
        let text = document.input_text();
        let root = document.root_element();
        let words = root.attribute("viewBox").unwrap_or("").split([' ', ',', '\n', '\t']);
        let view: Option<[f64; 4]> = words.filter_map(|word| word.parse().ok()).collect::<Vec<f64>>().try_into().ok();
        let mut sized: Vec<Edit> = Vec::new();
        let mut edits: Vec<Edit> = Vec::new();
        for (attribute, [_, _, width, height]) in own_attributes(root).filter_map(|own| Some((own, view?))) {
            match attribute.name() {
                "width" => sized.push((attribute.range(), format!("width=\"{width}\""))),
                "height" => sized.push((attribute.range(), format!("height=\"{height}\""))),
                "viewBox" => edits.push((attribute.range(), format!("viewBox=\"0 0 {width} {height}\""))),
                _ => {}
            }
        }
        edits.extend(sized.iter().cloned());

        let mut shapes = Vec::new();
        for node in root.descendants().filter(Node::is_element) {
            let start = node.range().start;
            if node.tag_name().name() == "marker" {
                edits.push((node.range(), String::new()));
            } else if let Some(attributes) = stand_in(node.tag_name().name(), shapes.len()) {
                let name_end = start + text[start..].find(|c: char| c.is_whitespace() || "/>".contains(c)).unwrap_or(0);
                edits.push((name_end..name_end, format!(" {attributes} ")));
                let geometry = own_attributes(node).filter(|attribute| GEOMETRY.contains(&attribute.name()));
                edits.extend(geometry.map(|attribute| (attribute.range(), String::new())));
                let line = || document.text_pos_at(start).row as usize;
                shapes.push(shape_of(node, view).map_err(|error| error.on_line(line())));
                require!(shapes.len() <= MOST_SHAPES, "it has too many shapes; the limit is {MOST_SHAPES}");
            }
        }
        Ok(Self { view, in_own_units: edited(text, sized), with_stand_ins: edited(text, edits), shapes })
    }
}
