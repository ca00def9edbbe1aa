//! Solves Laplace and Poisson problems straight on a triangle mesh or a 2D outline, by walk on spheres.
//!
//! ```text
//! -∇·(k∇u) + σu = f                  in the domain
//! u = g                              on Dirichlet parts
//! k ∂u/∂n = h,   k ∂u/∂n + μu = h    on Neumann and Robin parts
//! ```
//!
//! Where walks would be long, as in an assembly of several materials, a [`Galerkin`] model answers instead.
//! It alone solves radiation, floating conductors, conductivities that are not one number, and problems in time.
//!
//! `n` points out of the domain, however the mesh is wound. `k` is 1 unless a scene has [`Material`]s, and everything
//! is in the mesh's own units unless it has a [`Unit`].
//!
//! # A tour
//!
//! A [`Scene`] is a [`Mesh`] with an equation and boundary conditions; [`Scene::load`] reads one from a file.
//! A [`Query`] says where the solution is wanted, and [`solve`] gives a [`Field`], with an error bar on every value.
//!
//! ```
//! use wos::{Boundary, Mesh, Method, Options, Query, Raster, Scene, Training, Value};
//!
//! // A square with an insulated bottom. The answer is x² - y².
//! let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
//! let mesh = Mesh::from_segments(&corners, &[[0, 1], [1, 2], [2, 3], [3, 0]])?;
//! let scene = Scene::builder(mesh)
//!     .boundary(Boundary::neumann(0.0).only_where("y < 0.001")?)
//!     .boundary(Boundary::dirichlet(Value::formula("x^2 - y^2")?))
//!     .build()?;
//!
//! let query = Query::points(&[[0.7, 0.2, 0.0]])?;
//! let plain = wos::solve(&scene, &query, &Options::default().method(Method::Plain).walks(10_000))?;
//! assert!((plain.u()[0] - 0.45).abs() < 4.0 * plain.stderr()[0]);
//!
//! // A control variate takes out noise, and adds no bias: a fit of exact solutions, and a network for the rest.
//! let control = wos::train(&scene, &Training::default().walks(200_000))?;
//! let quiet = wos::solve(&scene, &query, &Options::default().control(control).walks(10_000))?;
//! assert!(quiet.stderr()[0] < plain.stderr()[0] / 2.0);
//!
//! // By default `solve` decides for itself what pays. Fields save as .exr, .png, .csv, .vti, .vtp or .npy.
//! let pixels = Raster::plane().resolution(&[64]).over(&scene)?;
//! let field = wos::solve(&scene, &pixels, &Options::default().time(0.2))?;
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("square.png");
//! field.save(path)?;
//! # Ok::<(), wos::Error>(())
//! ```
//!
//! [`totals()`] gives the flow through each wall, and [`capacitance`] a matrix. [`solve_at`] and [`totals_at`] follow a
//! part as it warms up or cools down. A [`Sweep`] tries several values of one key, and [`page()`] makes a result to
//! open in a browser. A [`Monitor`] hears of progress and can stop a run. A [`State`] holds a solve's sums, to resume
//! it or to join its [`Shard`]s. [`integrate`] has the classical estimators for integrals over the unit cube.

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod archive;
mod boxes;
mod cli;
mod control;
mod deadline;
mod error;
mod files;
mod fit;
mod galerkin;
mod geometry;
mod inspect;
pub mod integrate;
mod io;
mod limits;
mod lock;
mod math;
mod memory;
mod page;
mod pde;
mod potential;
mod progress;
mod report;
mod run;
mod run_loop;
mod scene;
mod series;
mod share;
mod solve;
mod sweep;
mod totals;
mod train;
mod walk;

pub use boxes::choice::Boxes;
pub use control::Control;
pub use control::architecture::Model;
pub use error::{Error, ErrorKind, Result};
pub use fit::choice::Fit;
pub use galerkin::suitability::Galerkin;
pub use geometry::mesh::Mesh;
pub use integrate::Sampler;
pub use io::draw::picture::Picture;
pub use io::scene_file::load::Loading;
pub use page::solving::{Page, page, page_at};
pub use pde::boundary::Boundary;
pub use pde::material::{Material, Temperature, Unit};
pub use pde::spec::Domain;
pub use pde::value::Value;
pub use progress::{Event, Monitor};
pub use run::bias::Bias;
pub use run::method::Method;
pub use run::options::Options;
pub use run::reuse::Reuse;
pub use run::seconds::Seconds;
pub use run::shard::Shard;
pub use run::training::train;
pub use scene::builder::SceneBuilder;
pub use scene::handle::Scene;
pub use scene::query::{Query, Raster, Slice};
pub use scene::surface_query::SurfaceQuery;
pub use scene::view::Axis;
pub use series::fields::{FieldSeries, solve_at};
pub use series::totals::{TotalsSeries, totals_at};
pub use solve::field::Field;
pub use solve::state::State;
pub use solve::summary::Summary;
pub use solve::{solve, solve_to_state};
pub use sweep::Sweep;
pub use sweep::table::{SweepColumn, SweepTable};
pub use totals::flows::{BoundaryTotals, Totals, totals};
pub use totals::matrix::{Capacitance, capacitance};
pub use totals::options::TotalsOptions;
pub use totals::parts::{ContactTotals, Extremes, FlowParts, MaterialTotals, Storage};
pub use train::settings::{Device, Loss, Training};
pub use walk::sampling::maps::Map;

/// For a network of your own. `docs/networks.md` walks through an example.
pub mod network {
    /// The release of burn that networks are written in. `#[derive(Module)]` needs it in scope.
    pub use burn;

    pub use crate::control::custom::{Antiderivative, Sizes, register};
    pub use crate::control::jet::sine;
}

/// For this repository's own binary, Python package, benchmarks and fuzzers. It is no part of the API.
#[doc(hidden)]
pub mod internal {
    pub use crate::cli::run as run_command;
    pub use crate::error::printable;
    pub use crate::inspect::info::Info;
    pub use crate::inspect::starter::init;
    pub use crate::io::read::cad::gmsh::set_python;
    pub use crate::io::read::points::read as read_points;
    pub use crate::io::settings::defaults::Defaults;
    pub use crate::io::settings::flags::{SolveFlags, TotalsFlags, TrainFlags};
    pub use crate::io::write::totals::{save as save_csv, save_capacitance};
    pub use crate::math::simd::vector_name;
    pub use crate::math::with_threads;
    pub use crate::run::options::PlanUse;
    pub use crate::run::training::train_to_file;
    pub use crate::solve::state::{absorb, has_plan};
    pub use crate::totals::shards::{Integrals, Shards};
    pub use crate::walk::reference::Reference;
}
