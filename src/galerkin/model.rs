//! The cells with their integrals. After a refinement, only the new cells and their interfaces are integrated.

use std::mem::take;

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::form::bodies::unheld_bodies;
use super::form::cell::CellForm;
use super::form::guess::{conducts_by_guess, needs_guess};
use super::form::interface::Interface;
use super::form::quadrature::Node;
use super::form::singular::Stretch;
use super::inherited::Inherited;
use super::mesh::cell::Cell;
use super::mesh::partition::Partition;
use super::radiation::exchange::RayExchange;
use super::setting::Setting;
use super::shape::polyhedron::{Face, Origin};
use crate::error::{Result, bad};
use crate::geometry::frame::bounds_of;
use crate::math::show_point;

/// Stands for the faces of two cells that meet only along a singular edge.
const NO_FACE: u32 = u32::MAX;

pub struct GalerkinModel<'a> {
    pub setting: &'a Setting<'a>,
    pub partition: Partition<'a>,
    /// By cell, as the cells were when they were last integrated.
    pub forms: Vec<CellForm>,
    names: Vec<u64>,
    /// In the order of their cells.
    pub interfaces: Vec<Interface>,
    /// By marked point.
    pub homes: Vec<u32>,
    /// The pairs of materials that touch, each in rising order.
    pub contacts: Vec<[u32; 2]>,
    /// The cells of each body whose level only the scene's mean fixes.
    pub unheld_bodies: Vec<Vec<usize>>,
    /// None if no wall radiates.
    pub rays: Option<RayExchange>,
    /// By cell, if loads have changed since the last integration.
    pub outdated: Vec<Outdated>,
    pub inherited: Inherited,
}

/// How much of a cell must be integrated again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outdated {
    Nothing,
    Form,
    FormAndInterfaces,
}

/// A face that another cell may meet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct OpenFace {
    origin: Origin,
    is_front: bool,
    cell: u32,
    face: u32,
}

/// The pairs of faces of one origin whose boxes overlap, and of whose cells one is new. Each comes after its two cells.
fn pairs_among(cells: &[Cell], is_new: &[bool], faces: &[OpenFace], slack: f64) -> Vec<[u32; 4]> {
    if !faces.iter().any(|own| is_new[own.cell as usize]) {
        return Vec::new();
    }
    let boxed = |own: &OpenFace| {
        let shape = &cells[own.cell as usize].shape;
        let [min, max] = bounds_of(shape.corners_of(&shape.faces[own.face as usize]).iter().copied());
        (*own, [min - slack, max + slack])
    };
    let mut boxes: Vec<(OpenFace, [DVec3; 2])> = faces.iter().map(boxed).collect();
    let [min, max] = bounds_of(boxes.iter().flat_map(|own| own.1));
    let axis = (max - min).max_position();
    boxes.sort_unstable_by(|a, b| a.1[0][axis].total_cmp(&b.1[0][axis]));
    let mut pairs = Vec::new();
    for (at, (a, [low, high])) in boxes.iter().enumerate() {
        for (b, [min, max]) in boxes[at + 1..].iter().take_while(|other| other.1[0][axis] <= high[axis]) {
            let is_due = a.is_front != b.is_front && (is_new[a.cell as usize] || is_new[b.cell as usize]);
            if is_due && (min.cmple(*high) & max.cmpge(*low)).all() {
                let [first, second] = if (a.cell, a.is_front) < (b.cell, b.is_front) { [a, b] } else { [b, a] };
                pairs.push([first.cell, second.cell, first.face, second.face]);
            }
        }
    }
    pairs
}

impl<'a> GalerkinModel<'a> {
    pub fn new(setting: &'a Setting<'a>, partition: Partition<'a>) -> Self {
        Self {
            setting,
            partition,
            forms: Vec::new(),
            names: Vec::new(),
            interfaces: Vec::new(),
            homes: Vec::new(),
            contacts: setting.problem.subdomains.touching_materials(),
            unheld_bodies: Vec::new(),
            rays: None,
            outdated: Vec::new(),
            inherited: Inherited::default(),
        }
    }

    /// Moves all that it holds into a model for another setting of the same shape.
    pub fn move_to<'b>(&mut self, setting: &'b Setting<'b>) -> GalerkinModel<'b> {
        GalerkinModel {
            setting,
            partition: self.partition.move_to(setting),
            forms: take(&mut self.forms),
            names: take(&mut self.names),
            interfaces: take(&mut self.interfaces),
            homes: take(&mut self.homes),
            contacts: take(&mut self.contacts),
            unheld_bodies: take(&mut self.unheld_bodies),
            rays: self.rays.take(),
            outdated: take(&mut self.outdated),
            inherited: take(&mut self.inherited),
        }
    }

