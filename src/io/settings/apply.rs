//! Turns settings into the library's queries, options and training.

use super::defaults::Defaults;
use super::flags::{SolveFlags, TotalsFlags, TrainFlags};
use crate::error::{Result, require};
use crate::io::read::{npy, points};
use crate::progress::Monitor;
use crate::scene::handle::Scene;
use crate::scene::query::{Query, Raster};
use crate::scene::surface_query::SurfaceQuery;
use crate::{Options, Picture, State, TotalsOptions, Training, files};

fn listed(path: &std::path::Path, scene: &Scene, monitor: &Monitor) -> Result<Query> {
    npy::check_points(path, scene.dimension())?;
    let (points, notes) = points::read(path, &files::read(path)?, scene.dimension())?;
    notes.into_iter().for_each(|note| monitor.note(note));
    Query::points(&points).map_err(|error| error.in_file(path))
}

/// The scene's own settings, for training within another run.
fn training_of(scene: &Scene, monitor: &Monitor) -> Result<Training> {
    TrainFlags { slice: None, points: None, ..Defaults::of(scene)?.train }.training(scene, monitor)
}

impl SolveFlags {
    /// How pictures are drawn.
    pub fn picture(&self) -> Result<Picture> {
        let range = self.range.as_ref().map(|list| list.exactly("a range is two numbers, as in 20,100")).transpose()?;
        Ok(Picture {
            title: self.title.clone(),
            range,
            isotherms: self.isotherms.clone(),
            is_bare: self.bare == Some(true),
        })
    }

    /// Where a page is solved. It has its own points, so a list of them does not count.
    pub fn page_query(&self) -> Result<SurfaceQuery> {
        let resolution = self.res.as_ref().and_then(|list| list.0.iter().max());
        let own = Self { points: None, volume: None, bounds: None, res: None, ..self.clone() };
        Ok(SurfaceQuery { resolution: resolution.copied(), ..own.surface()? })
    }

    fn surface(&self) -> Result<SurfaceQuery> {
        let has_other = self.points.is_some() || self.volume == Some(true) || self.bounds.is_some();
        require!(!has_other, "a surface takes no points, volume or bounds");
        let resolution = self.res.as_ref().map(|list| list.exactly("res takes 1 whole number above 0 on a surface"));
        let view = self.view.as_ref().map(|list| list.exactly("a view is two angles in degrees, as in 30,20"));
        let resolution = resolution.transpose()?.map(|[count]| count);
        Ok(SurfaceQuery { resolution, cut: self.slice, view: view.transpose()?, up: self.up, has_both_sides: false })
    }

    /// With a gradient, each side of a sheet has its own points. A state that was saved without those goes on so.
    fn surface_query(&self, scene: &Scene) -> Result<Query> {
        let surface = self.surface()?;
        if self.gradient != Some(true) {
            return surface.over(scene);
        }
        // A state that cannot be read is reported when the run opens it.
        if let Some(saved) = self.state.as_ref().and_then(|path| State::load(path).ok()) {
            let one_sided = surface.over(scene)?;
            if *saved.field().query() == one_sided {
                return Ok(one_sided);
            }
        }
        surface.both_sides(true).over(scene)
    }

    /// Where to solve.
    pub fn query(&self, scene: &Scene, monitor: &Monitor) -> Result<Query> {
        if self.surface == Some(true) {
            return self.surface_query(scene);
        }
        let is_volume = self.volume == Some(true);
        require!(
            [self.points.is_some(), self.slice.is_some(), is_volume].into_iter().filter(|&given| given).count() < 2,
            "give only one of points, slice and volume"
        );
        if let Some(path) = &self.points {
            return listed(path, scene, monitor);
        }
        let mut slice = self.slice;
        if slice.is_none() && !is_volume && scene.dimension() == 3 {
            monitor.note("no place is given, so this is the slice z=50%");
            slice = Some("z=50%".parse()?);
        }
        let resolution = self.res.clone().map_or(Vec::new(), |list| list.0);
        let bounds = self.bounds.clone().map_or(Vec::new(), |list| list.0);
        Raster { slice, is_volume, resolution, bounds }.over(scene)
    }

    /// All but the checkpoint.
    pub fn options(&self, scene: &Scene, monitor: &Monitor) -> Result<Options> {
        let Self { time, target_error, method, sampler, reuse, fit, galerkin, epsilon, threads, shard, .. } = *self;
        self.unused(scene).into_iter().for_each(|text| monitor.warn(text));
        Ok(Options {
            walks: self.walks.map(|walks| walks.0),
            gradient: self.gradient == Some(true),
            times: self.at.clone().map_or(Vec::new(), |times| times.0),
            seed: self.seed.unwrap_or(0),
            training: training_of(scene, monitor)?,
            plan: self.plan.clone(),
            state: self.state.clone(),
            monitor: monitor.clone(),
            time,
            target_error,
            method,
            sampler,
            reuse,
            fit,
            galerkin,
            epsilon,
            threads,
            shard,
            ..Options::default()
        })
    }
}

impl TotalsFlags {
    /// All but the checkpoint.
    pub fn options(&self, scene: &Scene, monitor: &Monitor) -> Result<TotalsOptions> {
        let Self { relative_error, time, method, fit, galerkin, epsilon, threads, shard, .. } = *self;
        self.unused().into_iter().for_each(|text| monitor.warn(text));
        Ok(TotalsOptions(Options {
            times: self.at.clone().map_or(Vec::new(), |times| times.0),
            seed: self.seed.unwrap_or(0),
            training: training_of(scene, monitor)?,
            state: self.state.clone(),
            plan: self.plan.clone(),
            monitor: monitor.clone(),
            rows: self.conductor.clone(),
            boxes: self.boxes,
            relative_error,
            time,
            method,
            fit,
            galerkin,
            epsilon,
            threads,
            shard,
            ..Options::default()
        }))
    }
}

impl TrainFlags {
    /// All but the checkpoint to go on from.
    pub fn training(&self, scene: &Scene, monitor: &Monitor) -> Result<Training> {
        self.unused(scene).into_iter().for_each(|text| monitor.warn(text));
        let region = match (&self.points, self.slice) {
            (Some(path), _) => Some(listed(path, scene, monitor)?),
            (None, Some(slice)) => Some(Raster::slice(slice).resolution(&[512]).over(scene)?),
            (None, None) => None,
        };
        Ok(Training {
            model: self.model,
            custom: None,
            fit: self.fit,
            loss: self.loss,
            map: self.map,
            device: self.device,
            width: self.width,
            layers: self.layers,
            levels: self.levels,
            table_size: self.table_size,
            least_radius: self.least_radius,
            learning_rate: self.learning_rate,
            time: self.time,
            epsilon: self.epsilon,
            threads: self.threads,
            walks: self.walks.map(|walks| walks.0),
            seed: self.seed.unwrap_or(0),
            region,
            resume: None,
            monitor: monitor.clone(),
        })
    }
}
