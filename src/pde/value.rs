//! Boundary values and sources.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec2};
use sha2::{Digest, Sha256};

use super::formula::Formula;
use super::image::Image;
use super::voxels::Voxels;
use crate::error::{Result, bad, require};
use crate::geometry::mesh::Mesh;
use crate::limits;
use crate::math::channels::ChannelVector;
use crate::math::simd::vectorized;
use crate::math::stats::hull_of;

/// It takes points and normals.
type Function = Arc<dyn Fn(&[[f64; 3]], &[[f64; 3]]) -> std::result::Result<Vec<f64>, String> + Send + Sync>;

/// A boundary value or a source, with any number of channels. They are all solved on the same walks, and a value with
/// one serves them all.
#[derive(Clone)]
pub struct Value(pub(crate) Form);

#[derive(Clone)]
pub(crate) enum Form {
    Formulas(Vec<Formula>),
    Texture(Arc<Image>),
    /// With `[x0, y0, x1, y1]`.
    Picture(Arc<Image>, [f64; 4]),
    PerVertex {
        values: Arc<[f64]>,
        channels: usize,
    },
    PerFace {
        values: Arc<[f64]>,
        channels: usize,
    },
    Voxels(Arc<Voxels>),
    Function {
        function: Function,
        channels: usize,
        takes_normals: bool,
    },
    Scaled(Box<Value>, f64),
    /// Front and back.
    Sided(Box<[Value; 2]>),
}

/// Where on the boundary a sample lies.
#[derive(Clone, Copy)]
pub(crate) struct BoundaryPlace {
    pub element: u32,
    pub weights: [f32; 3],
    pub is_front: bool,
}

/// Points at which a value is wanted, in the user's frame, and the values there.
#[derive(Default)]
pub(crate) struct Samples {
    /// `x y z`, and on the boundary `nx ny nz`.
    pub variables: [Vec<f64>; 6],
    pub sites: Vec<BoundaryPlace>,
    /// For a source among several materials: the medium of each point.
    pub media: Vec<u32>,
    /// By channel and point.
    pub values: Vec<Vec<f64>>,
}

impl Samples {
    pub fn clear(&mut self) {
        self.variables.iter_mut().for_each(Vec::clear);
        self.sites.clear();
        self.media.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, point: DVec3) {
        self.variables.iter_mut().zip(point.to_array()).for_each(|(column, value)| column.push(value));
    }

    pub fn len(&self) -> usize {
        self.variables[0].len()
    }

    /// Makes room for a value of so many channels at each point.
    pub fn resize_values(&mut self, channels: usize) {
        let len = self.len();
        self.values.resize_with(channels, Vec::new);
        self.values.iter_mut().for_each(|column| column.resize(len, 0.0));
    }

    pub fn point(&self, index: usize) -> DVec3 {
        DVec3::from_array([0, 1, 2].map(|axis| self.variables[axis][index]))
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        Self(Form::Formulas(vec![Formula::number(value)]))
    }
}

impl Value {
    /// A formula in `x y z` and the time `t`, and on a boundary `nx ny nz`.
    pub fn formula(text: &str) -> Result<Self> {
        Ok(Self(Form::Formulas(vec![Formula::of_load(text)?])))
    }

    /// Three formulas, for a colour or a vector.
    pub fn formulas(texts: [&str; 3]) -> Result<Self> {
        Ok(Self(Form::Formulas(texts.into_iter().map(Formula::of_load).collect::<Result<_>>()?)))
    }

    /// The channels of these in turn. Each must be a number or a formula.
    pub fn channels_of(parts: impl IntoIterator<Item = Value>) -> Result<Self> {
        let formulas_of = |part: Value| match part.0 {
            Form::Formulas(formulas) => Ok(formulas),
            _ => Err(bad!("a channel must be a number or a formula")),
        };
        Ok(Self(Form::Formulas(parts.into_iter().map(formulas_of).collect::<Result<Vec<_>>>()?.concat())))
    }

    /// `channels` numbers for each face in turn.
    pub fn per_face(values: Vec<f64>, channels: usize) -> Self {
        Self(Form::PerFace { values: values.into(), channels })
    }

