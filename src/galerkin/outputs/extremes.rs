//! The lowest and the highest value of each boundary entry and each material, and where they are.
//!
//! Each cell offers its own extremes, with the error within it. Any cell that could hold the true extreme counts in the
//! error. On a contact, `u` is read from the better conductor, where it varies less.

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::layout::OutputLayout;
use crate::error::Result;
use crate::galerkin::load::Load;
use crate::galerkin::model::GalerkinModel;
use crate::galerkin::setting::SIDE_STEP;
use crate::galerkin::shape::polyhedron::{Face, Origin};
use crate::galerkin::shape::search::Search;
use crate::galerkin::solution::Solution;
use crate::geometry::polygon;

/// The lowest value is the highest of `-u`.
const SIGNS: [f64; 2] = [-1.0, 1.0];
/// A search halves its step this many times, and moves at most so often with each.
const HALVINGS: i32 = 12;
const MOVES: usize = 3;
/// So many of a region's best offers are improved by a search.
const SEARCHED: usize = 6;
/// A gain of this share of an offer's error is not worth a step.
const NEGLIGIBLE_SHARE: f64 = 0.1;
/// Where a search gains on a Dirichlet wall, another face may have a higher value still, by about this share of the
/// gain.
const CLIMBED_SHARE: f64 = 0.25;
/// The polynomial's error at a corner of its cell is about this many times its usual one.
const CORNER_FACTOR: f64 = 0.7;

/// The highest value of `±u` that one cell has in a region.
#[derive(Clone, Copy)]
struct Offer {
    height: f64,
    /// It is 0 on a Dirichlet wall, unless a search has improved it.
    error: f64,
    at: DVec3,
    /// The cell whose polynomial gave it.
    reader: usize,
    cell: usize,
    face: usize,
}

pub struct Extreme {
    pub value: f64,
    pub at: DVec3,
    /// Beyond what all cells share.
    pub error: f64,
    pub is_exact: bool,
    /// The cells that add to that error, and how much.
    pub doubts: Vec<(usize, f64)>,
}

pub struct Finder<'a> {
    pub model: &'a GalerkinModel<'a>,
    pub solution: &'a Solution,
    pub layout: OutputLayout,
    /// Of the scene's channels, in the solution's first load.
    pub weights: DVec3,
}

fn bits_of(point: &DVec3) -> [u64; 3] {
    point.to_array().map(f64::to_bits)
}

