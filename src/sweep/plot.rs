//! A sweep as a plot, with a panel for each kind of result.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::table::{ColumnKind, SweepColumn, SweepTable};
use crate::error::{Error, Result, require};
use crate::files;
use crate::io::draw::canvas::{Drawn, FONT, register_font, write_page};
use crate::io::draw::colours::range_of;
use crate::io::draw::labelled::colour_of;
use crate::io::draw::legend::labels;
use crate::io::text::on_one_line;
use crate::pde::units::heading;

/// In pixels.
const WIDTH: u32 = 860;
const PANEL_HEIGHT: u32 = 380;
const LEGEND_WIDTH: u32 = 240;
/// The axes reach this share of the data's range beyond it.
const MARGIN: f64 = 0.05;
/// A curve through more values than this has no dots.
const MOST_DOTS: usize = 40;
const LONGEST_NAME: usize = 28;

fn widened([low, high]: [f64; 2]) -> [f64; 2] {
    [low - MARGIN * (high - low), high + MARGIN * (high - low)]
}

impl SweepTable {
    /// Flows that all stay the same are left out.
    fn panels(&self) -> Vec<Vec<&SweepColumn>> {
        let varies = |column: &&SweepColumn| {
            let first = column.values.iter().find(|value| !value.is_nan()).unwrap_or(&f64::NAN);
            let mut rows = column.values.iter().zip(&column.stderr);
            rows.any(|(value, error)| (value - first).abs() > error + 1e-6 * value.abs())
        };
        let of_kind = |kind: ColumnKind| self.shown().filter(|column| column.kind == kind).collect::<Vec<_>>();
        let mut panels = vec![of_kind(ColumnKind::Value), of_kind(ColumnKind::Flow), of_kind(ColumnKind::Capacitance)];
        if !panels[1].iter().any(varies) {
            panels.remove(1);
        }
        panels.retain(|columns| !columns.is_empty());
        panels
    }

    fn draw_panel<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        columns: &[&SweepColumn],
    ) -> Drawn {
        let numbers: Option<Vec<f64>> =
            self.values.iter().map(|value| value.parse().ok().filter(|own: &f64| own.abs() < 1e100)).collect();
        // Values that are no numbers stand in their order.
        let places = numbers.clone().unwrap_or((0..self.values.len()).map(|row| row as f64).collect());
        let (symbol, unit) = self.unit_of(columns[0].kind);
        let marks = |column: &SweepColumn| {
            let marks = places.iter().zip(column.values.iter().zip(&column.stderr));
            let mut marks: Vec<[f64; 3]> = marks.map(|(&x, (y, error))| [x, y / unit, error / unit]).collect();
            marks.retain(|mark| mark.iter().all(|own| own.is_finite()));
            marks.sort_by(|a, b| a[0].total_cmp(&b[0]));
            marks
        };
        let x = widened(range_of(places.iter().copied()));
        let y = widened(range_of(
            columns.iter().flat_map(|column| marks(column)).flat_map(|[_, y, error]| [y - error, y + error]),
        ));
        let (left, legend) = area.split_horizontally(WIDTH - LEGEND_WIDTH);
        let mut builder = ChartBuilder::on(&left);
        let mut chart = builder
            .margin(14)
            .x_label_area_size(46)
            .y_label_area_size(80)
            .build_cartesian_2d(x[0]..x[1], y[0]..y[1])?;
        let name = match columns[0].kind {
            ColumnKind::Value => self.units.name(),
            ColumnKind::Flow => "Flow in",
            ColumnKind::Capacitance => "Capacitance",
            ColumnKind::Heat => "Heat",
        };
        let x_label = |place: &f64| match numbers {
            Some(_) => labels(x)(place),
            None => places
                .iter()
                .position(|own| (own - place).abs() < 1e-6)
                .map_or(String::new(), |row| on_one_line(&self.values[row])),
        };
        let y_label = labels(y);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(on_one_line(&self.key)).y_desc(heading(name, &symbol)).label_style((FONT, 16));
        mesh.light_line_style(TRANSPARENT).bold_line_style(BLACK.mix(0.12));
        mesh.x_label_formatter(&x_label).y_label_formatter(&y_label).draw()?;
        let dot_size = if places.len() <= MOST_DOTS { 3 } else { 0 };
        for (number, column) in columns.iter().enumerate() {
            let [r, g, b] = colour_of(number);
            let style = RGBColor(r, g, b).filled().stroke_width(2);
            let marks = marks(column);
            chart.draw_series(
                marks.iter().map(|&[x, y, error]| PathElement::new([(x, y - error), (x, y + error)], style)),
            )?;
            chart.draw_series(LineSeries::new(marks.iter().map(|&[x, y, _]| (x, y)), style).point_size(dot_size))?;
            let row = 24 + 24 * number as i32;
            let name: String = on_one_line(&column.name).chars().take(LONGEST_NAME).collect();
            legend.draw(&Rectangle::new([(0, row + 4), (20, row + 9)], style))?;
            legend.draw_text(&name, &(FONT, 16).into_text_style(&legend), (27, row))?;
        }
        Ok(())
    }

    fn size(&self) -> [u32; 2] {
        [WIDTH, PANEL_HEIGHT * self.panels().len().max(1) as u32]
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(&self, page: &DrawingArea<B, Shift>) -> Drawn {
        let panels = self.panels();
        page.fill(&WHITE)?;
        page.split_evenly((panels.len().max(1), 1))
            .iter()
            .zip(&panels)
            .try_for_each(|(area, columns)| self.draw_panel(area, columns))
    }

    /// The plot, as the text of an SVG file.
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        register_font();
        let page = SVGBackend::with_string(&mut svg, self.size().into()).into_drawing_area();
        let drawn = self.draw(&page).and_then(|()| Ok(page.present()?));
        drop(page);
        drawn.map(|()| svg).map_err(|error| Error::system(format!("cannot draw a plot: {error}")))
    }

    /// Whether a sweep could be saved there.
    pub(crate) fn check(path: &Path) -> Result<()> {
        let is_known = ["csv", "png", "svg"].contains(&&*files::extension(path));
        require!(is_known, "{}: a sweep is written as .csv, or as a plot in .png or .svg", path.display());
        files::check_writable(path)
    }

    /// Writes the table as `.csv`, or the plot as `.png` or `.svg`, by rename.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        Self::check(path)?;
        match &*files::extension(path) {
            "csv" => files::write(path, self.to_csv().as_bytes()),
            "svg" => files::write(path, self.to_svg()?.as_bytes()),
            _ => files::write_with(path, |out| write_page(self.size(), out, |page| self.draw(page))),
        }
    }
}