    /// A grid of voxels between two corners, and 0 beyond them. `values` go by x, y, z and channel, with the last
    /// running fastest. Each stands at the centre of its voxel, and they are interpolated.
    pub fn voxels(values: Vec<f64>, counts: [usize; 3], channels: usize, bounds: [[f64; 3]; 2]) -> Self {
        Self(Form::Voxels(Arc::new(Voxels {
            counts,
            channels,
            data: values,
            bounds: bounds.map(DVec3::from),
            is_nearest: false,
        })))
    }

    /// `channels` numbers for each vertex in turn, interpolated over each element.
    pub fn per_vertex(values: Vec<f64>, channels: usize) -> Self {
        Self(Form::PerVertex { values: values.into(), channels })
    }

    /// A function from many points to `channels` numbers for each in turn, or to a message.
    pub fn function(
        channels: usize,
        function: impl Fn(&[[f64; 3]]) -> std::result::Result<Vec<f64>, String> + Send + Sync + 'static,
    ) -> Self {
        Self(Form::Function { function: Arc::new(move |points, _| function(points)), channels, takes_normals: false })
    }

    /// The same for a boundary, where it also gets the unit normals out of the domain.
    pub fn function_with_normals(
        channels: usize,
        function: impl Fn(&[[f64; 3]], &[[f64; 3]]) -> std::result::Result<Vec<f64>, String> + Send + Sync + 'static,
    ) -> Self {
        Self(Form::Function { function: Arc::new(function), channels, takes_normals: true })
    }

    /// A value for each side of a sheet or a curve.
    pub fn two_sided(front: Value, back: Value) -> Self {
        Self(Form::Sided(Box::new([front, back])))
    }

    pub(crate) fn times(&self, factor: f64) -> Self {
        match &self.0 {
            _ if factor == 1.0 => self.clone(),
            Form::Formulas(formulas) => Self(Form::Formulas(formulas.iter().map(|own| own.times(factor)).collect())),
            Form::Sided(sides) => Self::two_sided(sides[0].times(factor), sides[1].times(factor)),
            _ => Self(Form::Scaled(Box::new(self.clone()), factor)),
        }
    }

    pub(crate) fn channels(&self) -> usize {
        match &self.0 {
            Form::Scaled(value, _) => value.channels(),
            Form::Formulas(formulas) => formulas.len(),
            Form::Texture(image) | Form::Picture(image, _) => image.channels,
            Form::PerVertex { channels, .. } | Form::PerFace { channels, .. } | Form::Function { channels, .. } => {
                *channels
            }
            Form::Voxels(voxels) => voxels.channels,
            Form::Sided(sides) => sides[0].channels().max(sides[1].channels()),
        }
    }

    /// Whether it is the same everywhere.
    pub(crate) fn is_constant(&self) -> bool {
        matches!(&self.0, Form::Formulas(formulas) if formulas.iter().all(|formula| formula.as_number().is_some()))
    }

    /// One channel, if the value is the same everywhere. A scalar serves every channel.
    pub(crate) fn constant(&self, channel: usize) -> Option<f64> {
        let Form::Formulas(formulas) = &self.0 else { return None };
        formulas[channel % formulas.len()].as_number().filter(|_| self.is_constant())
    }

    /// So many channels of that.
    pub(crate) fn constants(&self, channels: usize) -> Option<Vec<f64>> {
        (0..channels).map(|channel| self.constant(channel)).collect()
    }

    /// Whether it is constant, and infinite or NaN in some channel.
    pub(crate) fn is_non_finite_constant(&self) -> bool {
        self.constants(self.channels()).is_some_and(|values| !values.iter().all(|value| value.is_finite()))
    }

    pub(crate) fn is_zero(&self) -> bool {
        matches!(&self.0, Form::Formulas(formulas) if formulas.iter().all(|formula| formula.as_number() == Some(0.0)))
    }

