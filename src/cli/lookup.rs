//! Finds scenes and checkpoints by name.

use std::path::{Path, PathBuf};

use super::console::Console;
use crate::control::Header;
use crate::error::{Result, bad, require};
use crate::io::read::samples;
use crate::io::read::samples::EXAMPLE;
use crate::io::scene_file::change::Change;
use crate::io::scene_file::load::Draft;
use crate::train::checkpoint::peek;
use crate::{Control, Fit, Loading, Method, Model, Monitor, Scene, Sweep, files};

pub const CHECKPOINTS: &str = "checkpoints";

#[derive(clap::Args, Default)]
pub struct Changes {
    /// Override one value of the scene, as in material.die.power=8; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Change>,
}

impl Changes {
    /// A sweep starts from its first value, so the scene need not have the key.
    pub fn before(mut self, sweep: Option<&Sweep>) -> Self {
        self.set.extend(sweep.and_then(Sweep::first));
        self
    }

    /// Loading may run Gmsh, which must end with this program. So Ctrl-C is caught from here on.
    pub fn loading(self, console: &Console) -> Loading {
        console.catch_interrupts();
        Loading { changes: self.set, monitor: console.monitor.clone() }
    }
}

/// Tries the path, then `configs/`, then the built-in examples. Also gives a line on which it took.
pub fn draft(name: &Path, loading: &Loading) -> Result<(Draft, String)> {
    let text = name.to_string_lossy();
    let with_extension = PathBuf::from(format!("{text}.toml"));
    let paths = [
        name.into(),
        with_extension.clone(),
        Path::new("configs").join(name),
        Path::new("configs").join(with_extension),
    ];
    if let Some(path) = paths.iter().find(|path| path.exists() && !path.is_dir()) {
        return Ok((loading.draft(path)?, format!("scene: {}", path.display())));
    }
    let stem = text.trim_start_matches(EXAMPLE).trim_end_matches(".toml");
    samples::example(stem).map_err(|error| bad!("cannot find {text}, here or in configs/, and {error}"))?;
    Ok((loading.draft_of_example(stem)?, format!("scene: the built-in example {stem}")))
}

pub fn scene(name: &Path, loading: &Loading) -> Result<(Scene, String)> {
    draft(name, loading).and_then(|(draft, origin)| Ok((draft.build()?, origin)))
}

/// Says which scene was taken, and what was noticed in it.
pub fn introduce(scene: &Scene, origin: String, monitor: &Monitor) {
    [origin].iter().chain(scene.notes()).for_each(|note| monitor.note(note));
    scene.warnings().iter().for_each(|warning| monitor.warn(warning));
}

/// The scene's name, without folder or extension.
pub fn stem(scene: &Scene) -> String {
    let path = scene.file.as_ref().map_or("scene", |file| file.path.trim_start_matches(EXAMPLE));
    Path::new(path).file_stem().unwrap_or_default().to_string_lossy().into()
}

/// The model that a file holds, if it is a checkpoint.
pub fn model_in(path: &Path) -> Option<Model> {
    peek(path).map(|header| header.architecture.model)
}

/// Where a scene's checkpoint of a model goes. The first model has the scene's name, and the others add their own.
/// Without a model, it is the first.
pub fn checkpoint_path(scene: &Scene, model: Option<Model>) -> PathBuf {
    let named = |ending: String| Path::new(CHECKPOINTS).join(format!("{}{ending}.safetensors", stem(scene)));
    let first = named(String::new());
    let Some(model) = model else { return first };
    let own = named(format!(".{model}"));
    let is_first = model_in(&first).map_or(!own.exists(), |held| held == model);
    if is_first { first } else { own }
}

/// The checkpoints in `checkpoints/`, newest first, but unfinished ones after all the others.
fn checkpoints() -> Vec<(PathBuf, Option<Header>)> {
    let entries = std::fs::read_dir(CHECKPOINTS).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<PathBuf> =
        entries.filter(|path| files::extension(path) == "safetensors" && path.is_file()).collect();
    let modified = |path: &PathBuf| path.metadata().and_then(|data| data.modified()).ok();
    paths.sort_by_key(|path| (files::is_partial(path), std::cmp::Reverse(modified(path)), path.clone()));
    paths.into_iter().map(|path| (path.clone(), peek(&path))).collect()
}

