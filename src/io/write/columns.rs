//! A field as rows of named numbers, for the formats that are tables.

use crate::solve::field::Field;

pub struct Columns<'a> {
    field: &'a Field,
    pub names: Vec<String>,
    /// With its errors.
    flux: [Vec<f64>; 2],
}

/// A format has its own names for one channel and for three. Any other number of them are `u0`, `u1` and so on.
pub fn channel_names(field: &Field, scalar: &str, colour: [&str; 3]) -> Vec<String> {
    match field.channels() {
        1 => vec![scalar.into()],
        3 => colour.map(String::from).into(),
        channels => (0..channels).map(|channel| format!("u{channel}")).collect(),
    }
}

impl<'a> Columns<'a> {
    pub fn of(field: &'a Field) -> Self {
        let axes = &["x", "y", "z"][..field.dimension()];
        let values = channel_names(field, "u", ["r", "g", "b"]);
        let errors =
            values.iter().map(|value| if values.len() == 1 { "stderr".into() } else { format!("{value}_stderr") });
        let places = field.time().map(|_| "t").into_iter().chain(axes.iter().copied());
        let mut names: Vec<String> = places.map(String::from).collect();
        names.extend(values.iter().cloned().chain(errors).chain(["walks".into()]));
        for value in values.iter().filter(|_| !field.gradient().is_empty()) {
            names
                .extend(axes.iter().flat_map(|axis| [format!("d{value}_d{axis}"), format!("d{value}_d{axis}_stderr")]));
        }
        let flux = [field.flux(), field.flux_stderr()];
        for value in values.iter().filter(|_| !flux[0].is_empty()) {
            let name = if values.len() == 1 { "flux".into() } else { format!("{value}_flux") };
            names.extend([name.clone(), format!("{name}_stderr")]);
        }
        Self { field, names, flux }
    }

    pub fn row(&self, point: usize) -> Vec<f64> {
        let field = self.field;
        let [flux, flux_stderr] = &self.flux;
        let [u, stderr, gradient, gradient_stderr, flux, flux_stderr] =
            [field.u(), field.stderr(), field.gradient(), field.gradient_stderr(), flux, flux_stderr].map(|values| {
                let width = values.len() / field.query().count();
                &values[point * width..][..width]
            });
        let mut row: Vec<f64> = field.time().into_iter().collect();
        row.extend(&field.query().point(point)[..field.dimension()]);
        row.extend(u);
        row.extend(stderr);
        row.push(field.walks()[point] as f64);
        for (value, error) in gradient.iter().zip(gradient_stderr).chain(flux.iter().zip(flux_stderr)) {
            row.extend([value, error]);
        }
        row
    }
}

/// By field and then by point.
pub fn rows(fields: &[Field]) -> impl Iterator<Item = Vec<f64>> {
    fields.iter().map(Columns::of).flat_map(|own| (0..own.field.query().count()).map(move |point| own.row(point)))
}