    /// Whether it depends on more than the point.
    pub(crate) fn needs_boundary(&self) -> bool {
        match &self.0 {
            Form::Formulas(formulas) => formulas.iter().any(Formula::uses_normal),
            Form::Picture(..) | Form::Voxels(_) => false,
            Form::Function { takes_normals, .. } => *takes_normals,
            Form::Scaled(value, _) => value.needs_boundary(),
            _ => true,
        }
    }

    /// Whether it is a formula that uses no normal, so that [`range`](Self::range) narrows as its box does.
    pub(crate) fn is_formula_of_place(&self) -> bool {
        match &self.0 {
            Form::Scaled(value, _) => value.is_formula_of_place(),
            form => matches!(form, Form::Formulas(_)) && !self.needs_boundary(),
        }
    }

    /// Whether it may differ between the two sides of a sheet.
    pub(crate) fn has_sides(&self) -> bool {
        match &self.0 {
            Form::Formulas(formulas) => formulas.iter().any(Formula::uses_normal),
            Form::Scaled(value, _) => value.has_sides(),
            form => matches!(form, Form::Sided(_) | Form::Function { takes_normals: true, .. }),
        }
    }

    /// Checks that it fits a scene of so many channels.
    pub(crate) fn check_channels(&self, of_scene: usize) -> Result<()> {
        if let Form::Sided(sides) = &self.0 {
            return sides.iter().try_for_each(|side| side.check_channels(of_scene));
        }
        let own = self.channels();
        require!(
            (1..=limits::CHANNELS).contains(&own),
            "a value has from 1 to {} channels, not {own}",
            limits::CHANNELS
        );
        require!(
            own == 1 || own == of_scene,
            "this value has {own} channels, and another has {of_scene}; give as many, or one"
        );
        Ok(())
    }

    /// Checks that the mesh has what the value needs.
    pub(crate) fn check(&self, mesh: &Mesh) -> Result<()> {
        match &self.0 {
            Form::Texture(_) => {
                require!(!mesh.uvs.is_empty(), "a texture needs UVs, and {} has none", mesh.name);
            }
            Form::PerVertex { values, channels } => {
                let (given, wanted) = (values.len() / channels, mesh.vertices.len());
                require!(values.len() == wanted * channels, "there are {given} values for {wanted} vertices");
            }
            Form::PerFace { values, channels } => {
                let given = values.len() / channels;
                let wanted = mesh.face_rows.count(mesh.elements.len());
                let wanted =
                    wanted.ok_or_else(|| bad!("{} lists no faces to give values to; use groups", mesh.name))?;
                require!(values.len() == wanted * channels, "there are {given} values for {wanted} faces");
            }
            Form::Voxels(voxels) => {
                require!(mesh.dimension == 3, "a volume needs a 3D scene; in 2D give an image");
                voxels.check()?;
            }
            Form::Scaled(value, _) => value.check(mesh)?,
            Form::Sided(sides) => sides.iter().try_for_each(|side| side.check(mesh))?,
            _ => {}
        }
        Ok(())
    }

