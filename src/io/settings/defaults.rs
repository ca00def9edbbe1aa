//! The settings that a scene file brings with it.

use serde::Deserialize;

use super::flags::{SolveFlags, TrainFlags};
use crate::error::Result;
use crate::io::read::paths::beside;
use crate::io::read::toml_node::toml_fault;
use crate::scene::file::SceneFile;
use crate::scene::handle::Scene;

/// A scene's `[solve]` and `[train]`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Defaults {
    /// `[solve]`
    pub solve: SolveFlags,
    /// `[train]`
    pub train: TrainFlags,
}

impl Defaults {
    /// Empty for a scene that was not read from text.
    pub fn of(scene: &Scene) -> Result<Self> {
        scene.file.as_deref().map_or(Ok(Self::default()), Self::of_file)
    }

    pub(crate) fn of_file(file: &SceneFile) -> Result<Self> {
        let Self { mut solve, mut train } = toml::from_str(&file.text).map_err(|error| toml_fault(file, &error))?;
        let paths = [
            &mut solve.points,
            &mut solve.checkpoint,
            &mut solve.state,
            &mut solve.plan,
            &mut train.points,
            &mut train.out,
        ];
        for path in paths.into_iter().flatten().chain(&mut solve.out) {
            *path = beside(&file.path, &path.to_string_lossy());
        }
        Ok(Self { solve, train })
    }
}
