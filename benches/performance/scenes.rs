//! The scenes that are measured.

use wos::internal::{Defaults, SolveFlags};
use wos::{Field, Method, Monitor, Options, Query, Sampler, Scene};

use crate::Outcome;

const GRAY_SPOT: &str = "[geometry]\nmesh = 'sample:spot'\n[[boundary]]\ndirichlet = { texture = 'sample:spot', gray = true }\n[solve]\nslice = 'z=0.5'";
const BLUB: &str =
    "[geometry]\nmesh = 'blub_triangulated.obj'\n[[boundary]]\ndirichlet = { texture = 'blub_texture.png' }";
const INSULATED_GEAR: &str =
    "[geometry]\nmesh = 'sample:poisson2d'\n[[boundary]]\ngroup = 'rim'\nneumann = 0\n[[boundary]]\ndirichlet = 'x'";
const INSULATED_KNOT: &str = "[geometry]\nmesh = 'sample:knot'\n[[boundary]]\nwhere = 'sin(9*x) > -0.5'\nneumann = 0\n[[boundary]]\ndirichlet = 'y'\n[solve]\nslice = 'z=0.12'";

pub fn is_available(name: &&str) -> bool {
    *name != "blub" || std::env::var_os("WOS_MODELS").is_some()
}

/// Reads a scene anew, so that nothing of it is prepared, and lays its slice.
pub fn load(name: &str, resolution: usize) -> Outcome<(Scene, Query)> {
    let scene = match name {
        "spot, gray texture" => Scene::from_toml("", GRAY_SPOT)?,
        "poisson2d, insulated rim" => Scene::from_toml("", INSULATED_GEAR)?,
        "knot, mostly insulated" => Scene::from_toml("", INSULATED_KNOT)?,
        "blub" => Scene::from_toml(format!("{}/blub.toml", std::env::var("WOS_MODELS")?), BLUB)?,
        _ => Scene::example(name)?,
    };
    let flags = SolveFlags { res: Some(resolution.to_string().parse()?), ..Defaults::of(&scene)?.solve };
    let query = flags.query(&scene, &Monitor::default())?;
    Ok((scene, query))
}

pub fn plain() -> Options {
    Options::default().method(Method::Plain).sampler(Sampler::Random)
}

pub fn seconds_per_walk(field: &Field) -> f64 {
    field.summary().seconds.solve / field.summary().walks as f64
}
