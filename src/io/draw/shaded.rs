//! A surface as a shaded picture, with a colour bar and the directions of its axes.

use std::io::Write;

use glam::DVec2;
use plotters::prelude::*;

use super::canvas::{Drawn, FONT, Page, write_page};
use super::legend::{colour_bar, plane, title};
use super::render::render;
use crate::scene::skin::Skin;
use crate::scene::view::View;
use crate::solve::field::Field;

/// In pixels: the most that the surface takes, the room beside and above it, and the least that is set aside for it.
const MAX_SIZE: DVec2 = DVec2::new(640.0, 520.0);
const LEFT: u32 = 70;
const RIGHT: u32 = 120;
const TOP: u32 = 46;
const LEAST: [u32; 2] = [400, 200];
const AXIS_LENGTH: f64 = 26.0;

/// A line for each axis that does not point at the eye.
fn draw_axes(page: &Page, view: View, origin: DVec2) -> Drawn {
    let [right, up, _] = view.axes();
    let pixel = |at: DVec2| (at.x.round() as i32, at.y.round() as i32);
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let along = AXIS_LENGTH * DVec2::new(right[axis], -up[axis]);
        if along.length() > 0.2 * AXIS_LENGTH {
            page.draw(&PathElement::new([pixel(origin), pixel(origin + along)], BLACK.mix(0.6)))?;
            let label = origin + along + 8.0 * along.normalize() - DVec2::new(4.0, 8.0);
            page.draw_text(name, &(FONT, 15).into_text_style(page), pixel(label))?;
        }
    }
    Ok(())
}

pub fn write(field: &Field, skin: &Skin, out: &mut dyn Write) -> std::io::Result<()> {
    let picture = render(field, skin, MAX_SIZE);
    let drawn = [picture.width, picture.pixels.len() / picture.width].map(|count| count as u32);
    let [width, height] = [0, 1].map(|side| drawn[side].max(LEAST[side]));
    let corner = [LEFT + (width - drawn[0]) / 2, TOP + (height - drawn[1]) / 2];
    write_page([LEFT + width + RIGHT, TOP + height + 14], out, |page| {
        for (at, &[r, g, b]) in (0..).zip(&picture.pixels) {
            page.draw_pixel(
                ((corner[0] + at % drawn[0]) as i32, (corner[1] + at / drawn[0]) as i32),
                &RGBColor(r, g, b),
            )?;
        }
        let cut = skin.legend.cut.map_or(String::new(), |(axis, at)| format!(" and at {}", plane(axis, at)));
        title(page, field, &format!(" on the surface{cut}"), 20)?;
        draw_axes(page, skin.legend.view, DVec2::new(42.0, f64::from(TOP + height) - 30.0))?;
        colour_bar(page, field, [LEFT + width + 16, TOP + 10], height - 20)
    })
}