/// The scene that a checkpoint was trained on: the named one, or else the newest.
pub fn scene_of_checkpoint(named: Option<&Path>, loading: &Loading) -> Result<(Scene, String)> {
    let (path, header) = match named {
        Some(path) => (path.into(), Control::load(path)?.header),
        None => checkpoints().into_iter().find_map(|(path, header)| Some((path, header?))).ok_or_else(|| {
            bad!("no scene is given, and {CHECKPOINTS}/ holds no sound checkpoint to take one from. Give `--config`; `wos example` lists some")
        })?,
    };
    require!(!header.scene.is_empty(), "{} names no scene file; give `--config`", path.display());
    let found = match header.scene.strip_prefix(EXAMPLE) {
        Some(name) => loading.example(name).map(|scene| (scene, format!("scene: the built-in example {name}"))),
        None => loading.scene(&header.scene).map(|scene| (scene, format!("scene: {}", header.scene))),
    };
    let (scene, origin) = found.map_err(|error| error.at(format!("the scene of {}", path.display())))?;
    Ok((scene, format!("{origin}, from {}", path.display())))
}

/// A named checkpoint, which must fit the scene.
pub fn named_control(path: &Path, scene: &Scene) -> Result<Control> {
    let control = Control::load(path)?;
    control.require_scene(scene).map(|()| control).map_err(|error| error.in_file(path))
}

/// The newest checkpoint that was made for the scene and the method, and holds a fit if that is needed.
fn matching_control(scene: &Scene, method: Method, needs_fit: bool, monitor: &Monitor) -> Option<Control> {
    let suits = |header: &Header| {
        let own = Method::of_model(header.architecture.model);
        scene.is_known_as(&header.fingerprint)
            && [Method::Auto, own].contains(&method)
            && (header.has_fit || !needs_fit)
    };
    let candidates = checkpoints().into_iter().filter(|(_, header)| header.as_ref().is_some_and(suits));
    let mut loaded = candidates.filter_map(|(path, _)| {
        let control =
            named_control(&path, scene).inspect_err(|error| monitor.warn(format!("{error}; passing it over")));
        Some((path, control.ok()?))
    });
    loaded
        .next()
        .inspect(|(path, _)| monitor.note(format!("checkpoint: {}", path.display())))
        .map(|(_, control)| control)
}

/// The checkpoint that is named, or else the one that matches.
pub fn control(
    named: Option<&Path>,
    scene: &Scene,
    method: Option<Method>,
    fit: Option<Fit>,
    monitor: &Monitor,
) -> Result<Option<Control>> {
    match named {
        Some(path) => named_control(path, scene).map(Some),
        None => Ok(matching_control(scene, method.unwrap_or(Method::Auto), fit == Some(Fit::On), monitor)),
    }
}

/// Files that nobody named must not replace any, so they get a number if need be.
pub fn free_names(stem: &str, extensions: &[&str]) -> Vec<PathBuf> {
    let numbered = |number: u32| {
        let suffix = if number > 1 { format!("-{number}") } else { String::new() };
        extensions.iter().map(|extension| format!("{stem}{suffix}.{extension}").into()).collect()
    };
    (1..).map(numbered).find(|paths: &Vec<PathBuf>| !paths.iter().any(|path| path.exists())).unwrap_or_default()
}

/// Where an unfinished result goes, so that it replaces no older file.
pub fn beside_older(path: &Path, monitor: &Monitor) -> PathBuf {
    beside_older_among(path, Path::exists, monitor)
}

/// As [`files::for_unfinished_among`].
pub fn beside_older_among(path: &Path, is_taken: impl Fn(&Path) -> bool, monitor: &Monitor) -> PathBuf {
    let free = files::for_unfinished_among(path, is_taken);
    if free != path {
        monitor.warn(format!("{} is left as it was; the unfinished result goes to {}", path.display(), free.display()));
    }
    free
}

/// Refuses to write over a file that the run reads.
pub fn require_apart<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>, inputs: &[PathBuf]) -> Result<()> {
    let resolved = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    for output in outputs {
        require!(
            !inputs.iter().any(|input| resolved(input) == resolved(output)),
            "{} is an input of this run; write to another file",
            output.display()
        );
    }
    Ok(())
}
