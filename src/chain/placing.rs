//! Where the relays lie: evenly spaced, and as deep in the domain as it allows, however thin that is.

use glam::Vec3;
use rayon::prelude::*;

use crate::geometry::search::packet::SKIN;
use crate::geometry::sprinkle::{Spot, Sprinkle, UNSHIFTED};
use crate::walk::engine::Engine;
use crate::walk::relays::Relay;

/// Chords into the domain start from this many spots on the walls for each relay.
const SPOTS_PER_RELAY: usize = 6;
/// In open space, a chord ends after this much.
const OPEN_CHORD: f64 = 0.5;
/// A relay's radius is at most this many spacings.
const WIDEST: f32 = 2.0;
/// Most legs from a small relay come straight back. So none lies within so many spacings of one that is so much larger.
const DWARFED_SPACINGS: f32 = 1.7;
const DWARFED: f32 = 2.5;
/// A relay takes screening to first order, so `σr²` is at most this many shell widths.
const MOST_SCREENING: f64 = 30.0;
/// The spacing is sought between these, by this many halvings of their ratio.
const SPACINGS: [f32; 2] = [1e-4, 2.0];
const HALVINGS: usize = 8;

#[derive(Clone, Copy)]
struct Site {
    relay: Relay,
    body: usize,
}

pub struct Placed {
    pub relays: Vec<Relay>,
    /// By relay.
    pub bodies: Vec<usize>,
    /// No two relays of a body are nearer than this.
    pub spacing: f32,
}

/// The largest ball that is clear of walls, point sources and hot spots.
fn largest_radius(engine: &Engine, centre: Vec3) -> f32 {
    let problem = engine.problem;
    let to_points = problem.point_sources.iter().map(|(at, _)| at.as_vec3().distance(centre));
    let to_spots = problem.hot_spots.iter().map(|[min, max]| centre.clamp(*min, *max).distance(centre));
    let by_screening = (MOST_SCREENING * f64::from(engine.epsilon)).sqrt() / engine.decay;
    to_points.chain(to_spots).fold(engine.clearance(centre).min(by_screening as f32), f32::min)
}

/// The middle of each chord from a spot, and one more point of it.
fn sites_at(engine: &Engine, spot: Spot) -> Vec<Site> {
    let problem = engine.problem;
    let body = problem.bodies.of_element(spot.element);
    let mut sites = Vec::new();
    for normal in problem.inward_normals(spot.element) {
        let chord = problem.surface.first_hit(spot.point, normal, f64::INFINITY).map_or(OPEN_CHORD, |hit| hit.0);
        for centre in [0.5, spot.depth].map(|share| spot.point + share * chord * normal) {
            let relay = Relay { centre: centre.as_vec3(), radius: largest_radius(engine, centre.as_vec3()) };
            if relay.radius > SKIN && problem.encloses(centre) {
                sites.push(Site { relay, body });
            }
        }
    }
    sites
}

/// Spots all over the wanted bodies, and one on the largest element of each, so that none is too small to get any.
fn spots(engine: &Engine, is_wanted: &[bool], count: usize) -> Vec<Spot> {
    let surface = &engine.problem.surface;
    let body_of = |element: usize| engine.problem.bodies.of_element(element);
    let elements = (0..surface.elements.len()).filter(|&element| is_wanted[body_of(element)]);
    let mut largest: Vec<Option<usize>> = vec![None; is_wanted.len()];
    for element in elements.clone() {
        let is_larger = |&other: &usize| surface.element(other).measure() > surface.element(element).measure();
        largest[body_of(element)] = largest[body_of(element)].filter(is_larger).or(Some(element));
    }
    let sprinkle = Sprinkle::new(surface, elements.map(|element| (element, 1.0)));
    let on_element = |element: usize| Spot { element, point: surface.element(element).centre(), depth: 0.25 };
    let all_over = (0..count).map(|index| sprinkle.spot(surface, index, count, UNSHIFTED));
    all_over.chain(largest.into_iter().flatten().map(on_element)).collect()
}

/// Takes the sites in turn, but for those too near to one that was taken. None if that gives more than `most`.
fn spaced(sites: &[Site], spacing: f32, most: usize) -> Option<Vec<Site>> {
    let mut taken: Vec<Site> = Vec::new();
    for site in sites {
        let crowds = |other: &Site| {
            let is_dwarfed = other.relay.radius > DWARFED * site.relay.radius;
            let least = spacing * if is_dwarfed { DWARFED_SPACINGS } else { 1.0 };
            other.relay.centre.distance_squared(site.relay.centre) < least * least && other.body == site.body
        };
        if !taken.iter().any(crowds) {
            taken.push(*site);
        }
        if taken.len() > most {
            return None;
        }
    }
    Some(taken)
}

/// Up to `most` relays in the wanted bodies. None if there are more bodies than that, or no room for any relay.
pub fn place(engine: &Engine, is_wanted: &[bool], most: usize) -> Option<Placed> {
    let spots = spots(engine, is_wanted, SPOTS_PER_RELAY * most);
    let mut sites: Vec<Site> = spots.into_par_iter().flat_map_iter(|spot| sites_at(engine, spot)).collect();
    // Radii that differ only by rounding keep their order, so that a flat plate is tiled evenly.
    const ROUNDED_BITS: u32 = 17;
    sites.sort_by_key(|site| std::cmp::Reverse(site.relay.radius.to_bits() >> ROUNDED_BITS));

    let [mut too_close, mut spacing] = SPACINGS;
    let mut taken = spaced(&sites, spacing, most).filter(|taken| !taken.is_empty())?;
    for _ in 0..HALVINGS {
        let middle = (too_close * spacing).sqrt();
        match spaced(&sites, middle, most) {
            Some(closer) => (taken, spacing) = (closer, middle),
            None => too_close = middle,
        }
    }
    let narrowed = |site: &Site| Relay { radius: site.relay.radius.min(WIDEST * spacing), ..site.relay };
    let relays = taken.iter().map(narrowed).collect();
    Some(Placed { relays, bodies: taken.iter().map(|site| site.body).collect(), spacing })
}
