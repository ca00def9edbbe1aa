//! A result as a page: the part in 3D or the field in 2D, the totals, and the scene that they are of.

use std::path::Path;
use std::time::Instant;

use glam::DVec3;

use crate::error::{Result, bad, require};
use crate::files;
use crate::io::draw::colours::paint;
use crate::io::draw::legend::{hot_spot, labels, plane};
use crate::io::draw::picture::{Picture, ticks};
use crate::io::html::Document;
use crate::io::html::model::{Tag, VertexValues, ViewerCut, ViewerModel, ViewerPart, packed};
use crate::io::read::samples::EXAMPLE;
use crate::io::text::{with_digits, with_error};
use crate::math::{short, with_threads};
use crate::pde::bounds::Bounds;
use crate::pde::units::{Units, heading, with_unit};
use crate::progress::Event;
use crate::run::method::Method;
use crate::run::options::Options;
use crate::scene::handle::Scene;
use crate::scene::part_surfaces::{Belonging, PartSurfaces};
use crate::scene::skin::Skin;
use crate::scene::surface_query::SurfaceQuery;
use crate::solve::field::Field;
use crate::solve::solve;
use crate::totals::flows::{Totals, totals};
use crate::totals::options::TotalsOptions;

/// The totals get this share of the time. Without one, they end at this error or after this many seconds.
const TOTALS_SHARE: f64 = 0.35;
const TOTALS_ERROR: f64 = 2e-4;
const TOTALS_SECONDS: f64 = 6.0;
const PALETTE_COLOURS: u8 = 255;

/// What [`page`] has solved. It saves as one `.html` file that needs no network.
pub struct Page {
    scene: Scene,
    surfaces: PartSurfaces,
    field: Field,
    totals: Result<Totals>,
    command: Option<String>,
}

/// The highest value of all, which may lie inside a solid.
struct HotSpot {
    material: Option<usize>,
    at: DVec3,
    value: f64,
    error: f64,
}

impl HotSpot {
    fn of(totals: &Totals) -> Option<Self> {
        let extremes = totals.materials.iter().map(|own| &own.extremes).enumerate();
        let (material, own) =
            extremes.filter(|(_, own)| !own.max_at.is_empty()).max_by(|a, b| a.1.max.total_cmp(&b.1.max))?;
        let at = DVec3::from_slice(&[&own.max_at[..], &[0.0]].concat());
        Some(Self { material: Some(material), at, value: own.max, error: own.max_stderr })
    }
}

fn totals_options(options: &Options, began: Instant) -> TotalsOptions {
    let seconds = options.time.map(|time| (TOTALS_SHARE * (time - began.elapsed().as_secs_f64())).max(1e-3));
    TotalsOptions(Options {
        walks: None,
        target_error: None,
        relative_error: seconds.is_none().then_some(TOTALS_ERROR),
        time: seconds.or(Some(TOTALS_SECONDS)),
        method: options.method.filter(|&method| method != Method::Poly),
        began: None,
        // The user has not set this budget, so a miss is no news.
        monitor: options.monitor.filtered(|event| !matches!(event, Event::Note(_) | Event::Warning(_))),
        ..options.clone()
    })
}

/// Finds the totals, and solves all around each material and on three cuts through the hot spot. `surface` gives the
/// resolution, the first view, and a cut to take in place of one of those.
pub fn page(scene: &Scene, surface: &SurfaceQuery, options: &Options) -> Result<Page> {
    let is_whole = options.state.is_none() && options.shard.is_none() && options.plan.is_none();
    require!(is_whole, "a page is solved at once, at points of its own, so it takes no `state`, `shard` or `plan`");
    options.check()?;
    let began = options.began.unwrap_or_else(Instant::now);
    with_threads(options.threads, || {
        let options = Options { began: Some(began), gradient: false, threads: None, is_page: true, ..options.clone() };
        let totals = totals(scene, &totals_options(&options, began));
        totals.iter().flat_map(|totals| &totals.warnings).for_each(|text| options.monitor.warn(text));
        let hot_spot = totals.as_ref().ok().and_then(HotSpot::of).filter(|_| has_hot_spot(scene));
        let surfaces = PartSurfaces::new(scene, surface, hot_spot.and_then(|spot| Some((spot.material?, spot.at))))?;
        let field = solve(scene, &surfaces.query, &options)?;
        Ok(Page { scene: scene.clone(), surfaces, field, totals, command: None })
    })
}