impl Finder<'_> {
    fn held_element(&self, face: &Face) -> Option<u32> {
        let Origin::Wall(element) = face.origin else { return None };
        self.model.setting.problem.is_dirichlet(element as usize).then_some(element)
    }

    fn floating_entry(&self, face: &Face) -> Option<usize> {
        self.model.setting.problem.floating_entry_of(self.held_element(face)? as usize)
    }

    /// At points of a face, from a cell's polynomial. A Dirichlet wall has its own.
    fn values_on(&self, cell: usize, face: &Face, points: &[DVec3]) -> Result<Vec<f64>> {
        let setting = self.model.setting;
        let Some(element) = self.held_element(face) else {
            return Ok(points.iter().map(|&point| self.value_at(cell, point)).collect());
        };
        if let Some(constant) = setting.constant_on(face.origin) {
            let added = setting.entry_of(face.origin).map_or(0.0, |entry| self.solution.ambient(0, entry));
            return Ok(vec![constant.dot(self.weights) + added; points.len()]);
        }
        let places = points.iter().map(|&point| (element, point - SIDE_STEP * face.normal));
        Ok(setting.wall_values(places)?.iter().map(|value| value.dot(self.weights)).collect())
    }

    /// By cell: its neighbours that conduct better, across contacts without a resistance.
    fn better_neighbours(&self) -> Vec<Vec<usize>> {
        let mut better = vec![Vec::new(); self.model.cells().len()];
        for interface in &self.model.interfaces {
            let cells = interface.cells.map(|cell| cell as usize);
            let [first, second] = cells.map(|cell| self.model.setting.conductivity(self.model.cells()[cell].material));
            if first != second
                && !interface.samples.is_empty()
                && interface.samples.iter().all(|(_, flux)| flux.resistance == 0.0)
            {
                better[cells[usize::from(first > second)]].push(cells[usize::from(first < second)]);
            }
        }
        better
    }

    /// Whether a better conductor lies right behind a face of a cell.
    fn is_outdone(&self, face: &Face) -> bool {
        let setting = self.model.setting;
        let Origin::Contact(element) = face.origin else { return false };
        let [front, back] = setting.contact_materials(element).map(|material| setting.conductivity(material));
        setting.resistance_of(face.origin) == 0.0 && if face.is_front { back > front } else { front > back }
    }

    fn value_at(&self, cell: usize, point: DVec3) -> f64 {
        self.model.setting.bounds.clamp(self.solution.value_at(self.model, cell, point))
    }

    /// In the steady state, only a source or screening can make an extreme inside a material. Where they cannot lift a
    /// cell by as much as its error, a peak of its polynomial is an overshoot, as beside a jump in the boundary values.
    /// In time, an extreme may lie wherever `u` is level.
    fn may_peak_inside(&self, cell: usize) -> bool {
        let setting = self.model.setting;
        if setting.timeline.is_some() {
            return !self.solution.is_sloping(self.model, cell);
        }
        let own = &self.model.cells()[cell];
        let form = &self.model.forms[cell];
        let source = form.source.as_ref().map_or(0.0, |source| source.load[0].dot(self.weights) / form.volume());
        let net_source = source - setting.screening * self.solution.mean(self.model, 0, cell);
        let lift = net_source.abs() * own.frame.half.length_squared() / setting.conductivity(own.material);
        lift > CORNER_FACTOR * self.solution.residual(0, cell).value_error
    }

    /// By twice the region plus the end. A cell offers each of them once for its Dirichlet walls, and once for each
    /// reader.
    fn offers_of(&self, cell: usize, better: &[usize]) -> Result<Vec<(usize, Offer)>> {
        let cells = self.model.cells();
        let shape = &cells[cell].shape;
        let outdone = shape.faces.iter().filter(|face| self.is_outdone(face));
        let shared: FxHashSet<[u64; 3]> = outdone.flat_map(|face| shape.corners_of(face)).map(bits_of).collect();
        let reader_at = |face: &Face, point: &DVec3| {
            let is_shared = !better.is_empty() && (self.is_outdone(face) || shared.contains(&bits_of(point)));
            let around = better.iter().copied().filter(|&other| is_shared && cells[other].surrounds(*point));
            around.min_by(|&a, &b| cells[a].frame.volume().total_cmp(&cells[b].frame.volume())).unwrap_or(cell)
        };
        let entry_of =
            |face: &Face| self.model.setting.entry_of(face.origin).filter(|&entry| entry < self.layout.entries);
        let material = self.layout.entries + cells[cell].material as usize;
        let mut offers: Vec<(usize, Offer)> = Vec::new();
        let mut add = |regions: [Option<usize>; 2], face: usize, points: &[DVec3]| -> Result<()> {
            let own = &shape.faces[face];
            let is_held = self.held_element(own).is_some();
            for (&at, value) in points.iter().zip(self.values_on(cell, own, points)?) {
                let reader = if is_held { cell } else { reader_at(own, &at) };
                let value = if reader == cell { value } else { self.value_at(reader, at) };
                let error = CORNER_FACTOR * self.solution.residual(0, reader).value_error;
                let error = if is_held { 0.0 } else { error + f64::MIN_POSITIVE };
                for (region, end) in regions.into_iter().flatten().flat_map(|region| [(region, 0), (region, 1)]) {
                    let offer = Offer { height: SIGNS[end] * value, error, at, reader, cell, face };
                    match offers.iter_mut().find(|(slot, own)| *slot == 2 * region + end && own.error == error) {
                        Some((_, own)) if own.height < offer.height => *own = offer,
                        Some(_) => {}
                        None => offers.push((2 * region + end, offer)),
                    }
                }
            }
            Ok(())
        };
        let may_peak_inside = self.may_peak_inside(cell);
        for (number, face) in shape.faces.iter().enumerate() {
            if !matches!(face.origin, Origin::Cut { .. }) || may_peak_inside {
                let mut points = shape.corners_of(face).to_vec();
                points.push(polygon::centre(&points));
                add([entry_of(face), Some(material)], number, &points)?;
            }
        }
        // Where another wall meets a Dirichlet one, it has that wall's value.
        for joint in &shape.joints {
            for [held, other] in
                [joint.faces, [joint.faces[1], joint.faces[0]]].map(|pair| pair.map(|face| face as usize))
            {
                if self.held_element(&shape.faces[held]).is_some() && self.held_element(&shape.faces[other]).is_none() {
                    add([entry_of(&shape.faces[other]), None], held, &joint.ends)?;
                }
            }
        }
        Ok(offers)
    }

    /// The cells whose offers could count. A few that look best make theirs first, and most others cannot reach those.
    fn candidates(&self, better: &[Vec<usize>]) -> Result<Vec<usize>> {
        let model = self.model;
        let slots_of = |cell: usize| {
            let entries =
                model.forms[cell].walls.iter().map(|wall| wall.entry).filter(|&own| own < self.layout.entries);
            let regions = entries.chain([self.layout.entries + model.cells()[cell].material as usize]);
            regions.flat_map(|region| [2 * region, 2 * region + 1])
        };
        let cells = 0..model.cells().len();
        let mut leaders: Vec<Option<(f64, usize)>> = vec![None; 2 * self.layout.regions()];
        for cell in cells.clone() {
            let mean = self.solution.mean(model, 0, cell);
            for slot in slots_of(cell) {
                let height = SIGNS[slot % 2] * mean;
                leaders[slot] = leaders[slot].filter(|leader| leader.0 >= height).or(Some((height, cell)));
            }
        }
        let mut reached = vec![f64::MIN; leaders.len()];
        for &(_, cell) in leaders.iter().flatten() {
            for (slot, offer) in self.offers_of(cell, &better[cell])? {
                reached[slot] = reached[slot].max(offer.height - offer.error);
            }
        }
        let reach_of = |cell: usize| {
            let [low, high] = self.solution.range_in(model, cell).map(|end| model.setting.bounds.clamp(end));
            [-low, high].map(|height| height + CORNER_FACTOR * self.solution.residual(0, cell).value_error)
        };
        let reaches: Vec<[f64; 2]> = cells.clone().map(reach_of).collect();
        let may_count = |&cell: &usize| {
            let reaches =
                |slot: usize| [cell].iter().chain(&better[cell]).any(|&own| reaches[own][slot % 2] >= reached[slot]);
            model.forms[cell].walls.iter().any(|wall| model.setting.is_dirichlet(wall.entry))
                || slots_of(cell).any(reaches)
        };
        Ok(cells.filter(may_count).collect())
    }

    /// Moves an offer uphill, to the best of the points that `steps` gives for a share of the cell's size. In time,
    /// where there are many searches, it ends once a step could gain little beside the offer's error.
    fn climb(&self, offer: &mut Offer, steps: impl Fn(DVec3, f64) -> Result<Vec<(DVec3, f64)>>) -> Result<()> {
        let [low, high] = self.solution.range_in(self.model, offer.reader);
        let least_gain = self.solution.snapshot.as_ref().map_or(0.0, |_| NEGLIGIBLE_SHARE * offer.error);
        let shares = (1..=HALVINGS).map(|halving| 0.5f64.powi(halving));
        for share in shares.take_while(|share| (2.0 * share).powi(2) * (high - low) >= least_gain) {
            for _ in 0..MOVES {
                let best = steps(offer.at, share)?.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
                let Some((at, height)) = best.filter(|best| best.1 > offer.height) else { break };
                *offer = Offer { at, height, ..*offer };
            }
        }
        Ok(())
    }

    fn improve(&self, offer: &mut Offer, region: usize, sign: f64) -> Result<()> {
        let cell = offer.cell;
        let own = &self.model.cells()[cell];
        let face = &own.shape.faces[offer.face];
        let is_material = region >= self.layout.entries;
        if !is_material && self.model.setting.entry_of(face.origin) != Some(region) {
            return Ok(());
        }
        let reader = offer.reader;
        if reader != cell && !self.is_outdone(face) {
            return Ok(());
        }
        let corners = own.shape.corners_of(face);
        let height_before = offer.height;
        self.climb(offer, |from, share| {
            let points: Vec<DVec3> = corners
                .iter()
                .map(|&corner| from.lerp(corner, share))
                .filter(|&point| self.model.cells()[reader].surrounds(point))
                .collect();
            let values = self.values_on(reader, face, &points)?;
            Ok(points.into_iter().zip(values).map(|(point, value)| (point, sign * value)).collect())
        })?;
        if self.held_element(face).is_some() {
            offer.error = CLIMBED_SHARE * (offer.height - height_before);
            return Ok(());
        }
        if !is_material || reader != cell || !self.may_peak_inside(cell) {
            return Ok(());
        }
        let search = Search::new(&own.shape);
        let mut inner = Offer { at: offer.at.lerp(polygon::centre(corners), 1e-6), ..*offer };
        self.climb(&mut inner, |from, share| {
            let along = (0..own.frame.dimension).map(|axis| share * own.frame.half[axis] * own.frame.axes.col(axis));
            let stays =
                |step: &DVec3| search.first_hit(from, step.normalize(), true).is_some_and(|hit| hit.0 > step.length());
            let points = along.flat_map(|step| [step, -step]).filter(stays).map(|step| from + step);
            Ok(points.map(|point| (point, sign * self.value_at(cell, point))).collect())
        })?;
        if inner.height > offer.height {
            *offer = inner;
        }
        Ok(())
    }

    fn choose(&self, slot: usize, mut offers: Vec<Offer>) -> Result<Option<Extreme>> {
        let sign = SIGNS[slot % 2];
        let by_height = |a: &Offer, b: &Offer| b.height.total_cmp(&a.height).then(a.error.total_cmp(&b.error));
        offers.sort_by(by_height);
        let mut highest = f64::MIN;
        for offer in offers.iter_mut().take(SEARCHED) {
            let reach =
                sign * self.model.setting.bounds.clamp(self.solution.range_in(self.model, offer.reader)[slot % 2]);
            if offer.error == 0.0 || reach > highest {
                self.improve(offer, slot / 2, sign)?;
            }
            highest = highest.max(offer.height);
        }
        let Some(best) = offers.iter().copied().min_by(by_height) else { return Ok(None) };
        let bound = sign * self.model.setting.bounds.range[slot % 2];
        let surely = offers.iter().map(|offer| offer.height - offer.error).fold(f64::MIN, f64::max);
        let doubt = |offer: &Offer| (offer.reader, ((offer.height + offer.error).min(bound) - surely).min(offer.error));
        let doubts: Vec<(usize, f64)> = offers.iter().map(doubt).filter(|doubt| doubt.1 > 0.0).collect();
        let excess =
            offers.iter().map(|offer| (offer.height + offer.error).min(bound) - best.height).fold(0.0, f64::max);
        let error = excess.max(best.height - surely);
        let is_stated = self.floating_entry(&self.model.cells()[best.cell].shape.faces[best.face]).is_none();
        let is_exact = error == 0.0 && is_stated;
        Ok(Some(Extreme { value: sign * best.height, at: best.at, error, is_exact, doubts }))
    }

    /// By twice the region plus the end. A region that no cell has gets none.
    pub fn find(&self) -> Result<Vec<Option<Extreme>>> {
        let better = self.better_neighbours();
        let cells = self.candidates(&better)?;
        let by_cell: Vec<Vec<(usize, Offer)>> =
            cells.into_par_iter().map(|cell| self.offers_of(cell, &better[cell])).collect::<Result<_>>()?;
        let mut by_slot = vec![Vec::new(); 2 * self.layout.regions()];
        by_cell.into_iter().flatten().for_each(|(slot, offer)| by_slot[slot].push(offer));
        let mut extremes: Vec<Option<Extreme>> = by_slot
            .into_par_iter()
            .enumerate()
            .map(|(slot, offers)| self.choose(slot, offers))
            .collect::<Result<_>>()?;
        for source in Load::blended_points(self.model, self.weights).iter().filter(|own| own.strength != 0.0) {
            let region = self.layout.entries + self.model.cells()[source.cell as usize].material as usize;
            let value = source.strength * f64::INFINITY;
            let extreme = Extreme { value, at: source.at, error: 0.0, is_exact: true, doubts: Vec::new() };
            extremes[2 * region + usize::from(value > 0.0)] = Some(extreme);
        }
        Ok(extremes)
    }
}
