//! Rewrites the states of earlier releases into today's layout, as they are read.

use serde::Deserialize;
use serde_json::{Value, json};

use super::part::RunName;
use super::question::EpsilonOrigin;
use crate::archive::{Entries, Entry, Format};
use crate::error::{Result, bad};
use crate::geometry::search::grid::Detail;
use crate::integrate::Sampler;
use crate::math::stats::Sums;
use crate::run::method::Method;
use crate::run::schedule::Schedule;
use crate::run::seconds::Seconds;
use crate::run::shard::Shard;
use crate::walk::trace::batch::Counts;

/// The states of totals and capacitances were a format of their own.
pub const TALLY: Format = Format { name: "tally", version: 1 };

fn damaged(error: serde_json::Error) -> crate::error::Error {
    bad!("damaged state: {error}")
}

/// Versions 1 and 2 are of `solve` alone. All their parts share the least error bars, the shell and any layers.
pub fn from_earlier_state(header: Value, entries: &mut Entries) -> Result<Value> {
    #[derive(Deserialize)]
    struct Earlier {
        question: serde_json::Map<String, Value>,
        lattice: Value,
        #[serde(default)]
        surface: Value,
        parts: Vec<serde_json::Map<String, Value>>,
        #[serde(default, rename = "rare_stake")]
        rare_error_scale: f64,
        #[serde(default)]
        rounding: f64,
    }
    let Earlier { question, lattice, surface, mut parts, rare_error_scale, rounding } =
        serde_json::from_value(header).map_err(damaged)?;
    let question = Value::Object(question);
    let is_resumable = parts.len() == 1;
    for (number, part) in parts.iter_mut().enumerate() {
        let Some(recipe) = part.get_mut("recipe").filter(|recipe| recipe.is_object()) else { continue };
        let has_fit = recipe["has_fit"] == true;
        let has_layers =
            has_fit || recipe["has_chain"] == true || recipe["method"] == "neural" || recipe["method"] == "flow";
        recipe["has_fit"] = has_fit.into();
        recipe["generation"] = 0.into();
        recipe["epsilon"] = question["epsilon"].clone();
        recipe["efficiency"] = f64::from(!has_layers).into();
        part.insert("is_resumable".into(), is_resumable.into());
        entries.insert(format!("{number}.scalars"), Entry::copy_of(&[rare_error_scale, rounding]));
        for name in ["stakes", "steepness", "floors", "fit", "control"] {
            let copy = entries.get(name).cloned();
            entries.extend(copy.map(|entry| (format!("{number}.{name}"), entry)));
        }
    }
    let parts = json!(parts);
    let first = &parts[0]["recipe"];
    Ok(json!({
        "command": "solve",
        "subject": {
            "dimension": question["dimension"], "channels": question["channels"], "gradient": question["gradient"],
            "lattice": lattice, "surface": surface,
        },
        "question": question,
        "overview": {"seed": first["seed"], "sampler": first["sampler"], "model_seconds": Seconds::default()},
        "parts": parts,
    }))
}

/// A tally has the sums of all its runs added up, and says nothing of how they were made.
pub fn from_tally(header: Value, entries: &mut Entries) -> Result<Value> {
    #[derive(Deserialize)]
    struct Run {
        seed: u64,
        shard: Shard,
        replicates: u32,
        walks: u64,
        seconds: f64,
        counts: Counts,
    }
    #[derive(Deserialize)]
    struct Tally {
        subject: Value,
        fingerprint: String,
        sketch: Value,
        runs: Vec<Run>,
        #[serde(rename = "stakes")]
        error_scales: Vec<f64>,
        floors: Vec<f64>,
    }
    let Tally { subject, fingerprint, sketch, runs, error_scales, floors } =
        serde_json::from_value(header).map_err(damaged)?;
    let names: Vec<RunName> =
        runs.iter().map(|run| RunName { seed: run.seed, shard: run.shard, generation: 0 }).collect();
    let (first, pooled) = names.split_first().ok_or_else(|| bad!("damaged state: it has no runs"))?;
    let sums: Vec<Sums> = entries.get("sums").map_or(Ok(Vec::new()), Entry::values)?;
    let mut counts = Counts::default();
    runs.iter().for_each(|run| counts += run.counts);
    let walks = runs.iter().map(|run| run.walks).fold(0, u64::saturating_add);
    counts.uncredited = walks.wrapping_sub(sums.first().map_or(0, Sums::count)) as i64;
    let replicates = runs.iter().map(|run| run.replicates).fold(0, u32::saturating_add);
    entries.insert("0.chunks".into(), Entry::copy_of(&[replicates]));
    entries.insert("0.sums".into(), Entry::copy_of(&sums));
    entries.insert("0.stakes".into(), Entry::copy_of(&error_scales));
    entries.insert("0.floors".into(), Entry::copy_of(&floors));
    let recipe = json!({
        "seed": first.seed, "shard": first.shard, "generation": 0, "method": Method::Plain, "sampler": Sampler::Random,
        "detail": Detail::Fine, "schedule": Schedule::USUAL, "epsilon": 0.0, "coefficients": [], "has_fit": false,
        "efficiency": 0.0,
    });
    let seconds = Seconds { solve: runs.iter().map(|run| run.seconds).sum(), ..Seconds::default() };
    Ok(json!({
        "command": if subject.get("Flows").is_some() { "totals" } else { "capacitance" },
        "subject": subject,
        "question": {"fingerprint": fingerprint, "sketch": sketch, "epsilon": 0.0, "epsilon_origin": EpsilonOrigin::Unknown},
        "overview": {"seed": first.seed, "sampler": Sampler::Random, "model_seconds": Seconds::default()},
        "parts": [{
            "recipe": recipe, "pooled": pooled, "seconds": seconds, "counts": counts, "tail_counts": Counts::default(),
            "tail_walks": 0, "is_resumable": false,
        }],
    }))
}
