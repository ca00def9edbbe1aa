//! The settings that are at once flags of the command, keys of a scene's `[solve]` and `[train]`, and
//! keywords in Python. Their doc comments are the command's help.

#![allow(missing_docs)]

use std::path::PathBuf;

use clap::Args;
use serde::Deserialize;

use super::words::{Count, List, Times, like_a_flag, one_or_many, word};
use crate::io::draw::picture::Isotherms;
use crate::scene::query::Slice;
use crate::{Axis, Boxes, Device, Fit, Galerkin, Loss, Map, Method, Model, Reuse, Sampler, Shard};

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
            #[allow(dead_code, reason = "a scene has no defaults for some")]
            fn filled_from(self, other: Self) -> Self {
                Self { $($field: self.$field.or(other.$field),)+ $($list: if self.$list.is_empty() { other.$list } else { self.$list },)? }
            }
        }
    };
}

settings!(SolveFlags {
    /// A plane, by coordinate or by share of the bounding box: z=0.5, z=50%
    slice: Slice,
    /// Cells along the longer side (512), or along each (512x256) [default: 256; 64 in a volume or on a surface]
    res: List<usize>,
    /// The lowest and the highest corner: x0,y0,x1,y1, or six numbers
    #[arg(allow_hyphen_values = true, value_parser = word::<List<f64>>)]
    bounds: List<f64>,
    /// A table of points with columns x,y,z, or a .npy array
    #[arg(value_name = "FILE", conflicts_with_all = ["slice", "volume", "res", "bounds"])]
    points: PathBuf,
    /// A 3D grid
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL", conflicts_with = "slice")]
    volume: bool,
    /// The boundary itself; with --slice, cut open there
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL", conflicts_with_all = ["points", "volume", "bounds"])]
    surface: bool,
    /// Results at these times, in seconds from the start: 10,60,600, or 0:600:20 for a range and its step [default: the
    /// steady state]
    #[arg(allow_hyphen_values = true, value_name = "TIMES")]
    at: Times,
    /// From where a surface's picture sees it, in degrees
    #[arg(allow_hyphen_values = true, value_name = "AZIMUTH,ELEVATION", value_parser = word::<List<f64>>)]
    view: List<f64>,
    /// The axis that points up in it [default: y for OBJ, PLY and glTF, else z]
    #[arg(value_name = "AXIS")]
    up: Axis,
    /// Write a slice's .png with one pixel for each point, and no frame or colour bar
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL")]
    bare: bool,
    /// The title of a picture or a page
    #[arg(value_name = "TEXT", allow_hyphen_values = true)]
    title: String,
    /// The values at the ends of the colour bar [default: the lowest and the highest]
    #[arg(allow_hyphen_values = true, value_name = "LOW,HIGH", value_parser = word::<List<f64>>)]
    range: List<f64>,
    /// Draw lines of equal value: at the ticks of the colour bar, or at these values, as in 60,70,80
    #[arg(num_args = 0..=1, default_missing_value = "true", value_name = "VALUES")]
    isotherms: Isotherms,
    /// Walks from each point [default: 256, unless --time or --target-error is given]
    walks: Count,
    /// Seconds, with set-up and any training
    #[arg(value_name = "SECONDS", value_parser = word::<f64>)]
    time: f64,
    /// The standard error to reach at each point
    #[arg(value_name = "E")]
    #[serde(alias = "target-error")]
    #[arg(value_parser = word::<f64>)]
    target_error: f64,
    /// plain, poly, flow, neural or auto [default: auto]
    method: Method,
    /// random, antithetic, stratified, sobol or array [default: random; sobol under auto]
    sampler: Sampler,
    /// Points share their walks: auto, on or off [default: auto, but off with a named method]
    reuse: Reuse,
    /// Walks solve only for what a fit of exact solutions misses: auto, on or off [default: auto, but off with a named
    /// method]
    fit: Fit,
    /// The Galerkin model answers in place of walks, or with --method neural is their control variate: auto, on or off
    /// [default: auto, but off with a named method]
    galerkin: Galerkin,
    /// A trained control variate [default: the newest in checkpoints/ that fits the scene]
    #[arg(value_name = "FILE")]
    checkpoint: PathBuf,
    /// The shell's width [default: 1e-4 of the bounding box's diagonal, or less in thin domains and where its bias
    /// would show]
    #[arg(value_parser = word::<f64>)]
    epsilon: f64,
    /// Also estimate the gradient
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL")]
    gradient: bool,
    /// Chooses the random numbers [default: 0]
    #[arg(value_parser = word::<u64>)]
    seed: u64,
    /// Worker threads; they do not change the numbers [default: all cores]
    #[arg(value_parser = word::<usize>)]
    threads: usize,
    /// Save the sums here while running, and resume from them
    #[arg(value_name = "FILE")]
    state: PathBuf,
    /// Do share I (from 0) of N, to be joined by `wos merge`
    #[arg(value_name = "I/N")]
    shard: Shard,
    /// Shards share one pilot, fit and training: the first writes this file, and the others read it
    #[arg(value_name = "FILE")]
    plan: PathBuf,
    /// Print only warnings and errors
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL")]
    quiet: bool,
    /// Print a summary as one JSON object on standard output
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, value_name = "BOOL")]
    json: bool,
}
    /// .exr, .png, .html, .csv, .vti, .vtp or .npy, and with --at also .pvd; may repeat
    #[arg(value_name = "FILE")]
    out: PathBuf
);