    pub fn cells(&self) -> &[Cell] {
        &self.partition.cells
    }

    /// About what it takes, with its equations.
    pub fn bytes(&self) -> f64 {
        /// The blocks of a cell and of an interface, with the samples and the part of the factor that go with them.
        const BLOCKS: [usize; 2] = [9, 5];
        /// A run in time also keeps masses, more equations and some solutions.
        const BLOCKS_IN_TIME: usize = 20;
        const RAY_BYTES: usize = 48;
        let block = self.setting.basis.size().pow(2) * size_of::<f64>();
        let of_rays = self.rays.as_ref().map_or(0, |rays| RAY_BYTES * rays.rays());
        let of_cell = BLOCKS[0] + self.setting.timeline.map_or(0, |_| BLOCKS_IN_TIME);
        (block * (of_cell * self.forms.len() + BLOCKS[1] * self.interfaces.len()) + of_rays) as f64
    }

    /// The number of the contact that an interface between two materials is part of, and the sign that turns the flow
    /// out of its first cell into that out of the contact's first material.
    pub fn contact_of(&self, interface: &Interface) -> Option<(usize, f64)> {
        let [a, b] = interface.cells.map(|cell| self.cells()[cell as usize].material);
        let number = (a != b).then(|| self.contacts.binary_search(&[a.min(b), a.max(b)]).ok())??;
        Some((number, if a < b { 1.0 } else { -1.0 }))
    }

    /// The conductances at singular edges, by pair of cells of which one is new.
    fn new_links(&self, is_new: &[bool]) -> FxHashMap<[u32; 2], Vec<Node>> {
        let of_cells =
            (0..).zip(&self.forms).flat_map(|(cell, form)| form.stretches.iter().map(move |own| (cell, own)));
        let mut stretches: Vec<(u32, &Stretch)> = of_cells.collect();
        stretches.sort_by(|(_, a), (_, b)| a.edge.cmp(&b.edge).then(a.span[0].total_cmp(&b.span[0])));
        let mut links: FxHashMap<[u32; 2], Vec<Node>> = FxHashMap::default();
        for (at, &(first, own)) in stretches.iter().enumerate() {
            let overlapping =
                stretches[at + 1..].iter().take_while(|(_, its)| its.edge == own.edge && its.span[0] < own.span[1]);
            for &(second, its) in overlapping.filter(|&&(second, _)| second != first) {
                if is_new[first as usize] || is_new[second as usize] {
                    links
                        .entry([first.min(second), first.max(second)])
                        .or_default()
                        .extend(own.link_to(self.setting, its));
                }
            }
        }
        links
    }

    fn new_interfaces(&self, is_new: &[bool], goes_on: &(dyn Fn() -> bool + Sync)) -> Vec<Interface> {
        if !is_new.contains(&true) {
            return Vec::new();
        }
        let cells = self.cells();
        let open_faces = |(number, cell): (usize, &Cell)| {
            let is_open = |(face, _): &(&Face, u32)| matches!(face.origin, Origin::Cut { .. } | Origin::Contact(_));
            let faces = cell.shape.faces.iter().zip(0..).filter(is_open);
            let cell = number as u32;
            faces
                .map(|(own, face)| OpenFace { origin: own.origin, is_front: own.is_front, cell, face })
                .collect::<Vec<_>>()
        };
        let mut faces: Vec<OpenFace> = cells.par_iter().enumerate().flat_map_iter(open_faces).collect();
        faces.par_sort_unstable();
        let origins = faces.par_chunk_by(|a, b| a.origin == b.origin);
        let mut pairs: Vec<[u32; 4]> =
            origins.flat_map_iter(|faces| pairs_among(cells, is_new, faces, self.setting.slack)).collect();
        let links = self.new_links(is_new);
        pairs.extend(links.keys().map(|&[first, second]| [first, second, NO_FACE, NO_FACE]));
        pairs.par_sort_unstable();
        let interface = |pairs: &[[u32; 4]]| {
            let numbers = [pairs[0][0], pairs[0][1]];
            let sides = numbers.map(|cell| self.forms[cell as usize].side(self.setting, &cells[cell as usize]));
            let faces: Vec<[u32; 2]> =
                pairs.iter().filter(|pair| pair[2] != NO_FACE).map(|pair| [pair[2], pair[3]]).collect();
            let links = links.get(&numbers).map_or(&[][..], Vec::as_slice);
            goes_on().then(|| Interface::new(self.setting, numbers, sides, &faces, links))?
        };
        pairs.par_chunk_by(|a, b| a[..2] == b[..2]).filter_map(interface).collect()
    }