    /// Fills `samples.values`. A scalar serves every channel.
    pub(crate) fn evaluate(&self, mesh: &Mesh, samples: &mut Samples, channels: usize) -> Result<()> {
        let len = samples.len();
        samples.resize_values(channels);
        let Samples { variables, sites, values, .. } = samples;
        let mut put = |index: usize, colour: [f32; 3]| {
            values.iter_mut().zip(colour.into_iter().cycle()).for_each(|(out, own)| out[index] = own.into())
        };
        match &self.0 {
            Form::Formulas(formulas) => {
                formulas.iter().zip(values.iter_mut()).for_each(|(formula, out)| formula.evaluate(variables, out));
                let (own, rest) = values.split_at_mut(formulas.len());
                rest.iter_mut().for_each(|column| column.clone_from(&own[0]));
            }
            Form::Texture(image) => vectorized!(_ => for (index, site) in sites.iter().enumerate() {
                let corners = mesh.uvs[site.element as usize];
                let uv: Vec2 = corners.iter().zip(site.weights).map(|(&uv, weight)| Vec2::from(uv) * weight).sum();
                put(index, image.sample(uv.as_dvec2(), true));
            }),
            Form::Picture(image, bounds) => {
                vectorized!(_ => for (index, (&x, &y)) in variables[0].iter().zip(&variables[1]).enumerate() {
                    put(index, image.sample(on_picture(DVec2::new(x, y), bounds), false));
                })
            }
            Form::PerVertex { values: given, channels } => interpolate(given, *channels, mesh, sites, values),
            Form::PerFace { values: given, channels } => {
                let rows: Vec<usize> =
                    sites.iter().map(|site| mesh.face_rows.row(site.element as usize) * channels).collect();
                for (out, channel) in values.iter_mut().zip((0..*channels).cycle()) {
                    out.iter_mut().zip(&rows).for_each(|(out, row)| *out = given[row + channel]);
                }
            }
            Form::Voxels(voxels) => {
                for index in 0..len {
                    let stencil = voxels.stencil([0, 1, 2].map(|axis| variables[axis][index]).into());
                    for (out, channel) in values.iter_mut().zip((0..voxels.channels).cycle()) {
                        out[index] =
                            stencil.iter().map(|&(offset, weight)| weight * voxels.data[offset + channel]).sum();
                    }
                }
            }
            Form::Function { function, channels, takes_normals } => {
                let triples =
                    |first: usize| (0..len).map(|i| [0, 1, 2].map(|axis| variables[first + axis][i])).collect();
                let points: Vec<[f64; 3]> = triples(0);
                let normals: Vec<[f64; 3]> = if *takes_normals { triples(3) } else { Vec::new() };
                let given = function(&points, &normals).map_err(|message| bad!("{message}"))?;
                require!(given.len() == len * channels, "the function gave {} numbers for {len} points", given.len());
                for (channel, out) in values.iter_mut().enumerate() {
                    out.iter_mut().zip(given.chunks(*channels)).for_each(|(out, own)| *out = own[channel % channels]);
                }
            }
            Form::Scaled(value, factor) => {
                value.evaluate(mesh, samples, channels)?;
                samples.values.iter_mut().flatten().for_each(|value| *value *= factor);
            }
            Form::Sided(sides) => {
                sides[0].evaluate(mesh, samples, channels)?;
                let front = samples.values.clone();
                sides[1].evaluate(mesh, samples, channels)?;
                for (index, _) in samples.sites.iter().enumerate().filter(|(_, site)| site.is_front) {
                    (0..channels).for_each(|c| samples.values[c][index] = front[c][index]);
                }
            }
        }
        Ok(())
    }

    /// A bound on the magnitude in a box, where one can be had.
    pub(crate) fn peak(&self, [min, max]: [DVec3; 2]) -> Option<f64> {
        match &self.0 {
            Form::Formulas(formulas) => {
                Some(formulas.iter().flat_map(|f| f.range([min, max])).fold(0.0, |peak, end| end.abs().max(peak)))
            }
            Form::Picture(image, bounds) => {
                Some(image.peak(on_picture(min.truncate(), bounds), on_picture(max.truncate(), bounds)))
            }
            Form::Voxels(voxels) => Some(voxels.peak([min, max])),
            Form::Scaled(value, factor) => value.peak([min, max]).map(|peak| factor.abs() * peak),
            _ => None,
        }
    }

    /// The least and the greatest value in a box, or wider. `None` where no finite bound can be had.
    pub(crate) fn range(&self, bounds: [DVec3; 2]) -> Option<[f64; 2]> {
        let range = match &self.0 {
            Form::Formulas(formulas) => hull_of(formulas.iter().flat_map(|formula| formula.range(bounds))),
            Form::Texture(image) | Form::Picture(image, _) => hull_of(image.data.iter().map(|&value| value.into())),
            Form::PerVertex { values, .. } | Form::PerFace { values, .. } => hull_of(values.iter().copied()),
            Form::Voxels(voxels) => hull_of(voxels.data.iter().copied().chain([0.0])),
            Form::Function { .. } => return None,
            Form::Scaled(value, factor) => hull_of(value.range(bounds)?.map(|end| factor * end)),
            Form::Sided(sides) => hull_of([sides[0].range(bounds)?, sides[1].range(bounds)?].concat()),
        };
        range.iter().all(|end| end.is_finite()).then_some(range)
    }

