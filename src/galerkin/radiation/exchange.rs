//! The rays of one round, and the heat that they bring to each patch for the cells' guesses.
//!
//! A patch loses to the surroundings by the share of its rays that escape, which its wall integrates exactly. Single
//! rays only add how that loss is spread over the patch, so a convex part has no noise.

use glam::Vec3;
use rayon::prelude::*;

use super::patches::{Enclosure, Patch};
use super::rays::{ESCAPED, Ray, trace};
use crate::error::{Error, Result, bad};
use crate::galerkin::form::guess::guess_at;
use crate::galerkin::form::radiating::PatchGain;
use crate::galerkin::mesh::cell::Cell;
use crate::galerkin::setting::Setting;
use crate::geometry::sets::Sets;
use crate::math::show_point;

/// A round has this many rays for each cell, within these bounds. The second share of them goes evenly to the patches,
/// and the rest by what those give off.
const RAYS_OF_A_CELL: f64 = 400.0;
const RAY_BOUNDS: [f64; 2] = [2e4, 4e6];
const EVEN_SHARE: f64 = 0.3;
const LEAST_RAYS: usize = 16;

pub(super) struct TracedPatch {
    pub patch: Patch,
    /// None are kept if all escape.
    pub rays: Vec<Ray>,
    /// By ray: what it carries from its start to its end, at the last guesses.
    pub flows: Vec<f64>,
    /// Its rays for each unit of black area.
    pub density: f64,
    pub escaping_share: f64,
    /// The patch and the number of each ray that it absorbs.
    arrivals: Vec<[u32; 2]>,
}

pub struct RayExchange {
    pub(super) patches: Vec<TracedPatch>,
    /// Pairs of cells, enough to join all that rays do.
    pub links: Vec<[u32; 2]>,
}

fn no_ambient(setting: &Setting, cell: &Cell, patch: &Patch, ray: &Ray) -> Error {
    let problem = setting.problem;
    let place =
        show_point(problem.surface.frame.to_user(cell.frame.centre + ray.start.as_dvec3()), problem.dimension());
    let error =
        bad!("radiation from {place} leaves the scene, so `radiation` needs the `ambient` temperature that it meets");
    error.at(&problem.spec.boundaries[patch.entry].place)
}

impl RayExchange {
    /// None if `goes_on` stopped it.
    pub fn trace(setting: &Setting, cells: &[Cell], goes_on: &(dyn Fn() -> bool + Sync)) -> Result<Option<Self>> {
        let enclosure = Enclosure::new(setting, cells);
        let total = (RAYS_OF_A_CELL * cells.len() as f64).clamp(RAY_BOUNDS[0], RAY_BOUNDS[1]);
        let black_area: f64 = enclosure.patches.iter().map(Patch::black_area).sum();
        let key = setting.key.child(cells.len() as u64);
        let rays_of = |(number, patch): (usize, &Patch)| {
            let share =
                EVEN_SHARE / enclosure.patches.len() as f64 + (1.0 - EVEN_SHARE) * patch.black_area() / black_area;
            let count = ((share * total) as usize).max(LEAST_RAYS);
            goes_on().then(|| trace(&enclosure, cells, number, count, key.child(number as u64)))
        };
        let rays: Option<Vec<Vec<Ray>>> =
            enclosure.patches.par_iter().enumerate().with_max_len(4).map(rays_of).collect();
        let Some(rays) = rays else { return Ok(None) };
        let mut exchange = Self { patches: Vec::new(), links: Vec::new() };
        for (patch, rays) in enclosure.patches.into_iter().zip(rays) {
            let escaped = || rays.iter().filter(|ray| ray.target == ESCAPED);
            if let Some(ray) = escaped().next().filter(|_| patch.radiation.ambient.is_none()) {
                return Err(no_ambient(setting, &cells[patch.cell], &patch, ray));
            }
            let escaping_share = escaped().count() as f64 / rays.len() as f64;
            let density = rays.len() as f64 / patch.black_area();
            let rays = if escaping_share < 1.0 { rays } else { Vec::new() };
            exchange.patches.push(TracedPatch {
                patch,
                rays,
                flows: Vec::new(),
                density,
                escaping_share,
                arrivals: Vec::new(),
            });
        }
        exchange.note_arrivals(cells.len());
        Ok(Some(exchange))
    }

    fn note_arrivals(&mut self, cells: usize) {
        let mut arrivals = vec![Vec::new(); self.patches.len()];
        let mut joined = Sets::new(cells);
        for (source, own) in (0..).zip(&self.patches) {
            for (number, ray) in (0..).zip(&own.rays).filter(|(_, ray)| ray.target != ESCAPED) {
                arrivals[ray.target as usize].push([source, number]);
                joined.join(own.patch.cell as u32, self.patches[ray.target as usize].patch.cell as u32);
            }
        }
        self.patches.iter_mut().zip(arrivals).for_each(|(own, arrivals)| own.arrivals = arrivals);
        self.links = (0..cells as u32).map(|cell| [cell, joined.root(cell)]).collect();
    }

    pub fn rays(&self) -> usize {
        self.patches.iter().map(|own| own.rays.len()).sum()
    }

    /// What the rays that leave a patch do to it, and what each of them carries.
    fn departures(&self, setting: &Setting, cells: &[Cell], own: &TracedPatch) -> (PatchGain, Vec<f64>) {
        let Patch { cell, entry, facing, .. } = own.patch;
        let emission = |cell: &Cell, offset: Vec3| {
            setting.emission(guess_at(setting, cell, cell.frame.centre + offset.as_dvec3()))[0]
        };
        // It may have changed with time since the rays were traced.
        let ambient = setting.problem.spec.boundaries[entry].radiation.and_then(|radiation| radiation.ambient);
        let ambient = ambient.map_or(0.0, |ambient| setting.emission(ambient)[0]);
        let mut gain = PatchGain::new(setting, entry, facing, own.patch.area(), own.escaping_share);
        let mut flows = Vec::with_capacity(own.rays.len());
        for ray in &own.rays {
            let given_off = emission(&cells[cell], ray.start);
            let to_surroundings = (given_off - ambient) / own.density;
            // Rays from both ends could have made a link, so they share its weight.
            let flow = self.patches.get(ray.target as usize).map_or(to_surroundings, |other| {
                (given_off - emission(&cells[other.patch.cell], ray.end)) / (own.density + other.density)
            });
            gain.add(setting, &cells[cell], ray.start, own.escaping_share * to_surroundings - flow);
            flows.push(flow);
        }
        (gain, flows)
    }

    /// By cell: those of its patches.
    pub fn gains(&mut self, setting: &Setting, cells: &[Cell]) -> Vec<Vec<PatchGain>> {
        let departures = self.patches.par_iter().map(|own| self.departures(setting, cells, own));
        let (mut gains, flows): (Vec<PatchGain>, Vec<Vec<f64>>) = departures.unzip();
        gains.par_iter_mut().zip(&self.patches).for_each(|(gain, own)| {
            for [source, number] in own.arrivals.iter().map(|pair| pair.map(|part| part as usize)) {
                gain.add(setting, &cells[own.patch.cell], self.patches[source].rays[number].end, flows[source][number]);
            }
        });
        self.patches.iter_mut().zip(flows).for_each(|(own, flows)| own.flows = flows);
        let mut by_cell: Vec<Vec<PatchGain>> = cells.iter().map(|_| Vec::new()).collect();
        gains.into_iter().zip(&self.patches).for_each(|(gain, own)| by_cell[own.patch.cell].push(gain));
        by_cell
    }
}
