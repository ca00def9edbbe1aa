//! SVG drawings, in the units of the `viewBox`, with y up from the bottom of the page. Every `id` is a group.
//!
//! usvg resolves styles, transforms and reuse, but holds shapes only roughly. So it is given a *stand-in* for each
//! shape, whose left edge is the shape's number, and the shapes themselves are read in double precision.

mod flatten;
mod former;
mod page;
mod shapes;

use kurbo::Affine;
use usvg::{FillRule, Node, roxmltree};

use super::xml::nesting;
use crate::error::{Result, bad, require};
use crate::geometry::mesh::Mesh;
use crate::limits;
use flatten::{Stroke, flatten};
use page::SvgPage;

/// A number with no more digits than this came through single precision unchanged.
const TIDY_DIGITS: usize = 6;

fn parse(text: &str) -> Result<usvg::Tree> {
    // A drawing's pictures are no part of its outline, so no other file is opened.
    let image_href =
        usvg::ImageHrefResolver { resolve_data: Box::new(|_, _, _, _| None), resolve_string: Box::new(|_, _, _| None) };
    usvg::Tree::from_str(text, &usvg::Options::default(), &usvg::Resolvers { image_href })
        .map_err(|error| bad!("{error}"))
}

pub fn read(text: &str) -> Result<Mesh> {
    require!(nesting(text) <= limits::NESTING, "its elements are nested more than {} deep", limits::NESTING);
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(text, options)
        .map_err(|error| bad!("{error}").on_line(error.pos().row as usize))?;
    let page = SvgPage::of(&document)?;
    let rough = parse(&page.in_own_units)?;
    let [left, top, _, height] = page.view.unwrap_or([0.0, 0.0, 0.0, rough.size().height().into()]);

    let mut reader = Reader { page: &page, strokes: Vec::new(), segments: 0 };
    let upright = Placing { map: Affine::new([1.0, 0.0, 0.0, -1.0, 0.0, top + height]), is_tidy: true, shows: true };
    reader.group(parse(&page.with_stand_ins)?.root(), upright, &[])?;
    if reader.strokes.iter().any(|stroke| stroke.shows) {
        reader.strokes.retain(|stroke| stroke.shows);
    }
    let former = former::read(&rough, left).ok().map(Box::new);
    Ok(Mesh { former, ..flatten(&reader.strokes)? })
}

/// What a node has from the groups around it.
#[derive(Clone, Copy)]
struct Placing {
    map: Affine,
    /// Whether the map has lost no digits.
    is_tidy: bool,
    shows: bool,
}

impl Placing {
    fn within(self, group: &usvg::Group) -> Self {
        let usvg::Transform { sx, kx, ky, sy, tx, ty } = group.transform();
        let texts = [sx, ky, kx, sy, tx, ty].map(|part| format!("{part:e}"));
        let digits = |text: &String| text.bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
        Self {
            map: self.map * Affine::new(texts.each_ref().map(|text| text.parse().unwrap_or(f64::NAN))),
            is_tidy: self.is_tidy && texts.iter().all(|text| digits(text) <= TIDY_DIGITS),
            shows: self.shows && group.opacity().get() > 0.0,
        }
    }
}

struct Reader<'a> {
    page: &'a SvgPage,
    strokes: Vec<Stroke>,
    segments: usize,
}

impl Reader<'_> {
    fn group(&mut self, group: &usvg::Group, outer: Placing, ids: &[String]) -> Result<()> {
        let placing = outer.within(group);
        for node in group.children() {
            let ids: Vec<String> =
                ids.iter().cloned().chain((!node.id().is_empty()).then(|| node.id().into())).collect();
            match node {
                Node::Group(group) => self.group(group, placing, &ids)?,
                Node::Path(path) => self.path(path, placing, ids)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn path(&mut self, stand_in: &usvg::Path, placing: Placing, ids: Vec<String>) -> Result<()> {
        let Some(shape) = self.page.shapes.get(stand_in.data().bounds().left().round() as usize) else { return Ok(()) };
        let fill = stand_in.fill().filter(|fill| fill.opacity().get() > 0.0);
        let has_stroke = stand_in.stroke().is_some_and(|stroke| stroke.opacity().get() > 0.0);
        let shows = placing.shows && stand_in.is_visible() && (fill.is_some() || has_stroke);
        let shape = if shows { shape.clone()? } else { shape.clone().unwrap_or_default() };
        self.segments += shape.elements().len();
        require!(self.segments <= limits::ELEMENTS, "it has too many segments; the limit is {}", limits::ELEMENTS);
        let is_even_odd = fill.map(|fill| fill.rule() == FillRule::EvenOdd);
        self.strokes.push(Stroke {
            path: placing.map * shape,
            ids,
            is_even_odd,
            has_stroke,
            is_tidy: placing.is_tidy,
            shows,
        });
        Ok(())
    }
}
