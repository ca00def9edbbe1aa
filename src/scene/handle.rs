//! The scene: a checked problem, and the owner of what solves build for it.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::file::SceneFile;
use crate::error::{Result, require};
use crate::geometry::search::grid::Detail;
use crate::pde::former::former_fingerprint;
use crate::pde::problem::Problem;
use crate::potential::Potential;
use crate::walk::engine::Engine;
use crate::walk::geometry::GeometryCache;
use crate::walk::reference::Reference;

/// A mesh, an equation and boundary conditions. Clones are cheap, and share what solves have built.
#[derive(Clone)]
pub struct Scene {
    pub(crate) problem: Arc<Problem>,
    pub(crate) file: Option<Arc<SceneFile>>,
    geometry: Arc<GeometryCache>,
    former_fingerprint: Arc<OnceLock<Option<String>>>,
}

impl Scene {
    pub(super) fn new(problem: Problem) -> Self {
        Self { problem: Arc::new(problem), file: None, geometry: Arc::default(), former_fingerprint: Arc::default() }
    }

    /// Makes the scene ready for walking. `epsilon` is in the user's units.
    pub(crate) fn engine(&self, detail: Detail, epsilon: Option<f64>) -> Result<Engine<'_>> {
        Engine::new(&self.problem, &self.geometry, detail, epsilon)
    }

    /// The scene for `u - ũ`. It is an error if that would bias a solve.
    pub(crate) fn less(&self, potential: Arc<Potential>) -> Result<Self> {
        Ok(Self { problem: Arc::new(self.problem.less(potential)?), ..self.clone() })
    }

    /// As [`Problem::with_raised`].
    pub(crate) fn with_raised(&self, raised: &[usize]) -> Self {
        Self::new(self.problem.with_raised(raised))
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.problem.dimension()
    }

    /// 1, or 3 for colours and vectors.
    pub fn channels(&self) -> usize {
        self.problem.channels
    }

    /// The lowest and the highest corner of the mesh's bounding box.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        self.problem.bounds.map(DVec3::into)
    }

    /// A digest of the mesh, the equation and the values. Paths and comments do not count.
    pub fn fingerprint(&self) -> &str {
        &self.problem.fingerprint
    }

    /// Whether a stored fingerprint is this scene's, now or in an earlier release.
    pub(crate) fn is_known_as(&self, fingerprint: &str) -> bool {
        if fingerprint == self.fingerprint() {
            return true;
        }
        // Finding it uses the thread pool, so it must not happen under the lock.
        let former = self.former_fingerprint.get().cloned().unwrap_or_else(|| former_fingerprint(&self.problem));
        self.former_fingerprint.get_or_init(|| former).as_deref() == Some(fingerprint)
    }

    /// What was repaired in the mesh and what looks amiss in the scene, a line each.
    pub fn notes(&self) -> &[String] {
        &self.problem.notes
    }
}

impl<'a> Reference<'a> {
    /// The scalar walk on a scene.
    pub fn new(scene: &'a Scene) -> Result<Self> {
        require!(scene.problem.media.is_none(), "the scalar walk knows only one material");
        scene.engine(Detail::Tree, None).map(Self::of_engine)
    }
}
