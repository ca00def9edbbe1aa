//! The points that a state holds values at, and their stored form.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::floors::ErrorFloors;
use crate::archive::{Entries, Entry};
use crate::error::{Result, require};
use crate::limits;
use crate::math::stats::Sums;
use crate::run::state::file::{parsed, values_of, values_or_none};
use crate::run::state::question::Question;
use crate::run::state::subject::{ErrorBar, Subject};
use crate::scene::query::{Lattice, Places, Query};
use crate::scene::skin::{Legend, Skin};

/// Version 1 of a state lacks the steepness. It gets this over its epsilon: that of a ball a tenth of the diagonal
/// wide.
const USUAL_STEEPNESS: f64 = 3e-3;

/// Each inside point is a block: the channels of `u`, and then each channel's gradient.
#[derive(Clone)]
pub struct PointSet {
    pub query: Query,
    /// The query's points that lie in the domain.
    pub inside: Arc<Vec<u32>>,
    pub dimension: usize,
    pub channels: usize,
    pub gradient: bool,
}

#[derive(Serialize, Deserialize)]
struct PointSetHeader {
    dimension: usize,
    channels: usize,
    gradient: bool,
    lattice: Option<Lattice>,
    surface: Option<Legend>,
}

fn read_query(lattice: Option<Lattice>, surface: Option<Legend>, entries: &Entries) -> Result<Query> {
    if let Some(lattice) = lattice {
        let cells: f64 = lattice.counts.iter().map(|&count| count as f64).product();
        let is_flat = lattice.across.is_none_or(|axis| lattice.counts.get(axis) == Some(&1));
        require!((1.0..=limits::POINTS as f64).contains(&cells) && is_flat, "damaged state: its lattice is not valid");
        return Ok(Query(Places::Lattice(lattice)));
    }
    let points = values_of(entries, "points")?;
    let Some(legend) = surface else { return Query::points(&points) };
    let skin = Skin {
        points,
        probes: values_of(entries, "probes")?,
        conormals: values_or_none(entries, "conormals")?,
        cells: values_of(entries, "cells")?,
        entries: values_of(entries, "entries")?,
        legend,
    };
    require!(skin.is_whole() && Query::points(&skin.points).is_ok(), "damaged state: its surface is not valid");
    Ok(Query(Places::Surface(Arc::new(skin))))
}

impl Subject for PointSet {
    type Setup = ErrorFloors;

    const SEEDS_FIX_WALKS: bool = true;

    fn command(&self) -> &'static str {
        "solve"
    }

    fn blocks(&self) -> usize {
        self.inside.len()
    }

    fn outputs(&self) -> usize {
        self.channels * if self.gradient { 1 + self.dimension } else { 1 }
    }

    fn model_size(&self) -> [usize; 2] {
        [self.blocks() * self.outputs(), 0]
    }

    fn difference(&self, other: &Self) -> Option<&'static str> {
        let differences = [
            ("scene", (self.dimension, self.channels) != (other.dimension, other.channels)),
            ("set of points", self.query != other.query),
            ("choice of `gradient`", self.gradient != other.gradient),
            ("set of inside points", self.inside != other.inside),
        ];
        differences.into_iter().find(|&(_, differs)| differs).map(|(what, _)| what)
    }

    fn error_bar(&self, floors: &ErrorFloors, point: usize, output: usize, sums: &Sums) -> ErrorBar {
        floors.error_bar(point, output >= self.channels, sums)
    }

    fn squared_error(&self, errors: &[f64]) -> f64 {
        errors[..self.channels].iter().map(|error| error * error).sum()
    }

    fn raise_floors(own: &mut ErrorFloors, other: &ErrorFloors) {
        own.raise_to(other);
    }

    fn store<'a>(&'a self, entries: &mut Entries<'a>) -> Value {
        let Self { query, dimension, channels, gradient, .. } = self;
        entries.insert("inside".into(), Entry::records(&self.inside));
        if let Places::Listed(points) = &query.0 {
            entries.insert("points".into(), Entry::records(points));
        }
        if let Some(skin) = query.skin() {
            entries.insert("points".into(), Entry::records(&skin.points));
            entries.insert("probes".into(), Entry::records(&skin.probes));
            entries.insert("conormals".into(), Entry::records(&skin.conormals));
            entries.insert("cells".into(), Entry::records(&skin.cells));
            entries.insert("entries".into(), Entry::records(&skin.entries));
        }
        let lattice = query.lattice().copied();
        let surface = query.skin().map(|skin| skin.legend.clone());
        serde_json::json!(PointSetHeader {
            dimension: *dimension,
            channels: *channels,
            gradient: *gradient,
            lattice,
            surface
        })
    }

    fn load(command: &str, header: Value, entries: &Entries) -> Result<Self> {
        require!(command == "solve", "it holds the sums of `wos {command}`, not of `wos solve`");
        let PointSetHeader { dimension, channels, gradient, lattice, surface } = parsed(header)?;
        let query = read_query(lattice, surface, entries)?;
        let inside: Vec<u32> = values_of(entries, "inside")?;
        let is_sound = matches!((dimension, channels), (2 | 3, 1..=crate::limits::CHANNELS))
            && inside.iter().all(|&index| (index as usize) < query.count());
        require!(is_sound, "damaged state: its parts do not fit together");
        Ok(Self { query, inside: Arc::new(inside), dimension, channels, gradient })
    }

    fn store_setup<'a>(floors: &'a ErrorFloors, prefix: &str, entries: &mut Entries<'a>) {
        let named = [
            ("stakes", Entry::records(&floors.values)),
            ("steepness", Entry::records(&floors.steepness)),
            ("floors", Entry::records(&floors.floors)),
            ("scalars", Entry::copy_of(&[floors.rare, floors.rounding])),
        ];
        entries.extend(named.map(|(name, entry)| (format!("{prefix}{name}"), entry)));
    }

    fn load_setup(&self, question: &Question, prefix: &str, entries: &Entries) -> Result<ErrorFloors> {
        let name = |ending: &str| format!("{prefix}{ending}");
        let points = self.blocks();
        let slopes = if self.gradient { points } else { 0 };
        let steepness = match entries.get(&name("steepness")) {
            Some(steepness) => steepness.values()?,
            None => vec![(USUAL_STEEPNESS / question.epsilon) as f32; slopes],
        };
        let values: Vec<f32> = values_of(entries, &name("stakes"))?;
        let floors: Vec<f32> = values_or_none(entries, &name("floors"))?;
        let scalars: Vec<f64> = values_of(entries, &name("scalars"))?;
        let lengths = [values.len(), steepness.len(), scalars.len()];
        let is_sound = lengths == [points, slopes, 2] && [0, points].contains(&floors.len());
        require!(is_sound, "damaged state: its parts do not fit together");
        Ok(ErrorFloors { values, steepness, floors, rare: scalars[0], rounding: scalars[1] })
    }
}