settings!(TrainFlags {
    /// factored-siren, cat-siren, mod-siren, grid-siren or flow [default: factored-siren]
    model: Model,
    /// The network learns only what a fit leaves: auto, on or off [default: auto, but off with --model]
    fit: Fit,
    /// Seconds [default: 30 for factored-siren, else 120]
    #[arg(value_name = "SECONDS", value_parser = word::<f64>)]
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
    /// walk, step or guide [default: walk; guide for grid-siren]
    loss: Loss,
    /// equal-measure or angles [default: equal-measure]
    map: Map,
    /// Units in each layer [default: 16; 24 for cat-siren, 32 for flow]
    #[arg(value_parser = word::<usize>)]
    width: usize,
    /// Sine layers, or a flow's coupling layers [default: 2; 1 for grid-siren]
    #[arg(value_parser = word::<usize>)]
    layers: usize,
    /// Levels of grid-siren's hashed grid [default: 7]
    #[arg(value_parser = word::<usize>)]
    levels: usize,
    /// Entries on each of those levels [default: 16384, or 4096 in 2D]
    #[arg(value_parser = word::<usize>)]
    table_size: usize,
    /// Shorter steps get no control variate; a share of the diagonal [default: chosen in training; 0.001 for
    /// factored-siren]
    #[arg(value_parser = word::<f64>)]
    least_radius: f64,
    /// Adam's rate at the start
    #[arg(value_parser = word::<f64>)]
    learning_rate: f64,
    /// The shell's width
    #[arg(value_parser = word::<f64>)]
    epsilon: f64,
    /// Chooses the random numbers [default: 0]
    #[arg(value_parser = word::<u64>)]
    seed: u64,
    /// Worker threads [default: all cores]
    #[arg(value_parser = word::<usize>)]
    threads: usize,
    /// The checkpoint to write [default: checkpoints/<scene>.safetensors, or <scene>.<model>.safetensors if that holds
    /// another model]
    #[arg(value_name = "FILE")]
    out: PathBuf,
});

settings!(TotalsFlags {
    /// Results at these times, in seconds from the start: 10,60,600, or 0:600:20 for a range and its step [default: the
    /// steady state]
    #[arg(allow_hyphen_values = true, value_name = "TIMES")]
    at: Times,
    /// The standard error to reach, as a share of the largest figure [default: 0.001, unless --time is given]
    #[arg(value_name = "SHARE", value_parser = word::<f64>)]
    relative_error: f64,
    /// Seconds, with set-up and any training
    #[arg(value_name = "SECONDS", value_parser = word::<f64>)]
    time: f64,
    /// plain, flow, neural or auto [default: auto]
    method: Method,
    /// A trained control variate, for totals [default: the newest in checkpoints/ that fits the scene]
    #[arg(value_name = "FILE")]
    checkpoint: PathBuf,
    /// Walks solve only for what a fit of exact solutions misses: auto, on or off [default: auto, but off with a named
    /// method]
    fit: Fit,
    /// The Galerkin model answers in place of walks, and gives each part's figures: auto, on or off [default: auto, but
    /// off with a named method]
    galerkin: Galerkin,
    /// Walks on boxes find the capacitances of wiring: auto, on or off [default: auto, but off with a named method]
    boxes: Boxes,
    /// The shell's width [default: 1e-4 of the bounding box's diagonal, or less for a small error or a narrow gap]
    #[arg(value_parser = word::<f64>)]
    epsilon: f64,
    /// Chooses the random numbers [default: 0]
    #[arg(value_parser = word::<u64>)]
    seed: u64,
    /// Worker threads [default: all cores]
    #[arg(value_parser = word::<usize>)]
    threads: usize,
    /// Save the sums here while running, and resume from them
    #[arg(value_name = "FILE")]
    state: PathBuf,
    /// Do share I (from 0) of N, to be joined by `wos merge`
    #[arg(value_name = "I/N")]
    shard: Shard,
    /// Shards share one pilot, fit and training: the first writes this file, and the others read it
    #[arg(value_name = "FILE")]
    plan: PathBuf,
}
    /// Only this conductor's row of the capacitance matrix; may repeat
    #[arg(value_name = "NAME")]
    conductor: String
);

impl SolveFlags {
    /// A flag wins over the scene. Any place given here replaces the scene's place, and any budget its budget.
    pub fn or(self, mut scene: Self) -> Self {
        let is_volume = self.volume == Some(true);
        let is_surface = self.surface == Some(true);
        let was_volume = scene.volume == Some(true);
        let was_surface = scene.surface == Some(true);
        let is_other_kind = (is_volume && !was_volume)
            || (is_surface && !was_surface)
            || (self.slice.is_some() && (was_volume || (was_surface && !is_surface)));
        if self.points.is_some() || is_other_kind {
            scene = Self { res: None, bounds: None, ..scene };
        }
        let has_place = self.slice.is_some() || self.points.is_some() || is_volume || is_surface;
        if has_place || (self.res.is_some() && scene.points.is_some()) {
            scene = Self { slice: None, points: None, volume: None, surface: None, ..scene };
        }
        if self.walks.is_some() || self.time.is_some() || self.target_error.is_some() {
            (scene.walks, scene.time, scene.target_error) = (None, None, None);
        }
        self.filled_from(scene)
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
}
