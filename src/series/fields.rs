//! The values at some points, at several times.

use super::table::table_over;
use crate::error::Result;
use crate::math::stats::mean_of;
use crate::run::options::Options;
use crate::scene::handle::Scene;
use crate::scene::query::Query;
use crate::solve::field::Field;
use crate::solve::solve_to_state;
use crate::solve::state::State;
use crate::solve::summary::Summary;
use crate::sweep::rows::{SweepRow, distinct};
use crate::sweep::table::SweepTable;

/// What [`solve_at`] has found: a [`Field`] for each time.
#[derive(Clone, Debug)]
pub struct FieldSeries {
    /// There is at least one.
    fields: Vec<Field>,
}

/// Like [`solve`](crate::solve), at times in seconds from the start. The scene needs an
/// [`initial`](crate::SceneBuilder::initial) value, and each material its density and its specific heat.
///
/// ```
/// use wos::{Boundary, Material, Mesh, Options, Query, Scene};
///
/// // An insulated square that holds 2 J/K takes in 3 W.
/// let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
/// let scene = Scene::builder(Mesh::from_segments(&corners, &[[0, 1], [1, 2], [2, 3], [3, 0]])?)
///     .material(Material::new(1.0).density(2.0).specific_heat(1.0).power(3.0))
///     .boundary(Boundary::neumann(0.0))
///     .initial(20.0)
///     .build()?;
/// let series = wos::solve_at(&scene, &Query::points(&[[0.5, 0.5, 0.0]])?, &[2.0, 10.0], &Options::default())?;
/// assert!((series.fields()[1].u()[0] - 35.0).abs() < 1e-6);
/// # Ok::<(), wos::Error>(())
/// ```
pub fn solve_at(scene: &Scene, query: &Query, times: &[f64], options: &Options) -> Result<FieldSeries> {
    solve_series(scene, query, &options.at(times)?)
}

/// For options that have their times, or none.
pub fn solve_series(scene: &Scene, query: &Query, options: &Options) -> Result<FieldSeries> {
    let state = solve_to_state(scene, query, options)?;
    let series = state.series();
    state.warn_of(&series.warnings(), &options.monitor);
    Ok(series)
}

impl State {
    /// The estimates at each of its times. A state without times gives its one field.
    pub fn series(&self) -> FieldSeries {
        FieldSeries { fields: self.fields() }
    }
}

impl FieldSeries {
    /// In the order of their times.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// In rising order, and each once.
    pub fn times(&self) -> Vec<f64> {
        self.fields.iter().filter_map(Field::time).collect()
    }

    /// The points.
    pub fn query(&self) -> &Query {
        self.fields[0].query()
    }

    /// Totals and timings. Its errors are means over the times.
    pub fn summary(&self) -> Summary {
        let mean = |figure: fn(&Summary) -> f64| mean_of(self.fields.iter().map(|field| figure(field.summary())));
        Summary { mse: mean(|own| own.mse), variance: mean(|own| own.variance), ..self.fields[0].summary().clone() }
    }

    /// What may make the answers worse than their error bars say, a line each.
    pub fn warnings(&self) -> Vec<String> {
        distinct(self.fields.iter().flat_map(Field::warnings))
    }

    /// With a row for each time, and a column for each listed point. For any other query, it has the highest and the
    /// lowest of the points. It prints, and saves as a plot.
    pub fn table(&self) -> SweepTable {
        let rows: Vec<SweepRow> =
            self.fields.iter().filter(|own| own.time().is_some()).map(SweepRow::of_field).collect();
        table_over(&self.times(), &rows, self.fields[0].question.units)
    }
}