fn has_hot_spot(scene: &Scene) -> bool {
    Units::of(&scene.problem).is_thermal() || Bounds::of(&scene.problem).range[1].is_infinite()
}

impl Page {
    /// The values at all its points.
    pub fn field(&self) -> &Field {
        &self.field
    }

    /// None for a scene that has no totals, such as one with several channels.
    pub fn totals(&self) -> Option<&Totals> {
        self.totals.as_ref().ok()
    }

    /// The command or the call that made it, for the page to show.
    pub fn command(self, text: &str) -> Self {
        Self { command: Some(text.into()), ..self }
    }

    fn units(&self) -> Units {
        self.field.question.units
    }

    fn hot_spot(&self) -> Option<HotSpot> {
        let point = hot_spot(&self.field)?;
        let at = self.field.query().point(point).into();
        let of_points = HotSpot { material: None, at, value: self.field.u()[point], error: self.field.stderr()[point] };
        self.totals().and_then(HotSpot::of).or(Some(of_points))
    }

    fn values(&self, model: &ViewerModel, picture: &Picture) -> VertexValues {
        let range @ [low, high] = picture.range_of(&self.field);
        let share = |value: f64| (value - low) / (high - low);
        let colour = |step: u8| paint(&[f64::from(step)], [0.0, f64::from(PALETTE_COLOURS)], colorous::VIRIDIS);
        VertexValues {
            name: heading(self.units().name(), self.units().value()),
            unit: self.units().value(),
            channels: self.field.channels(),
            range,
            shares: packed(self.field.u().iter().map(|&value| share(value))),
            errors: packed(self.field.stderr().iter().map(|error| error / (high - low))),
            palette: (0..=PALETTE_COLOURS).map(colour).collect(),
            ticks: ticks(range).into_iter().map(|tick| (share(tick), labels(range)(&tick))).collect(),
            levels: picture.levels(range).into_iter().map(share).filter(|share| (0.0..=1.0).contains(share)).collect(),
            hot_spot: self.hot_spot().map(|spot| model.in_frame(spot.at).into()),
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
        format!("The hot spot is {value},{holder} at {}.", with_unit(&place, &self.units().length()))
    }

    fn describe_making(&self, document: &mut Document) {
        let summary = self.field.summary();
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
        picture.check(self.field.channels())?;
        let skin = self.field.query().skin().ok_or_else(|| bad!("a page needs a surface"))?;
        let path = self.scene.file.as_ref().map(|file| Path::new(file.path.trim_start_matches(EXAMPLE)));
        let name = path.and_then(Path::file_stem).map_or("the scene".into(), |stem| stem.to_string_lossy());
        let mut document =
            Document::new(picture.title.as_ref().unwrap_or(&format!("{} in {name}", self.units().name())));
        self.hot_spot().iter().for_each(|spot| document.summary(&self.describe_hot_spot(spot)));
        let of_totals = self.totals().map_or(&[][..], |totals| &totals.warnings);
        self.scene
            .warnings()
            .iter()
            .chain(of_totals)
            .chain(&self.field.warnings())
            .for_each(|text| document.warning(text));
        document.heading("Totals");
        match &self.totals {
            Ok(totals) => totals.tables().iter().for_each(|table| document.table(table)),
            Err(error) => document.paragraph(&format!("There are none: {error}.")),
        }
        self.describe_making(&mut document);
        Ok(document.to_html(&self.model(skin, picture)))
    }

    /// Writes it by rename, with the title, the range and the isotherms of `picture`.
    pub fn save(&self, path: impl AsRef<Path>, picture: &Picture) -> Result<()> {
        require!(files::is_html(path.as_ref()), "{}: a page must be .html", path.as_ref().display());
        files::write(path.as_ref(), self.to_html(picture)?.as_bytes())
    }
}
