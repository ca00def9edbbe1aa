//! All cells of a domain, and the cuts that made them.

use std::collections::BTreeMap;
use std::mem::take;

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::cuts::{across_axis, planes_for};
use super::slits::planes_through_slits;
use super::subdomains::first_cells;
use super::unheld::without_unheld;
use crate::galerkin::setting::Setting;
use crate::galerkin::shape::polyhedron::Plane;
use crate::pde::hot_spots::HotBox;
use crate::pde::problem::Problem;

/// Around a place of interest, cells shrink by this factor from one layer to the next.
const GRADING: f64 = 3.0;
/// No cell is cut that is smaller than this, where the mesh's own precision has long run out.
const SMALLEST: f64 = 1e-9;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Cut {
    cell: u64,
    plane: Plane,
}

/// Why a cell should be cut.
#[derive(Clone, Copy)]
pub struct Mark {
    pub halvings: i32,
    /// How much a cut across each of its axes would gain.
    pub demand: DVec3,
    /// With this, only the parts around that point are cut again.
    pub peak: Option<DVec3>,
}

pub struct Partition<'a> {
    setting: &'a Setting<'a>,
    /// The points that cells keep track of.
    pub places: Vec<DVec3>,
    pub cells: Vec<Cell>,
    pub cuts: Vec<Cut>,
}

/// A ball that the first cells must be graded towards, since no sample would find what is in it.
struct Focus {
    centre: DVec3,
    radius: f64,
}

impl Focus {
    /// One for each of a few clusters of boxes. Those of a long, thin band are too large to call for any cut.
    fn of_hot_spots(problem: &Problem) -> Vec<Self> {
        const MOST_FOCI: usize = 16;
        /// The boxes with less than this share of the highest bound are a spot's tail.
        const TAIL_SHARE: f64 = 2e-3;
        let boxes = &problem.hot_spots.boxes;
        let highest = boxes.iter().map(|hot| hot.bound).fold(0.0, f64::max);
        let clusters = |width: f64| {
            let mut clusters: BTreeMap<[i64; 3], [DVec3; 2]> = BTreeMap::new();
            for hot @ &HotBox { corners: [min, max], .. } in boxes.iter().filter(|hot| hot.bound > TAIL_SHARE * highest)
            {
                let joined =
                    clusters.entry((min.midpoint(max) / width).floor().as_i64vec3().into()).or_insert(hot.corners);
                *joined = [joined[0].min(min), joined[1].max(max)];
            }
            clusters
        };
        let widths = std::iter::successors(Some(SMALLEST), |width| Some(4.0 * width));
        let few = widths.map(clusters).find(|clusters| clusters.len() <= MOST_FOCI).unwrap_or_default();
        few.into_values()
            .map(|[min, max]| Self { centre: min.midpoint(max), radius: 0.5 * min.distance(max) })
            .collect()
    }

    /// The plane that takes most off a cell that is far larger.
    fn plane_in(&self, cell: &Cell) -> Option<Plane> {
        let frame = &cell.frame;
        let local = frame.to_local(self.centre);
        let reaches = frame.half + local.abs();
        let axis = reaches.max_position();
        let distance = (reaches[axis] / GRADING).max(self.radius);
        let level = local[axis] - distance * local[axis].signum();
        let is_due = frame.widened(0.5 * self.radius).holds(self.centre) && reaches[axis] > GRADING * self.radius;
        is_due.then(|| across_axis(cell, axis, 0.5 + 0.5 * level / frame.half[axis]))
    }
}

impl<'a> Partition<'a> {
    pub fn new(setting: &'a Setting<'a>, places: Vec<DVec3>) -> Self {
        let cells = without_unheld(setting, first_cells(setting, &places));
        Self { setting, cells, places, cuts: Vec::new() }
    }

    /// Moves all that it holds into one for another setting of the same shape.
    pub fn move_to<'b>(&mut self, setting: &'b Setting<'b>) -> Partition<'b> {
        Partition { setting, places: take(&mut self.places), cells: take(&mut self.cells), cuts: take(&mut self.cuts) }
    }

