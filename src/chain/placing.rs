//! Where the relays lie: evenly spaced, and as deep in the domain as it allows, however thin that is.

use std::collections::BTreeMap;

use glam::Vec3;
use rayon::prelude::*;

use crate::geometry::search::packet::SKIN;
use crate::geometry::sprinkle::{Spot, Sprinkle, UNSHIFTED};
use crate::math::simd::vectorized;
use crate::walk::contacts::as_disc;
use crate::walk::engine::Engine;
use crate::walk::relays::Relay;

/// Chords into the domain start from this many spots on the walls for each relay.
const SPOTS_PER_RELAY: usize = 6;
/// In open space, a chord ends after this much.
const OPEN_CHORD: f64 = 0.5;
/// The radius of a ball, and of a disc, is at most this many spacings.
const WIDEST: f32 = 2.0;
const WIDEST_DISC: f32 = 0.5;
/// Most legs from a small relay come straight back. So none lies within so many spacings of one that is so much larger.
const DWARFED_SPACINGS: f32 = 1.7;
const DWARFED: f32 = 2.5;
/// `u` bends most at contacts. Within so many spacings of one, relays close up, to this share of the spacing.
const CONTACT_SPACINGS: f32 = 1.2;
const CLOSEST: f32 = 0.3;
/// The spacing is sought between these, by this many halvings of their ratio.
const SPACINGS: [f32; 2] = [1e-4, 2.0];
const HALVINGS: usize = 8;

#[derive(Clone, Copy)]
struct Site {
    relay: Relay,
    body: usize,
    /// Infinite where there is one material.
    to_contact: f32,
}

impl Site {
    fn spacing(&self, widest: f32) -> f32 {
        (self.to_contact / CONTACT_SPACINGS).clamp(CLOSEST * widest, widest)
    }
}

pub struct Placed {
    pub relays: Vec<Relay>,
    /// By relay.
    pub bodies: Vec<usize>,
    /// The usual distance between the relays of a body and a medium.
    pub spacing: f32,
}

/// The largest ball that is clear of walls, point sources and hot spots.
fn largest_radius(engine: &Engine, centre: Vec3, medium: u32) -> f32 {
    let by_screening = engine.first_order_radius(engine.decay_in(medium));
    engine.clearance(centre).min(by_screening).min(engine.problem.distance_to_peaks(centre))
}

/// The middle of each chord from a spot, and one more point of it.
fn sites_at(engine: &Engine, spot: Spot) -> Vec<Site> {
    let problem = engine.problem;
    let body = problem.bodies.of_element(spot.element);
    let medium = engine.problem.medium_of(spot.element);
    let mut sites = Vec::new();
    for normal in problem.inward_normals(spot.element) {
        let chord = problem.faces().first_hit(spot.point, normal, f64::INFINITY).map_or(OPEN_CHORD, |hit| hit.0);
        for centre in [0.5, spot.depth].map(|share| spot.point + share * chord * normal) {
            let relay = Relay {
                centre: centre.as_vec3(),
                radius: largest_radius(engine, centre.as_vec3(), medium),
                medium,
                half_width: None,
            };
            if relay.radius > SKIN && problem.encloses(centre) {
                let nearest = || vectorized!(simd => engine.geometry.absorbing.nearest(simd, relay.centre)).0;
                sites.push(Site {
                    relay,
                    body,
                    to_contact: problem.media.as_ref().map_or(f32::INFINITY, |_| nearest()),
                });
            }
        }
    }
    sites
}

/// Spots all over the wanted bodies, and one on the largest face of each medium of each, so that none is too small to get any.
fn spots(engine: &Engine, is_wanted: &[bool], count: usize) -> Vec<Spot> {
    let surface = engine.problem.faces();
    let body_of = |element: usize| engine.problem.bodies.of_element(element);
    let elements = (0..surface.elements.len()).filter(|&element| is_wanted[body_of(element)]);
    let mut largest: BTreeMap<(usize, u32), usize> = BTreeMap::new();
    for element in elements.clone() {
        let best = largest.entry((body_of(element), engine.problem.medium_of(element))).or_insert(element);
        if surface.element(element).measure() >= surface.element(*best).measure() {
            *best = element;
        }
    }
    let density = |face: usize| if face < engine.problem.conditions.len() { 1.0 } else { f64::from(CLOSEST).powi(-2) };
    let sprinkle = Sprinkle::new(surface, elements.map(|element| (element, density(element))));
    let on_element = |element: usize| Spot { element, point: surface.element(element).centre(), depth: 0.25 };
    let all_over = (0..count).map(|index| sprinkle.spot(surface, index, count, UNSHIFTED));
    all_over.chain(largest.into_values().map(on_element)).collect()
}

/// Takes the sites in turn, but for those too near to one that was taken. None if that gives more than `most`.
fn spaced(sites: &[Site], spacing: f32, most: usize) -> Option<Vec<Site>> {
    let mut taken: Vec<Site> = Vec::new();
    for site in sites {
        let spacing = site.spacing(spacing);
        let crowds = |other: &Site| {
            let is_dwarfed = other.relay.radius > DWARFED * site.relay.radius;
            let least = spacing * if is_dwarfed { DWARFED_SPACINGS } else { 1.0 };
            let is_rival = other.body == site.body && other.relay.medium == site.relay.medium;
            other.relay.centre.distance_squared(site.relay.centre) < least * least && is_rival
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
    let mut spacings: Vec<f32> = taken.iter().map(|site| site.spacing(spacing)).collect();
    let spacing = *spacings.select_nth_unstable_by(taken.len() / 2, f32::total_cmp).1;
    let narrowed = |site: &Site| Relay { radius: site.relay.radius.min(WIDEST * spacing), ..site.relay };
    let relays =
        taken.iter().map(narrowed).map(|ball| as_disc(engine, ball, WIDEST_DISC * spacing).unwrap_or(ball)).collect();
    Some(Placed { relays, bodies: taken.iter().map(|site| site.body).collect(), spacing })
}
