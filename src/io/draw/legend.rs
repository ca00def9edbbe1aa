//! The title, the colour bar and the hot spot of a field's picture.

use glam::DVec2;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Canvas, Drawn, FONT};
use super::colours::{ISOTHERM, paint};
use super::picture::{Picture, ticks};
use crate::io::text::{on_one_line, with_digits, with_error};
use crate::math::short;
use crate::pde::units::{Units, heading, with_unit};
use crate::solve::field::Field;

/// In pixels: the room for the lines above a picture, and for the colour bar with its labels.
pub const TOP: u32 = 84;
pub const BAR_ROOM: u32 = 130;
const BAR_WIDTH: u32 = 21;
const TITLE_SIZE: u32 = 21;
const TEXT_SIZE: u32 = 15;
const MOST_STRIPES: usize = 7;
const MARK: RGBColor = RGBColor(220, 30, 30);
const MARK_RADIUS: i32 = 7;

/// Labels with enough digits to tell the ticks between two ends apart.
pub fn labels([low, high]: [f64; 2]) -> impl Fn(&f64) -> String {
    let digits = 3 + (low.abs().max(high.abs()) / (high - low)).log10().clamp(0.0, 13.0) as usize;
    move |&value| short(if value.abs() < 1e-9 * (high - low) { 0.0 } else { value }, digits)
}

/// Such as `z = 0.5 mm`.
pub fn plane(axis: usize, at: f64, units: Units) -> String {
    format!("{} = {}", ["x", "y", "z"][axis], with_unit(&short(at, 7), &units.length()))
}

/// Such as `t = 60 s`.
pub fn moment(time: f64, units: Units) -> String {
    format!("t = {}", with_unit(&short(time, 7), units.time()))
}

/// The point with the highest value, in a scene that is heated.
pub fn hot_spot(field: &Field) -> Option<usize> {
    let has_one = field.channels() == 1 && (field.question.units.is_thermal() || field.question.bounds.may_peak());
    let points = (0..field.query().count()).filter(|&point| has_one && field.u()[point].is_finite());
    points.max_by(|&a, &b| field.u()[a].total_cmp(&field.u()[b]))
}

/// A ring, which is thin if something lies in front of its place.
pub fn mark(page: &Canvas, at: DVec2, is_hidden: bool) -> Drawn {
    let centre = (at.x.round() as i32, at.y.round() as i32);
    for (radius, colour) in [(-2, WHITE), (1, WHITE), (-1, if is_hidden { WHITE } else { MARK }), (0, MARK)] {
        page.draw(&Circle::new(centre, MARK_RADIUS + radius, colour))?;
    }
    Ok(())
}

/// Text that is made smaller, and at last cut short, until it fits on the page.
pub fn write_line(page: &Canvas, text: &str, size: u32, [left, top]: [i32; 2]) -> Drawn {
    const LEAST_SIZE: u32 = 11;
    const MOST_LETTERS: usize = 300;
    let room = page.dim_in_pixel().0.saturating_sub(left as u32 + 4);
    let fits = |text: &str, size: u32| {
        page.estimate_text_size(text, &(FONT, size).into_text_style(page)).is_ok_and(|(width, _)| width <= room)
    };
    let mut text: String = on_one_line(text).chars().take(MOST_LETTERS).collect();
    let size = (LEAST_SIZE..=size).rev().find(|&size| fits(&text, size)).unwrap_or(LEAST_SIZE);
    while !fits(&text, size) && text.chars().count() > 2 {
        text = text.chars().take(text.chars().count() - 2).chain(['…']).collect();
    }
    Ok(page.draw_text(&text, &(FONT, size).into_text_style(page), (left, top))?)
}

pub struct Annotations<'a> {
    pub field: &'a Field,
    pub picture: &'a Picture,
}

impl Annotations<'_> {
    fn name(&self) -> String {
        match self.field.channels() {
            1 | 3 => self.field.question.units.name().into(),
            channels => format!("{channels} channels"),
        }
    }

    /// The title, the error and the hot spot. `place` says where the values are.
    pub fn captions(&self, page: &Canvas, place: &str, left: i32, is_spot_hidden: bool) -> Drawn {
        let field = self.field;
        let units = field.question.units;
        let time = field.time().map_or(String::new(), |time| format!(", {}", moment(time, units)));
        let subject = format!("{}{place}{time}", self.name());
        write_line(page, self.picture.title.as_ref().unwrap_or(&subject), TITLE_SIZE, [left, 10])?;
        let error = field.summary().mse.sqrt();
        let error = error.is_finite().then(|| format!("standard error {}", with_unit(&short(error, 2), units.value())));
        let details: Vec<String> = self.picture.title.as_ref().map(|_| subject).into_iter().chain(error).collect();
        write_line(page, &details.join(", "), TEXT_SIZE, [left, 36])?;
        let Some(point) = hot_spot(field) else { return Ok(()) };
        let value = with_unit(&with_error(field.u()[point], field.stderr()[point]), units.value());
        let at =
            with_unit(&format!("({})", with_digits(&field.query().point(point)[..field.dimension()])), &units.length());
        mark(page, DVec2::new(f64::from(left + MARK_RADIUS + 1), 63.0), is_spot_hidden)?;
        let text =
            format!("highest here: {value} at {at}{}", if is_spot_hidden { ", hidden in this view" } else { "" });
        write_line(page, &text, TEXT_SIZE, [left + 3 * MARK_RADIUS, 56])
    }

    pub fn colour_bar(&self, page: &Canvas, [left, top]: [u32; 2], height: u32) -> Drawn {
        let range @ [low, high] = self.picture.range_of(self.field);
        let channels = self.field.channels();
        for (column, row) in (0..height).flat_map(|row| (0..BAR_WIDTH).map(move |column| (column, row))) {
            let value = high - (high - low) * f64::from(row) / f64::from(height - 1);
            // The bar has a stripe for each channel, as far as they fit.
            let mut values = vec![low; channels];
            values[channels.min(MOST_STRIPES) * column as usize / BAR_WIDTH as usize] = value;
            let [r, g, b] = paint(&values, range, colorous::VIRIDIS);
            page.draw_pixel(((left + column) as i32, (top + row) as i32), &RGBColor(r, g, b))?;
        }
        let right = (left + BAR_WIDTH) as i32;
        let row_of = |value: f64| top as i32 + ((high - value) / (high - low) * f64::from(height - 1)) as i32;
        let [r, g, b] = ISOTHERM;
        for level in self.picture.levels(range).into_iter().filter(|level| (low..=high).contains(level)) {
            page.draw(&PathElement::new(
                [(left as i32, row_of(level)), (right - 1, row_of(level))],
                RGBColor(r, g, b),
            ))?;
        }
        let font = (FONT, TEXT_SIZE).into_text_style(page);
        let mut widest = 0;
        for tick in ticks(range) {
            let label = labels(range)(&tick);
            page.draw(&PathElement::new([(right, row_of(tick)), (right + 5, row_of(tick))], BLACK))?;
            page.draw_text(&label, &font, (right + 9, row_of(tick) - 6))?;
            widest = widest.max(page.estimate_text_size(&label, &font)?.0 as i32);
        }
        let upright = font.transform(FontTransform::Rotate270).pos(Pos::new(HPos::Center, VPos::Top));
        let name = heading(&self.name(), self.field.question.units.value());
        Ok(page.draw_text(&name, &upright, (right + widest + 18, (top + height / 2) as i32))?)
    }
}
