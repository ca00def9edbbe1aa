//! The text of a page, and the model that its viewer draws.

use std::path::Path;

use super::hot_spot::HotSpot;
use super::solving::Page;
use crate::error::{Result, bad, require};
use crate::files;
use crate::io::draw::colours::paint;
use crate::io::draw::legend::{hot_spot, labels, moment, plane};
use crate::io::draw::picture::{Picture, ticks};
use crate::io::html::Document;
use crate::io::html::model::{Tag, VertexValues, ViewerCut, ViewerModel, ViewerPart, packed};
use crate::io::read::samples::EXAMPLE;
use crate::io::text::{with_digits, with_error};
use crate::math::short;
use crate::pde::units::{Units, heading, with_unit};
use crate::scene::part_surfaces::Belonging;
use crate::scene::skin::Skin;
use crate::solve::field::Field;

const PALETTE_COLOURS: u8 = 255;

impl Page {
    fn units(&self) -> Units {
        self.field().question.units
    }

    fn hot_spot(&self, field: &Field) -> Option<HotSpot> {
        let point = hot_spot(field)?;
        let at = field.query().point(point).into();
        let of_points = HotSpot { material: None, at, value: field.u()[point], error: field.stderr()[point] };
        self.totals_of(field).and_then(HotSpot::of).or(Some(of_points))
    }

    fn values(&self, model: &ViewerModel, picture: &Picture) -> VertexValues {
        let fields = self.series.fields();
        let range @ [low, high] = self.series.with_common_range(picture).range_of(self.field());
        let share = |value: f64| (value - low) / (high - low);
        let colour = |step: u8| paint(&[f64::from(step)], [0.0, f64::from(PALETTE_COLOURS)], colorous::VIRIDIS);
        VertexValues {
            name: heading(self.units().name(), self.units().value()),
            unit: self.units().value(),
            channels: self.field().channels(),
            range,
            shares: packed(fields.iter().flat_map(Field::u).map(|&value| share(value))),
            errors: packed(fields.iter().flat_map(Field::stderr).map(|error| error / (high - low))),
            palette: (0..=PALETTE_COLOURS).map(colour).collect(),
            ticks: ticks(range).into_iter().map(|tick| (share(tick), labels(range)(&tick))).collect(),
            levels: picture.levels(range).into_iter().map(share).filter(|share| (0.0..=1.0).contains(share)).collect(),
            times: self.series.times().into_iter().map(|time| moment(time, self.units())).collect(),
            first_time: self.first_shown,
            hot_spots: fields.iter().map(|field| Some(model.in_frame(self.hot_spot(field)?.at).into())).collect(),
        }
    }

    /// The parts to hide are the materials. With only one of those in 3D, they are the walls of each entry, and the
    /// cuts.
    fn model(&self, skin: &Skin, picture: &Picture) -> ViewerModel {
        let problem = &self.scene.problem;
        let mut names = problem.spec.material_names();
        let is_by_entry = names.len() == 1 && problem.dimension() == 3;
        if is_by_entry {
            names = [problem.spec.entry_names(), vec!["the cut".into()]].concat();
        }
        let tag = |own: &Belonging| Tag {
            cut: own.cut.map(|axis| axis as u32),
            part: if is_by_entry { own.entry.unwrap_or(names.len() - 1) as u32 } else { own.material },
            label: 0,
        };
        let tags: Vec<Tag> = self.surfaces.belongings.iter().map(tag).collect();
        let mut model = ViewerModel::new(&skin.points, &skin.cells, &tags, problem.dimension(), skin.legend.view);
        let crossing = self.surfaces.crossing;
        let rounded = |axis: usize| short(crossing[axis], 5).parse().unwrap_or(crossing[axis]);
        let cut = |axis: usize| ViewerCut {
            name: plane(axis, rounded(axis), self.units()),
            axis,
            level: model.in_frame(crossing)[axis],
        };
        model.cuts = (0..3).filter(|_| problem.dimension() == 3).map(cut).collect();
        model.is_solid = problem.is_bounded();
        // The walls of an unbounded domain show little of its field.
        let usual_cut =
            (!model.is_solid && problem.dimension() == 3).then(|| skin.legend.view.axes()[2].abs().max_position());
        model.first_cut = skin.legend.cut.map(|(axis, _)| axis).or(usual_cut);
        model.parts = names.into_iter().map(|name| ViewerPart { name, colour: [0; 3] }).collect();
        model.length_unit = self.units().length();
        model.field = Some(self.values(&model, picture));
        model
    }

