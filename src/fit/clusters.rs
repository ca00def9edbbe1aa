//! Parts the boundary into cells, each with one charge or panel, and splits those where the misfit is largest. So terms
//! crowd at edges and jumps, and where the walks end.

use std::collections::BinaryHeap;

use glam::DVec3;
use rayon::prelude::*;

use super::cloud::{Cloud, each_stratum};
use super::collocation::CollocationPoint;
use super::placing::charge_for;
use crate::pde::problem::Problem;
use crate::potential::panels::Outline;
use crate::potential::terms::Terms;
use crate::walk::setup::engine::Engine;

/// Rows of the least squares for each term.
pub const ROWS_PER_TERM: usize = 4;
/// A cell with fewer sites than this for each of its terms is not split.
const LEAST_SITES: usize = 3 * ROWS_PER_TERM;
const MOST_SCORED: usize = 16;
/// Each half of a cell is expected to have this share of its squared misfit.
const HALF_MISFIT: f64 = 0.15;

#[derive(Default)]
pub struct Cluster {
    sites: Vec<CollocationPoint>,
    /// On a sheet, the piece that holds the sites.
    panel: Option<Outline>,
    charge: Option<DVec3>,
    /// Sites that stand for all the others in the least squares, with their masses.
    pub rows: Vec<CollocationPoint>,
    /// The squared misfit, summed over the cell's mass.
    pub misfit: f64,
}

pub struct Clusters {
    pub all: Vec<Cluster>,
    has_panels: bool,
    /// Terms for each cell.
    layers: usize,
}

/// Terms for each cell: 2 where the two sides of a sheet may have different values.
pub fn layers_of(problem: &Problem) -> usize {
    let has_sides = problem.spec.domain == crate::pde::spec::Domain::Everywhere
        && problem.spec.boundaries.iter().any(|entry| entry.value.has_sides());
    if has_sides { 2 } else { 1 }
}

/// A panel's halves, across its longest edge, and a point and the normal of the cut, towards the first.
fn bisect(panel: Outline, dimension: usize) -> ([Outline; 2], [DVec3; 2]) {
    let mut corners = panel.shape(dimension).corners;
    let length = |edge: &usize| corners[*edge].distance(corners[(edge + 1) % 3]);
    if dimension == 3 {
        let longest = (0..3).max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(0);
        corners.rotate_left(longest);
    }
    let [a, b, c] = corners;
    let middle = a.midpoint(b);
    let halves = if dimension == 3 { [[a, middle, c], [middle, b, c]] } else { [[a, middle, middle], [middle, b, b]] };
    let across = if dimension == 3 { (a - middle).reject_from(c - middle) } else { a - middle };
    (halves.map(|corners| Outline { corners: corners.map(Into::into), ..panel }), [middle, across])
}

impl Cluster {
    /// The sites from which its misfit is judged, with masses that stand for all.
    pub fn scored_sites(&self) -> impl ExactSizeIterator<Item = CollocationPoint> {
        let stride = self.sites.len().div_ceil(MOST_SCORED).max(1);
        self.sites.chunks(stride).map(|run| CollocationPoint { mass: run.iter().map(|site| site.mass).sum(), ..run[0] })
    }

    fn split(self, dimension: usize) -> [Self; 2] {
        let cloud = Cloud::of(&self.sites);
        let (panels, (first, second)): (_, (Vec<CollocationPoint>, Vec<CollocationPoint>)) = match self.panel {
            Some(panel) => {
                let (halves, [middle, across]) = bisect(panel, dimension);
                let is_first = |site: &CollocationPoint| (site.foot.as_dvec3() - middle).dot(across) > 0.0;
                (halves.map(Some), self.sites.into_iter().partition(is_first))
            }
            None => {
                let ruler = cloud.ruler(&self.sites);
                ([None; 2], self.sites.into_iter().partition(|site| ruler(site) > 0.0))
            }
        };
        let misfit = HALF_MISFIT * self.misfit;
        [(first, panels[0]), (second, panels[1])].map(|(sites, panel)| Self { sites, panel, misfit, ..Self::default() })
    }

    /// Chooses the rows and the charge.
    fn settle(&mut self, engine: &Engine, layers: usize) {
        let Self { sites, rows, .. } = self;
        each_stratum(sites, layers * ROWS_PER_TERM, &mut |stratum| {
            let mass = stratum.iter().map(|site| site.mass).sum();
            rows.push(CollocationPoint { mass, ..*Cloud::of(stratum).most_central(stratum) });
        });
        if self.panel.is_none() && !self.sites.is_empty() {
            self.charge = charge_for(engine, &self.sites);
        }
    }
}

impl Clusters {
    /// One cell for a closed surface, and one for each element of a sheet.
    pub fn new(problem: &Problem, sites: Vec<CollocationPoint>) -> Self {
        if problem.has_outside() {
            return Self {
                all: vec![Cluster { sites, misfit: 1.0, ..Cluster::default() }],
                has_panels: false,
                layers: 1,
            };
        }
        let of_element = |element: u32| {
            let corners = problem.surface.element(element as usize).corners.map(Into::into);
            Cluster { panel: Some(Outline { element, corners }), ..Cluster::default() }
        };
        let mut all: Vec<Cluster> = (0..problem.surface.elements.len() as u32).map(of_element).collect();
        for site in sites {
            let cell = &mut all[site.element as usize];
            cell.sites.push(site);
            cell.misfit += f64::from(site.mass);
        }
        Self { all, has_panels: true, layers: layers_of(problem) }
    }

    /// Splits the worst cells until there are enough for `terms`, or none can be split.
    pub fn refine(&mut self, engine: &Engine, terms: usize) {
        let least_sites = self.layers * LEAST_SITES;
        // The bits of positive numbers are ordered as they are.
        let entry =
            |at: usize, cell: &Cluster| (cell.sites.len() >= least_sites).then_some((cell.misfit.to_bits(), at));
        let mut worst: BinaryHeap<(u64, usize)> =
            self.all.iter().enumerate().filter_map(|(at, cell)| entry(at, cell)).collect();
        while self.layers * (self.all.len() + 1) <= terms
            && let Some((_, at)) = worst.pop()
        {
            let [first, second] = std::mem::take(&mut self.all[at]).split(engine.dimension);
            worst.extend(entry(at, &first).into_iter().chain(entry(self.all.len(), &second)));
            self.all[at] = first;
            self.all.push(second);
        }
        self.all.par_iter_mut().filter(|cell| cell.rows.is_empty()).for_each(|cell| cell.settle(engine, self.layers));
    }

    pub fn terms(&self) -> Terms {
        let panels = || self.all.iter().filter_map(|cell| cell.panel).map(Into::into).collect();
        match self.layers {
            _ if !self.has_panels => {
                Terms::Charges(self.all.iter().filter_map(|cell| cell.charge).map(Into::into).collect())
            }
            1 => Terms::Panels(panels()),
            _ => Terms::TwoSidedPanels(panels()),
        }
    }
}