    /// Adds what defines the value to a fingerprint. A function is known only by its samples, which the scene adds.
    pub(crate) fn hash(&self, hasher: &mut Sha256) {
        let mut add_image = |image: &Image, bounds: &[f64]| {
            hasher.update(format!("image {} {} {} {bounds:?}", image.width, image.channels, image.is_nearest));
            hasher.update(bytemuck::cast_slice::<f32, u8>(&image.data));
        };
        match &self.0 {
            Form::Texture(image) => add_image(image, &[]),
            Form::Picture(image, bounds) => add_image(image, bounds),
            Form::Formulas(formulas) => formulas.iter().for_each(|f| hasher.update(format!("{:?}", f.operations))),
            Form::PerVertex { values, .. } => hasher.update(bytemuck::cast_slice::<f64, u8>(values)),
            Form::PerFace { values, .. } => {
                hasher.update("faces");
                hasher.update(bytemuck::cast_slice::<f64, u8>(values));
            }
            Form::Voxels(voxels) => {
                hasher.update(format!(
                    "voxels {:?} {:?} {}",
                    voxels.counts,
                    voxels.bounds.map(|corner| corner.to_array()),
                    voxels.is_nearest
                ));
                hasher.update(bytemuck::cast_slice::<f64, u8>(&voxels.data));
            }
            Form::Function { .. } => hasher.update("function"),
            Form::Scaled(value, factor) => {
                value.hash(hasher);
                hasher.update(factor.to_le_bytes());
            }
            Form::Sided(sides) => sides.iter().for_each(|side| side.hash(hasher)),
        }
    }

    pub(crate) fn is_function(&self) -> bool {
        match &self.0 {
            Form::Sided(sides) => sides.iter().any(Self::is_function),
            Form::Scaled(value, _) => value.is_function(),
            form => matches!(form, Form::Function { .. }),
        }
    }
}

/// Fills a column for each channel, from `given` rows of so many channels for each vertex.
fn interpolate(given: &[f64], channels: usize, mesh: &Mesh, sites: &[BoundaryPlace], columns: &mut [Vec<f64>]) {
    const BLOCK: usize = 8;
    let (own, rest) = columns.split_at_mut(channels);
    let (blocks, last) = own.as_chunks_mut::<BLOCK>();
    for (number, block) in blocks.iter_mut().enumerate() {
        vectorized!(_ => interpolate_block(&given[number * BLOCK..], channels, mesh, sites, block));
    }
    for (channel, column) in (blocks.len() * BLOCK..).zip(last) {
        interpolate_block(&given[channel..], channels, mesh, sites, std::array::from_mut(column));
    }
    rest.iter_mut().for_each(|column| column.clone_from(&own[0]));
}

/// For the first `N` channels of each row.
#[inline(always)]
fn interpolate_block<const N: usize>(
    given: &[f64],
    channels: usize,
    mesh: &Mesh,
    sites: &[BoundaryPlace],
    columns: &mut [Vec<f64>; N],
) {
    let mut columns = columns.each_mut().map(|column| &mut column[..sites.len()]);
    for (index, site) in sites.iter().enumerate() {
        let mut corners = [ChannelVector::<N>::ZERO; 3];
        for (row, vertex) in corners.iter_mut().zip(mesh.elements[site.element as usize]) {
            row.0.copy_from_slice(&given[vertex as usize * channels..][..N]);
        }
        let [first, second, third] = corners;
        let values =
            first + (second - first) * f64::from(site.weights[1]) + (third - first) * f64::from(site.weights[2]);
        for (column, value) in columns.iter_mut().zip(values.0) {
            column[index] = value;
        }
    }
}

fn on_picture(point: DVec2, &[x0, y0, x1, y1]: &[f64; 4]) -> DVec2 {
    DVec2::new((point.x - x0) / (x1 - x0), (point.y - y0) / (y1 - y0))
}