    fn describe_hot_spot(&self, spot: &HotSpot) -> String {
        let value = with_unit(&with_error(spot.value, spot.error), self.units().value());
        let place = format!("({})", with_digits(&spot.at.to_array()[..self.scene.dimension()]));
        let names = self.scene.problem.spec.material_names();
        let holder =
            spot.material.filter(|_| names.len() > 1).map_or(String::new(), |own| format!(" in {}", names[own]));
        let time = self.field().time().map_or(String::new(), |time| format!(", at {}", moment(time, self.units())));
        format!("The hot spot is {value},{holder} at {}{time}.", with_unit(&place, &self.units().length()))
    }

    fn describe_totals(&self, document: &mut Document) -> Result<()> {
        let time = self.field().time().map_or(String::new(), |time| format!(" at {}", moment(time, self.units())));
        document.heading(&format!("Totals{time}"));
        self.totals().iter().flat_map(|totals| totals.tables()).for_each(|table| document.table(&table));
        match &self.totals {
            Ok(series) if series.times.len() > 1 => {
                let table = series.table();
                document.heading("Over time");
                document.plot(&table.to_svg()?, "The highest values and the flows over time");
                document.table(&table.to_table());
            }
            Ok(_) => {}
            Err(error) => document.paragraph(&format!("There are none: {error}.")),
        }
        Ok(())
    }

    fn describe_making(&self, document: &mut Document) {
        let summary = self.field().summary();
        let method = match summary.galerkin {
            true => format!("a Galerkin model of {} cells", summary.cells),
            false => format!("{} walks", summary.walks),
        };
        document.heading("How it was made");
        document.paragraph(&format!(
            "wos {} solved {} points by {method}. Each ± is one standard error of the solver. It does not cover doubts about \
             the inputs. The pointer reads the nearest point that was solved.",
            env!("CARGO_PKG_VERSION"),
            summary.inside
        ));
        self.scene.notes().iter().for_each(|note| document.paragraph(note));
        self.command.iter().for_each(|command| document.listing(command));
        self.scene.file.iter().for_each(|file| document.listing(&file.text));
    }

    /// The text of the file.
    pub fn to_html(&self, picture: &Picture) -> Result<String> {
        picture.check(self.field().channels())?;
        let skin = self.field().query().skin().ok_or_else(|| bad!("a page needs a surface"))?;
        let path = self.scene.file.as_ref().map(|file| Path::new(file.path.trim_start_matches(EXAMPLE)));
        let name = path.and_then(Path::file_stem).map_or("the scene".into(), |stem| stem.to_string_lossy());
        let mut document =
            Document::new(picture.title.as_ref().unwrap_or(&format!("{} in {name}", self.units().name())));
        self.hot_spot(self.field()).iter().for_each(|spot| document.summary(&self.describe_hot_spot(spot)));
        let of_totals = self.totals.as_ref().map_or(&[][..], |totals| &totals.warnings);
        self.scene
            .warnings()
            .iter()
            .chain(of_totals)
            .chain(&self.series.warnings())
            .for_each(|text| document.warning(text));
        self.describe_totals(&mut document)?;
        self.describe_making(&mut document);
        Ok(document.to_html(&self.model(skin, picture)))
    }

    /// Writes it by rename, with the title, the range and the isotherms of `picture`.
    pub fn save(&self, path: impl AsRef<Path>, picture: &Picture) -> Result<()> {
        require!(files::is_html(path.as_ref()), "{}: a page must be .html", path.as_ref().display());
        files::write(path.as_ref(), self.to_html(picture)?.as_bytes())
    }
}
