//! In a body with no Dirichlet wall, all that comes in is lost again:
//!
//! ```text
//! ∫μu over the walls + ∫σu  =  ∫h over the walls + ∫f + the point sources
//! ```
//!
//! So a weighted mean of `u` is known. Legs alone would find that level with a noise that grows as the losses fall.

use glam::{DVec3, Vec3};

use crate::error::Result;
use crate::geometry::search::packet::SKIN;
use crate::geometry::sprinkle::{Spot, Sprinkle};
use crate::math::random::{Key, Stream};
use crate::pde::problem::{ON_BOUNDARY, Problem};
use crate::pde::value::{Samples, Value};
use crate::walk::engine::Engine;
use crate::walk::geometry::Law;

/// Where the losses over the volume, times the relays' squared spacing, are above this, legs find the level as well.
const MOST_LOSS: f64 = 0.1;
/// Data that vary are summed at this many points for the first guess of the level.
const FIRST_SAMPLES: usize = 4096;

/// Lengths are in the unit frame.
pub struct Balance {
    pub body: usize,
    /// About the weighted mean of `u`, by channel.
    pub level: DVec3,
    /// `∫μ + ∫σ`
    loss: f64,
    /// What comes in by constant fluxes, a constant source and point sources.
    steady_input: DVec3,
    /// In proportion to `μ`.
    losing: Sprinkle,
    /// For each boundary entry whose flux varies.
    varying: Vec<(u32, Sprinkle)>,
    /// Where parallel chords enter the body, which fill its volume evenly.
    entrances: Sprinkle,
    volume: f64,
}

/// One estimate of a balance: the sum of `share·(u - level)` over the starts is the surplus.
pub struct Weighing {
    pub starts: Vec<Vec3>,
    pub shares: Vec<f64>,
    pub surplus: DVec3,
}

fn law_of<'a>(engine: &Engine<'a>, element: usize) -> &'a Law {
    &engine.geometry.laws[engine.problem.conditions[element] as usize]
}

fn conductivity_at(problem: &Problem, element: usize) -> f64 {
    problem.media.as_ref().map_or(1.0, |media| media.conductivity_at(element))
}

fn inward(problem: &Problem, element: usize) -> DVec3 {
    problem.inward_normals(element).next().unwrap_or_default()
}

/// `count` spots with a random shift, or none if there are no elements.
fn spots(problem: &Problem, sprinkle: &Sprinkle, count: usize, random: &mut Stream) -> Vec<Spot> {
    let shift = [0; 3].map(|_| f64::from(random.uniform()));
    let count = if sprinkle.total() > 0.0 { count } else { 0 };
    (0..count).map(|index| sprinkle.spot(&problem.surface, index, count, shift)).collect()
}

fn by_channel(samples: &Samples, index: usize, channels: usize) -> DVec3 {
    DVec3::from_array([0, 1, 2].map(|channel| if channel < channels { samples.values[channel][index] } else { 0.0 }))
}

impl Balance {
    /// None if the body has no balance that can be summed, or needs none. It must have no Dirichlet wall.
    pub fn of(engine: &Engine, body: usize, spacing: f32) -> Result<Option<Self>> {
        let problem = engine.problem;
        let surface = &problem.surface;
        let is_outer = problem.bodies.outer == Some(body);
        let needs_volume = engine.decay > 0.0 || problem.has_source();
        if surface.has_holes || surface.is_two_sided || (is_outer && needs_volume) {
            return Ok(None);
        }
        let elements: Vec<usize> =
            (0..surface.elements.len()).filter(|&element| problem.bodies.of_element(element) == body).collect();
        let sprinkled = |density: &dyn Fn(usize) -> f64| {
            Sprinkle::new(surface, elements.iter().map(|&element| (element, density(element))))
        };
        let volume = if is_outer { 1.0 } else { problem.bodies.volumes[body] };
        let losing = sprinkled(&|element| law_of(engine, element).mu * conductivity_at(problem, element));
        let loss = losing.total() + engine.decay * engine.decay * volume;
        let bulk = problem.media.as_ref().filter(|_| !is_outer).map_or(volume, |media| media.bulks[body]);
        if loss == 0.0 || loss * f64::from(spacing).powi(2) > MOST_LOSS * bulk {
            return Ok(None);
        }
        let varies = |&entry: &u32| engine.geometry.laws[entry as usize].constant.is_none();
        let of_entry = |entry: u32| (entry, sprinkled(&|element| f64::from(problem.conditions[element] == entry)));
        let mut balance = Self {
            body,
            level: DVec3::ZERO,
            loss,
            steady_input: steady_input(engine, body, &elements, volume),
            losing,
            varying: (0..engine.geometry.laws.len() as u32).filter(varies).map(of_entry).collect(),
            entrances: sprinkled(&|element| inward(problem, element).dot(surface.skew())),
            volume,
        };
        balance.level = balance.weigh(engine, FIRST_SAMPLES, Key(0))?.surplus;
        Ok(Some(balance))
    }