    /// Their equations would be singular, so the largest cell of each is pinned. That needs a mean, and walls that have
    /// only fluxes.
    fn pin_unheld_bodies(&mut self) -> Result<()> {
        let problem = self.setting.problem;
        let by_rays = self.rays.iter().flat_map(|rays| rays.links.iter().copied());
        let pairs = self.interfaces.iter().map(|interface| interface.cells).chain(by_rays);
        self.unheld_bodies = unheld_bodies(self.setting, &self.forms, pairs);
        for body in &self.unheld_bodies {
            let mut faces = body.iter().flat_map(|&cell| &self.partition.cells[cell].shape.faces);
            if let Some(entry) = faces.find_map(|face| self.setting.varying_entry(face.origin)) {
                let corner = problem.surface.frame.to_user(self.partition.cells[body[0]].shape.corners[0]);
                let place = show_point(corner, problem.dimension());
                return Err(bad!("the body at {place} loses no heat, so nothing fixes `u` there").at(&entry.place));
            }
            let by_volume = |a: &&usize, b: &&usize| self.forms[**a].volume().total_cmp(&self.forms[**b].volume());
            let is_pinned = body.iter().any(|&cell| self.forms[cell].is_pinned);
            if let Some(&cell) = body.iter().max_by(by_volume).filter(|_| !is_pinned) {
                self.forms[cell].pin(self.setting, &self.partition.cells[cell]);
            }
        }
        Ok(())
    }

    /// Brings the integrals up to the cells and their guesses. False if `goes_on` stopped it. After that or an error,
    /// the model is unfit for use until it is integrated again.
    pub fn integrate(&mut self, goes_on: &(dyn Fn() -> bool + Sync)) -> Result<bool> {
        let cells = &self.partition.cells;
        if self.setting.problem.spec.has_radiation() && cells.len() != self.names.len() {
            self.rays = RayExchange::trace(self.setting, cells, goes_on)?;
            if self.rays.is_none() {
                return Ok(false);
            }
        }
        let gains = self.rays.as_mut().map_or(Vec::new(), |rays| rays.gains(self.setting, cells));
        let numbers: FxHashMap<u64, u32> = cells.iter().map(|cell| cell.name).zip(0..).collect();
        let moved: Vec<Option<u32>> = self.names.iter().map(|name| numbers.get(name).copied()).collect();
        let mut retained: Vec<Option<CellForm>> = cells.iter().map(|_| None).collect();
        for (form, number) in self.forms.drain(..).zip(&moved) {
            number.iter().zip([form]).for_each(|(&number, form)| retained[number as usize] = Some(form));
        }
        let by_loads = take(&mut self.outdated);
        let outdated = |(number, (form, cell)): (usize, (&Option<CellForm>, &Cell))| {
            if form.is_none() || conducts_by_guess(self.setting, cell) {
                return Outdated::FormAndInterfaces;
            }
            let by_guess = if needs_guess(self.setting, cell) { Outdated::Form } else { Outdated::Nothing };
            by_loads.get(number).map_or(by_guess, |&own| own.max(by_guess))
        };
        let outdated: Vec<Outdated> = retained.iter().zip(cells).enumerate().map(outdated).collect();
        let is_new: Vec<bool> = outdated.iter().map(|&own| own == Outdated::FormAndInterfaces).collect();
        self.interfaces.retain_mut(|interface| {
            let [Some(first), Some(second)] = interface.cells.map(|cell| moved[cell as usize]) else { return false };
            interface.cells = [first, second];
            !is_new[first as usize] && !is_new[second as usize]
        });
        self.names = cells.iter().map(|cell| cell.name).collect();
        let form = |(number, retained): (usize, Option<CellForm>)| {
            let gains = gains.get(number).map_or(&[][..], Vec::as_slice);
            if outdated[number] == Outdated::Nothing {
                return Ok(retained);
            }
            let storage = retained.and_then(|form| form.storage);
            goes_on().then(|| CellForm::new(self.setting, &cells[number], gains, storage)).transpose()
        };
        let forms: Option<Vec<CellForm>> =
            retained.into_par_iter().enumerate().with_max_len(8).map(form).collect::<Result<_>>()?;
        let Some(forms) = forms else { return Ok(false) };
        self.forms = forms;
        self.homes = vec![u32::MAX; self.partition.places.len()];
        for (cell, number) in cells.iter().zip(0..) {
            cell.points.iter().for_each(|&point| self.homes[point as usize] = number);
        }
        let added = self.new_interfaces(&is_new, goes_on);
        self.interfaces.extend(added);
        self.interfaces.sort_by_key(|interface| interface.cells);
        if !goes_on() {
            return Ok(false);
        }
        let spec = &self.setting.problem.spec;
        let may_be_unheld = spec.mean.is_some() || spec.boundaries.iter().any(|entry| entry.has_varying_law());
        if may_be_unheld && self.setting.timeline.is_none() {
            self.pin_unheld_bodies()?;
        }
        Ok(true)
    }
}
