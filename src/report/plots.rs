//! Line plots, as SVG.

use plotters::prelude::*;

use super::results::{CONTENDERS, FIT_ENDING, MethodResult, Rung, SHARED_ENDING};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::io::draw::canvas::{Drawn, FONT, register_font};
use crate::math::short;

/// Okabe and Ito's colours, which stay apart for colour-blind readers, in the order of the methods.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 0, 0),
    RGBColor(153, 153, 153),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
];

/// For the two methods that run both with a fit and without.
const FIT_COLOURS: [(&str, RGBColor); 2] =
    [("plain+fit", RGBColor(230, 159, 0)), ("factored-siren+fit", RGBColor(120, 28, 109))];

fn colour_of(method: &str) -> RGBColor {
    let usual = CONTENDERS.iter().position(|&known| known == method.trim_end_matches(FIT_ENDING)).unwrap_or(0);
    FIT_COLOURS.iter().find(|(name, _)| *name == method).map_or(COLOURS[usual], |(_, colour)| *colour)
}

type Line = (String, Vec<(f64, f64)>);

/// Whether a tick is 1, 2 or 5 times a power of ten. Labels on the others would collide.
fn is_round(tick: f64) -> bool {
    ["1.0", "2.0", "5.0"].iter().any(|digits| format!("{tick:.1e}").starts_with(digits))
}

/// Log-log lines, with the legend beside them. Points that are not positive are left out.
fn plot(title: &str, [x_name, y_name]: [&str; 2], mut lines: Vec<Line>) -> Result<String> {
    lines.iter_mut().for_each(|line| line.1.retain(|&(x, y)| x > 0.0 && y > 0.0 && y.is_finite()));
    let span = |of: fn(&(f64, f64)) -> f64| {
        let values = || lines.iter().flat_map(|line| &line.1).map(of);
        let (low, high) =
            (values().reduce(f64::min).unwrap_or(1.0) / 1.3, values().reduce(f64::max).unwrap_or(1.0) * 1.3);
        // At least one power of ten must fall within, to be labelled.
        low.min(10f64.powf(high.log10().floor()) / 1.1)..high
    };
    let mut svg = String::new();
    let mut draw = || -> Drawn {
        register_font();
        let root = SVGBackend::with_string(&mut svg, (750, 420)).into_drawing_area();
        root.fill(&WHITE)?;
        let (left, legend) = root.split_horizontally(570);
        let mut builder = ChartBuilder::on(&left);
        builder.caption(title, (FONT, 20)).margin(12).x_label_area_size(44).y_label_area_size(72);
        let mut chart =
            builder.build_cartesian_2d(span(|point| point.0).log_scale(), span(|point| point.1).log_scale())?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x_name)
            .y_desc(y_name)
            .label_style((FONT, 16))
            .light_line_style(BLACK.mix(0.04))
            .bold_line_style(BLACK.mix(0.15));
        mesh.x_label_formatter(&|&x| if is_round(x) { short(x, 3) } else { String::new() })
            .y_label_formatter(&|&y| {
                if !is_round(y) {
                    String::new()
                } else if (0.1..1e4).contains(&y) {
                    short(y, 2)
                } else {
                    format!("{y:.0e}")
                }
            })
            .draw()?;
        let mut entries: Vec<(&str, RGBColor)> = Vec::new();
        for (name, points) in &lines {
            let method = name.trim_end_matches(SHARED_ENDING);
            let colour = colour_of(method);
            let style = colour.filled().stroke_width(2);
            if method == name {
                chart.draw_series(LineSeries::new(points.iter().copied(), style).point_size(3))?;
            } else {
                chart.draw_series(DashedLineSeries::new(points.iter().copied(), 6, 4, style))?;
            }
            if !entries.contains(&(method, colour)) {
                entries.push((method, colour));
            }
        }
        let font = (FONT, 17).into_text_style(&legend);
        for (row, (name, colour)) in (0..).zip(&entries) {
            legend.draw(&Rectangle::new([(0, 62 + 24 * row), (20, 67 + 24 * row)], colour.filled()))?;
            legend.draw_text(name, &font, (27, 58 + 24 * row))?;
        }
        if lines.iter().any(|line| line.0.ends_with(SHARED_ENDING)) {
            legend.draw_text("dashed: +reuse", &font, (0, 70 + 24 * entries.len() as i32))?;
        }
        Ok(root.present()?)
    };
    draw().map_err(|error| Error::system(format!("cannot draw a plot: {error}")))?;
    Ok(svg)
}

/// Error against solve time, against time with training, and against walks.
pub fn errors(outcomes: &[MethodResult]) -> Result<[String; 3]> {
    let against = |title: &str, name: &str, x: fn(&MethodResult, &Rung) -> f64| {
        let line = |outcome: &MethodResult| {
            (outcome.name.clone(), outcome.rungs.iter().map(|rung| (x(outcome, rung), rung.mse)).collect())
        };
        plot(title, [name, "mean squared error"], outcomes.iter().map(line).collect())
    };
    Ok([
        against("Error against time, training not counted", "seconds", |_, rung| rung.seconds)?,
        against("Error against time, training counted", "seconds", |outcome, rung| {
            outcome.train_seconds + rung.seconds
        })?,
        against("Error against walks", "walks from each point", |_, rung| rung.walks)?,
    ])
}

pub fn training_curve(control: &Control) -> Result<String> {
    let points =
        control.header.curve.iter().map(|curve_point| (curve_point.seconds, curve_point.variance_reduction)).collect();
    plot("Training", ["seconds", "variance reduction on held-out walks"], vec![(control.model().to_string(), points)])
}