    /// With `count` starts on the walls, if they lose anything, and as many in the volume, if that does.
    pub fn weigh(&self, engine: &Engine, count: usize, key: Key) -> Result<Weighing> {
        let problem = engine.problem;
        let screening = engine.decay * engine.decay;
        let mut random = Stream::new(key);
        let mut weighing = Weighing { starts: Vec::new(), shares: Vec::new(), surplus: DVec3::ZERO };
        for spot in spots(problem, &self.losing, count, &mut random) {
            // Right at an edge, a step off one wall could lead through the other.
            let point = spot.point.move_towards(problem.surface.element(spot.element).centre(), SKIN.into());
            weighing.starts.push(point.as_vec3());
            weighing.shares.push(self.losing.total() / (self.loss * count as f64));
        }
        let mut input = self.steady_input + self.varying_flux(engine, count, &mut random)?;
        let source_varies = !problem.has_steady_source();
        if screening > 0.0 || source_varies {
            let cells = self.cells(problem, count, &mut random);
            if screening > 0.0 {
                weighing.starts.extend(cells.iter().map(|cell| cell.0));
                weighing.shares.extend(cells.iter().map(|cell| screening * cell.1 / self.loss));
            }
            if source_varies {
                input += self.varying_source(engine, cells, &mut random)?;
            }
        }
        weighing.surplus = input / self.loss - self.level;
        Ok(weighing)
    }

    /// Points of the body, and the volume that each stands for.
    fn cells(&self, problem: &Problem, count: usize, random: &mut Stream) -> Vec<(Vec3, f64)> {
        let direction = problem.surface.skew();
        let on_chord = |spot: Spot| {
            let (chord, _) = problem.surface.first_hit(spot.point, direction, f64::INFINITY)?;
            let point = spot.point + spot.depth * chord * direction;
            Some((point.as_vec3(), chord * self.entrances.total() / count as f64))
        };
        spots(problem, &self.entrances, count, random).into_iter().filter_map(on_chord).collect()
    }

    fn varying_flux(&self, engine: &Engine, count: usize, random: &mut Stream) -> Result<DVec3> {
        let problem = engine.problem;
        let mut samples = Samples::default();
        let mut flux = DVec3::ZERO;
        for (entry, sprinkle) in &self.varying {
            let spots = spots(problem, sprinkle, count, random);
            let places = spots.iter().map(|spot| (spot.element as u32, spot.point.as_vec3()));
            problem.boundary_values(*entry, places, &mut samples)?;
            let flux_at =
                |at: usize| by_channel(&samples, at, problem.channels) * conductivity_at(problem, spots[at].element);
            let sum: DVec3 = (0..spots.len()).map(flux_at).sum();
            flux += sum * engine.geometry.laws[*entry as usize].scale * sprinkle.total() / count as f64;
        }
        Ok(flux)
    }

    /// Hot spots have samples of their own. The exact volume takes the noise out of the source's usual value.
    fn varying_source(&self, engine: &Engine, mut cells: Vec<(Vec3, f64)>, random: &mut Stream) -> Result<DVec3> {
        let problem = engine.problem;
        let count = cells.len();
        let is_inside = |point: DVec3| {
            problem.encloses(point) && problem.bodies.of_point(&problem.surface, point, ON_BOUNDARY) == self.body
        };
        if !problem.hot_spots.is_empty() {
            cells.retain(|&(point, _)| engine.hot_density(point) == 0.0);
            let hot = (0..count).map(|_| engine.hot_point([0; 4].map(|_| random.uniform())));
            let cell_at = |point: Vec3| (point, 1.0 / (count as f64 * engine.hot_density(point)));
            cells.extend(hot.filter(|&point| is_inside(point.into())).map(cell_at));
        }
        let some_place = self.cells(problem, 1, &mut Stream::new(Key(0))).first().map(|cell| cell.0);
        let some_place = some_place.filter(|&place| engine.hot_density(place) == 0.0);
        let mut samples = Samples::default();
        problem.source_values(cells.iter().map(|cell| cell.0).chain(some_place), &mut samples)?;
        // Constant sources are in the steady input.
        let value = |index: usize| {
            let medium = problem.media.as_ref().map(|media| &media.list[samples.media[index] as usize]);
            let sources = medium.map(|medium| &medium.source).into_iter().chain([&problem.spec.source]);
            let steady: DVec3 = sources.filter_map(Value::as_constant).map(DVec3::from).sum();
            let whole =
                by_channel(&samples, index, problem.channels) * medium.map_or(1.0, |medium| medium.conductivity);
            whole - if problem.channels == 1 { steady * DVec3::X } else { steady }
        };
        let usual = some_place.map_or(DVec3::ZERO, |_| value(cells.len()));
        let rest: DVec3 = cells.iter().enumerate().map(|(index, cell)| cell.1 * (value(index) - usual)).sum();
        Ok((usual * self.volume + rest) * problem.diagonal().powi(2))
    }
}

fn steady_input(engine: &Engine, body: usize, elements: &[usize], volume: f64) -> DVec3 {
    let problem = engine.problem;
    let flux_through = |&element: &usize| {
        let flux =
            DVec3::from(law_of(engine, element).constant.unwrap_or_default()) * conductivity_at(problem, element);
        flux * problem.surface.element(element).measure()
    };
    let of_media = problem.media.as_ref().map_or(DVec3::ZERO, |media| media.steady_sources[body]);
    let source = DVec3::from(problem.spec.source.as_constant().unwrap_or_default()) * volume + of_media;
    let is_inside = |at: DVec3| problem.bodies.of_point(&problem.surface, at, ON_BOUNDARY) == body;
    let points = problem
        .point_sources
        .iter()
        .filter(|(at, _)| is_inside(*at))
        .map(|&(at, strength)| problem.conductivity_at(at) * DVec3::from(strength));
    let input = elements.iter().map(flux_through).chain(points).sum::<DVec3>() + source * problem.diagonal().powi(2);
    if problem.channels == 1 { input * DVec3::X } else { input }
}
