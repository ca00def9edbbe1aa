//! The settings that are at once flags of the command, keys of a scene's `[solve]` and `[train]`, and
//! keywords in Python. Their doc comments are the command's help.

#![allow(missing_docs)]

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use serde::{Deserialize, Deserializer};

use super::scene_file::toml_fault;
use super::values::beside;
use crate::error::{Error, Result, bad, require};
use crate::pde::query::{Query, Raster, Slice};
use crate::pde::scene::{Scene, SceneFile};
use crate::progress::Monitor;
use crate::{Device, Loss, Map, Method, Model, Options, Sampler, Shard, Training};

/// Reads a key as the command would read its flag: a number as its digits, and an array joined by commas.
fn like_a_flag<'de, D: Deserializer<'de>, T: FromStr<Err: std::fmt::Display>>(
    input: D,
) -> std::result::Result<Option<T>, D::Error> {
    fn text(value: &serde_json::Value) -> String {
        match value {
            serde_json::Value::String(text) => text.clone(),
            serde_json::Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(","),
            other => other.to_string(),
        }
    }
    let text = text(&serde_json::Value::deserialize(input)?);
    text.parse().map(Some).map_err(|error| serde::de::Error::custom(format!("bad value `{text}`: {error}")))
}

/// A whole number, also as `1e6`.
#[derive(Clone, Copy, Debug)]
pub struct Count(pub u64);

impl FromStr for Count {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let count = text.parse().ok().filter(|&count: &f64| count.fract() == 0.0 && (1.0..1e18).contains(&count));
        count.map(|count| Self(count as u64)).ok_or_else(|| bad!("it must be a whole number, 1 or more"))
    }
}

/// Numbers between commas, or between `x`s.
#[derive(Clone, Debug)]
pub struct List<T>(Vec<T>);

impl<T: FromStr> FromStr for List<T> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let words = text.split([',', 'x', 'X', ' ']).filter(|word| !word.is_empty());
        let items: Option<Vec<T>> = words.map(|word| word.parse().ok()).collect();
        items
            .filter(|items| !items.is_empty())
            .map(Self)
            .ok_or_else(|| bad!("write numbers, as in `512`, `512x256` or `0,0,1.5,1`"))
    }
}