    /// Cuts each cell that has a reason by the first sound plane of those that `planes` gives. `inherit` gives the
    /// reason of each part, if that must be cut again. False if `goes_on` stopped it.
    fn cut_while<R: Send + Sync, P: IntoIterator<Item = Plane>>(
        &mut self,
        mut reasons: Vec<Option<R>>,
        planes: impl Fn(&Cell, &R) -> P + Sync,
        inherit: impl Fn(&Cell, &R, &Cell) -> Option<R> + Sync,
        goes_on: &(dyn Fn(usize) -> bool + Sync),
    ) -> bool {
        while reasons.iter().any(Option::is_some) {
            let count = self.cells.len();
            let cut = |(mut cell, reason): (Cell, Option<R>)| {
                let Some(reason) = reason.filter(|_| goes_on(count)) else { return (None, vec![(cell, None)]) };
                let mut tried = false;
                let divide = |plane: Plane| Some((plane, cell.divide(plane, &self.places, self.setting.slack)?));
                let Some((plane, parts)) =
                    planes(&cell, &reason).into_iter().inspect(|_| tried = true).find_map(divide)
                else {
                    cell.is_stuck |= tried;
                    return (None, vec![(cell, None)]);
                };
                let with_reason = |part: Cell| {
                    let reason = inherit(&cell, &reason, &part).filter(|_| part.diameter() > SMALLEST);
                    (part, reason)
                };
                (Some(Cut { cell: cell.name, plane }), parts.into_iter().map(with_reason).collect())
            };
            let (cuts, parts): (Vec<Option<Cut>>, Vec<Vec<_>>) =
                take(&mut self.cells).into_par_iter().zip(reasons).map(cut).unzip();
            self.cuts.extend(cuts.into_iter().flatten());
            (self.cells, reasons) = parts.into_iter().flatten().unzip();
            if !goes_on(self.cells.len()) {
                return false;
            }
        }
        true
    }

    /// Makes the cuts that the shape alone calls for. `goes_on` is told the number of cells. False if it stopped them.
    pub fn prepare(&mut self, goes_on: &(dyn Fn(usize) -> bool + Sync)) -> bool {
        let setting = self.setting;
        let problem = setting.problem;
        let scene = (!problem.is_bounded()).then_some(Focus { centre: DVec3::ZERO, radius: 1.5 * problem.reach });
        let foci: Vec<Focus> = scene.into_iter().chain(Focus::of_hot_spots(problem)).collect();
        let planes = |cell: &Cell, _: &()| match foci.iter().find_map(|focus| focus.plane_in(cell)) {
            Some(plane) => vec![plane, across_axis(cell, cell.frame.half.max_position(), setting.middle)],
            None => planes_through_slits(setting, cell),
        };
        self.cut_while(vec![Some(()); self.cells.len()], planes, |_, _, _| Some(()), goes_on)
    }

    /// False if `goes_on` stopped it.
    pub fn refine(&mut self, marks: Vec<Option<Mark>>, goes_on: &(dyn Fn(usize) -> bool + Sync)) -> bool {
        let setting = self.setting;
        let inherit = |whole: &Cell, mark: &Mark, part: &Cell| {
            let of_axis = |axis: usize| {
                let reach = whole.frame.axes.mul_transpose_vec3(part.frame.axes.col(axis)) * part.frame.half[axis];
                let shares = (reach / whole.frame.half.max(DVec3::splat(f64::MIN_POSITIVE))).map(|share| share * share);
                shares.dot(mark.demand) * shares.element_sum()
            };
            let demand = DVec3::from([0, 1, 2].map(of_axis));
            let is_due = mark.halvings > 1 && mark.peak.is_none_or(|peak| part.surrounds(peak));
            let demand = if mark.peak.is_some() { part.frame.half } else { demand };
            is_due.then_some(Mark { halvings: mark.halvings - 1, demand, ..*mark })
        };
        let planes = |cell: &Cell, mark: &Mark| planes_for(setting, cell, mark.demand).collect::<Vec<_>>();
        self.cut_while(marks, planes, inherit, goes_on)
    }

    /// Makes the cuts of an earlier run again. False if they do not fit, or if `goes_on` stopped it.
    pub fn repeat(&mut self, cuts: &[Cut], goes_on: &(dyn Fn(usize) -> bool + Sync)) -> bool {
        let planes: FxHashMap<u64, Plane> = cuts.iter().map(|cut| (cut.cell, cut.plane)).collect();
        let plane_of = |cell: &Cell| planes.get(&cell.name).copied();
        let first = self.cells.iter().map(plane_of).collect();
        self.cut_while(first, |_, &plane| [plane], |_, _, part| plane_of(part), goes_on)
            && self.cuts.len() == cuts.len()
    }

    pub fn may_cut(cell: &Cell) -> bool {
        !cell.is_stuck && cell.diameter() > SMALLEST
    }
}