/// Declares a struct of optional settings, and `or`, which fills its gaps from another.
macro_rules! settings {
    ($name:ident { $($(#[$meta:meta])* $field:ident: $kind:ty,)+ } $($(#[$list_meta:meta])* $list:ident: $item:ty)?) => {
        #[derive(Args, Clone, Debug, Default, Deserialize)]
        #[serde(deny_unknown_fields, default)]
        pub struct $name {
            $($(#[$meta])* #[arg(long)] #[serde(deserialize_with = "like_a_flag")] pub $field: Option<$kind>,)+
            $($(#[$list_meta])* #[arg(long)] #[serde(deserialize_with = "one_or_many")] pub $list: Vec<$item>,)?
        }

        impl $name {
            fn filled_from(self, other: Self) -> Self {
                Self { $($field: self.$field.or(other.$field),)+ $($list: if self.$list.is_empty() { other.$list } else { self.$list },)? }
            }
        }
    };
}

fn one_or_many<'de, D: Deserializer<'de>>(input: D) -> std::result::Result<Vec<PathBuf>, D::Error> {
    let value = serde_json::Value::deserialize(input)?;
    serde_json::from_value(if value.is_array() { value } else { vec![value].into() }).map_err(serde::de::Error::custom)
}

settings!(SolveFlags {
    /// A plane, by coordinate or by share of the bounding box: z=0.5, z=50%
    slice: Slice,
    /// Cells along the longer side (512), or along each (512x256) [default: 256; 64 in a volume]
    res: List<usize>,
    /// The lowest and the highest corner: x0,y0,x1,y1, or six numbers
    #[arg(allow_hyphen_values = true)]
    bounds: List<f64>,
    /// A table of points with columns x,y,z, or a .npy array
    #[arg(value_name = "FILE", conflicts_with_all = ["slice", "volume", "res", "bounds"])]
    points: PathBuf,
    /// A 3D grid
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL", conflicts_with = "slice")]
    volume: bool,
    /// Walks from each point [default: 256, unless --time or --target-error is given]
    walks: Count,
    /// Seconds, with set-up and any training
    #[arg(value_name = "SECONDS")]
    time: f64,
    /// The standard error to reach at each point
    #[arg(value_name = "E")]
    #[serde(alias = "target-error")]
    target_error: f64,
    /// plain, poly, flow, neural or auto [default: auto]
    method: Method,
    /// random, antithetic, stratified or sobol [default: random; sobol under auto]
    sampler: Sampler,
    /// A trained control variate [default: the newest in checkpoints/ that fits the scene]
    #[arg(value_name = "FILE")]
    checkpoint: PathBuf,
    /// The shell's width [default: 1e-4 of the bounding box's diagonal]
    epsilon: f64,
    /// Also estimate the gradient
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL")]
    gradient: bool,
    /// Chooses the random numbers [default: 0]
    seed: u64,
    /// Worker threads; they do not change the numbers [default: all cores]
    threads: usize,
    /// Save the sums here while running, and resume from them
    #[arg(value_name = "FILE")]
    state: PathBuf,
    /// Do share I (from 0) of N, to be joined by `wos merge`
    #[arg(value_name = "I/N")]
    shard: Shard,
    /// Print only warnings and errors
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL")]
    quiet: bool,
    /// Print a summary as one JSON object on standard output
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL")]
    json: bool,
}
    /// .exr, .png, .csv, .vti or .npy; may repeat
    #[arg(value_name = "FILE")]
    out: PathBuf
);

settings!(TrainFlags {
    /// factored-siren, cat-siren, mod-siren, grid-siren or flow [default: factored-siren]
    model: Model,
    /// Seconds [default: 30 for factored-siren, else 120]
    #[arg(value_name = "SECONDS")]
    time: f64,
    /// Walks to learn from, in all; without --time the result is repeatable
    walks: Count,
    /// cpu, ndarray or wgpu [default: cpu]
    device: Device,
    /// Train for this plane, and not for the whole domain
    slice: Slice,
    /// Train for these points
    #[arg(value_name = "FILE", conflicts_with = "slice")]
    points: PathBuf,
    /// walk or step [default: walk]
    loss: Loss,
    /// equal-measure or angles [default: equal-measure]
    map: Map,
    /// Units in each layer [default: 32; 16 for factored-siren]
    width: usize,
    /// Sine layers, or a flow's coupling layers [default: 3; 2 for factored-siren and flow]
    layers: usize,
    /// Levels of grid-siren's hashed grid [default: 5]
    levels: usize,
    /// Entries on each of those levels [default: 8192]
    table_size: usize,
    /// Shorter steps get no control variate; a share of the diagonal [default: 0.008; 0.001 for factored-siren]
    least_radius: f64,
    /// Adam's rate at the start
    learning_rate: f64,
    /// The shell's width
    epsilon: f64,
    /// Chooses the random numbers [default: 0]
    seed: u64,
    /// Worker threads [default: all cores]
    threads: usize,
    /// The checkpoint to write [default: checkpoints/<scene>.safetensors]
    #[arg(value_name = "FILE")]
    out: PathBuf,
});

/// A scene's `[solve]` and `[train]`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Defaults {
    pub solve: SolveFlags,
    pub train: TrainFlags,
}

impl Defaults {
    pub fn of(scene: &Scene) -> Result<Self> {
        scene.file.as_deref().map_or(Ok(Self::default()), Self::of_file)
    }

    pub(super) fn of_file(file: &SceneFile) -> Result<Self> {
        let Self { mut solve, mut train } = toml::from_str(&file.text).map_err(|error| toml_fault(file, &error))?;
        let paths = [&mut solve.points, &mut solve.checkpoint, &mut solve.state, &mut train.points, &mut train.out];
        for path in paths.into_iter().flatten().chain(&mut solve.out) {
            *path = beside(&file.path, &path.to_string_lossy());
        }
        Ok(Self { solve, train })
    }
}

fn listed(path: &std::path::Path, scene: &Scene, monitor: &Monitor) -> Result<Query> {
    let (points, notes) = super::points::read(path, &crate::files::read(path)?, scene.dimension())?;
    notes.into_iter().for_each(|note| monitor.note(note));
    Query::points(&points).map_err(|error| error.in_file(path))
}

impl SolveFlags {
    /// A flag wins over the scene. Any place given here replaces the scene's place, and any budget its budget.
    pub fn or(self, mut scene: Self) -> Self {
        if self.points.is_some()
            || self.volume == Some(true) && scene.volume != Some(true)
            || self.slice.is_some() && scene.volume == Some(true)
        {
            (scene.res, scene.bounds) = (None, None);
        }
        if self.slice.is_some()
            || self.points.is_some()
            || self.volume == Some(true)
            || (self.res.is_some() && scene.points.is_some())
        {
            (scene.slice, scene.points, scene.volume) = (None, None, None);
        }
        if self.walks.is_some() || self.time.is_some() || self.target_error.is_some() {
            (scene.walks, scene.time, scene.target_error) = (None, None, None);
        }
        self.filled_from(scene)
    }

    pub fn query(&self, scene: &Scene, monitor: &Monitor) -> Result<Query> {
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
        let (resolution, bounds) =
            (self.res.clone().map_or(Vec::new(), |list| list.0), self.bounds.clone().map_or(Vec::new(), |list| list.0));
        Raster { slice, is_volume, resolution, bounds }.over(scene)
    }

    /// All but the checkpoint.
    pub fn options(&self, scene: &Scene, monitor: &Monitor) -> Result<Options> {
        let Self { time, target_error, method, sampler, epsilon, threads, shard, .. } = *self;
        Ok(Options {
            walks: self.walks.map(|walks| walks.0),
            gradient: self.gradient == Some(true),
            seed: self.seed.unwrap_or(0),
            training: TrainFlags { slice: None, points: None, ..Defaults::of(scene)?.train }
                .training(scene, monitor)?,
            state: self.state.clone(),
            monitor: monitor.clone(),
            control: None,
            began: None,
            detail: None,
            time,
            target_error,
            method,
            sampler,
            epsilon,
            threads,
            shard,
        })
    }
}

impl TrainFlags {
    /// A flag wins over the scene, as for [`SolveFlags::or`].
    pub fn or(self, mut scene: Self) -> Self {
        if self.slice.is_some() || self.points.is_some() {
            (scene.slice, scene.points) = (None, None);
        }
        if self.walks.is_some() || self.time.is_some() {
            (scene.walks, scene.time) = (None, None);
        }
        self.filled_from(scene)
    }

    pub fn training(&self, scene: &Scene, monitor: &Monitor) -> Result<Training> {
        let Self {
            model,
            loss,
            map,
            device,
            width,
            layers,
            levels,
            table_size,
            least_radius,
            learning_rate,
            time,
            epsilon,
            threads,
            ..
        } = *self;
        let region = match (&self.points, self.slice) {
            (Some(path), _) => Some(listed(path, scene, monitor)?),
            (None, Some(slice)) => Some(Raster::slice(slice).resolution(&[512]).over(scene)?),
            (None, None) => None,
        };
        let (walks, seed, monitor) = (self.walks.map(|walks| walks.0), self.seed.unwrap_or(0), monitor.clone());
        Ok(Training {
            model,
            loss,
            map,
            device,
            width,
            layers,
            levels,
            table_size,
            least_radius,
            learning_rate,
            time,
            walks,
            epsilon,
            seed,
            threads,
            region,
            resume: None,
            monitor,
        })
    }
}
