//! Materials, the contacts between them, and units of length, as a scene states them.

use glam::DVec3;

use super::coefficient::Coefficient;
use super::conductivity::{ConductivityLaw, MODERATE};
use super::value::Value;
use crate::error::{Result, named_enum, require};
use crate::geometry::mesh::{Mesh, is_usable, union_of};

named_enum! {
    /// The unit of a mesh's coordinates. With one, all other quantities are SI.
    Unit, "unit", spelt by symbol_of {
        /// Metres.
        Metre = "m",
        /// Centimetres.
        Centimetre = "cm",
        /// Millimetres.
        Millimetre = "mm",
        /// Micrometres.
        Micrometre = "um",
        /// Nanometres.
        Nanometre = "nm",
        /// Inches.
        Inch = "in",
        /// Thousandths of an inch.
        Mil = "mil",
        /// Feet.
        Foot = "ft",
    }
}

named_enum! {
    /// The scale that `u` is a temperature on.
    Temperature, "temperature scale", spelt by str::to_lowercase {
        /// Degrees Celsius.
        Celsius = "celsius",
        /// Kelvin.
        Kelvin = "kelvin",
    }
}

impl Temperature {
    pub(crate) fn absolute_zero(self) -> f64 {
        match self {
            Self::Celsius => -273.15,
            Self::Kelvin => 0.0,
        }
    }

    /// An ambient value has been multiplied by its coefficient, which may have rounded it.
    pub(crate) fn is_below_zero(self, value: f64) -> bool {
        value < self.absolute_zero() * (1.0 + 1e-12)
    }
}

/// The symbol of a unit as people type it, such as `mm` for `Millimeters`.
fn symbol_of(text: &str) -> String {
    let name = text.trim().trim_end_matches('.').to_lowercase().replace(['µ', 'μ'], "u").replace("metre", "meter");
    let symbol = match name.strip_suffix('s').filter(|singular| singular.len() > 2).unwrap_or(&name) {
        "meter" => "m",
        "centimeter" => "cm",
        "millimeter" => "mm",
        "micrometer" | "micron" => "um",
        "nanometer" => "nm",
        "inch" | "inche" | "\"" => "in",
        "mil" | "thou" => "mil",
        "foot" | "feet" => "ft",
        _ => &name,
    };
    symbol.into()
}

impl Unit {
    /// The one of this length, if there is one.
    pub(crate) fn of_metres(metres: f64) -> Option<Self> {
        use Unit::*;
        let all = [Metre, Centimetre, Millimetre, Micrometre, Nanometre, Inch, Mil, Foot];
        all.into_iter().find(|unit| (unit.metres() / metres - 1.0).abs() < 1e-9)
    }

    pub(crate) fn metres(self) -> f64 {
        match self {
            Self::Metre => 1.0,
            Self::Centimetre => 1e-2,
            Self::Millimetre => 1e-3,
            Self::Micrometre => 1e-6,
            Self::Nanometre => 1e-9,
            Self::Inch => 0.0254,
            Self::Mil => 2.54e-5,
            Self::Foot => 0.3048,
        }
    }
}

#[derive(Clone)]
pub(crate) enum Selector {
    Group(String),
    At(DVec3),
    Rest,
}

/// What a part of the domain is made of. Without a selector it takes all that is left.
#[derive(Clone)]
pub struct Material {
    /// With a law, this is about its usual value.
    pub(crate) conductivity: f64,
    pub(crate) law: Option<ConductivityLaw>,
    /// Whether a scene calls that a permittivity.
    pub(crate) is_dielectric: bool,
    pub(crate) density: Option<f64>,
    pub(crate) specific_heat: Option<f64>,
    pub(crate) selector: Selector,
    /// If its group is a union, the mesh's own groups in that.
    pub(crate) members: Vec<String>,
    pub(crate) name: Option<String>,
    pub(crate) source: Value,
    /// Whether the source is a total, to be spread over the material.
    pub(crate) is_total: bool,
    /// For messages.
    pub(crate) place: String,
}

/// A resistance between two materials, and the heat that is made there.
#[derive(Clone)]
pub(crate) struct Contact {
    pub between: [String; 2],
    pub resistance: f64,
    /// For each unit of area, unless it is a total.
    pub heat: Option<f64>,
    /// What that is multiplied by, if it changes with time.
    pub timed_heat: Option<Value>,
    pub is_total: bool,
    pub place: String,
}

impl Material {
    /// With `k` in `-∇·(k∇u) + σu = f`: a conductivity, or a relative permittivity.
    pub fn new(conductivity: f64) -> Self {
        Self {
            conductivity,
            law: None,
            is_dielectric: false,
            density: None,
            specific_heat: None,
            selector: Selector::Rest,
            members: Vec::new(),
            name: None,
            source: 0.0.into(),
            is_total: false,
            place: String::new(),
        }
    }

    /// With a conductivity along each of x, y and z, or of its own [`axes`](Self::axes).
    pub fn orthotropic(conductivities: [f64; 3]) -> Self {
        Self::of_coefficients(conductivities.map(Coefficient::from).into())
    }

    /// With a conductivity that is a formula in `x y z` and `u`: one for all directions, or one for each axis.
    pub fn varying(formulas: &[impl AsRef<str>]) -> Result<Self> {
        let values = formulas.iter().map(|text| Coefficient::parse(text.as_ref())).collect::<Result<_>>()?;
        Ok(Self::of_coefficients(values))
    }

    pub(crate) fn of_coefficients(values: Vec<Coefficient>) -> Self {
        match values.first().and_then(Coefficient::as_number) {
            Some(number) if values.len() == 1 => Self::new(number),
            _ => Self { law: Some(ConductivityLaw::new(values)), ..Self::new(1.0) },
        }
    }

    /// The first two axes of its conductivities, at right angles. The third is at right angles to both.
    pub fn axes(self, first: [f64; 3], second: [f64; 3]) -> Self {
        let law = self.law.unwrap_or_else(|| ConductivityLaw::new(vec![self.conductivity.into()]));
        Self { law: Some(ConductivityLaw { axes: Some([first.into(), second.into()]), ..law }), ..self }
    }

    /// In kg/m³. Results in time need it.
    pub fn density(self, density: f64) -> Self {
        Self { density: Some(density), ..self }
    }

    /// In J/(kg·K). Results in time need it.
    pub fn specific_heat(self, specific_heat: f64) -> Self {
        Self { specific_heat: Some(specific_heat), ..self }
    }

    /// Only the solids of a group of the mesh.
    pub fn only_group(self, name: &str) -> Self {
        self.only_groups(&[name])
    }

    /// Only the solids of any of these groups.
    pub fn only_groups(self, names: &[impl AsRef<str>]) -> Self {
        let (group, members) = union_of(names);
        Self { selector: Selector::Group(group), members, ..self }
    }

    /// Only the closed region that holds a point. In 2D, z is ignored.
    pub fn only_at(self, point: [f64; 3]) -> Self {
        Self { selector: Selector::At(point.into()), members: Vec::new(), ..self }
    }

    /// The name that contacts know it by. It is that of its group otherwise.
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// A source for each unit of volume, on top of the scene's own.
    pub fn source(self, source: impl Into<Value>) -> Self {
        Self { source: source.into(), is_total: false, ..self }
    }

    /// A source that comes to this in all, spread evenly.
    pub fn power(self, power: f64) -> Self {
        self.varying_power(power.into())
    }

    /// The same for a power that is a formula in `t`.
    pub fn varying_power(self, power: Value) -> Self {
        Self { source: power, is_total: true, ..self }
    }

    pub(crate) fn group(&self) -> Option<&str> {
        if let Selector::Group(group) = &self.selector { Some(group) } else { None }
    }

    pub(crate) fn takes_all(&self) -> bool {
        matches!(self.selector, Selector::Rest)
    }

    pub(crate) fn known_as(&self) -> Option<&str> {
        self.name.as_deref().or(self.group())
    }

    pub(crate) fn check(&self, mesh: &Mesh) -> Result<()> {
        require!(MODERATE.contains(&self.conductivity), "a conductivity must be positive, from 1e-30 to 1e30");
        self.law.iter().try_for_each(|law| law.check(mesh.dimension))?;
        for (what, given) in [("density", self.density), ("specific heat", self.specific_heat)] {
            require!(given.is_none_or(|own| MODERATE.contains(&own)), "a {what} must be positive, from 1e-30 to 1e30");
        }
        self.is_total.then_some(&self.source).map_or(Ok(()), |power| power.require_uniform("a power"))?;
        require!(!self.source.needs_boundary(), "a source is a number, a formula in x y z, an image or a volume");
        let is_finite = !self.source.is_non_finite_constant();
        require!(is_finite, "a source must be a finite number");
        require!(!matches!(self.selector, Selector::At(at) if !is_usable(at)), "`at` must be a finite point");
        self.source.check(mesh)
    }
}

impl Contact {
    pub fn new(between: [&str; 2], place: String) -> Self {
        Self {
            between: between.map(String::from),
            resistance: 0.0,
            heat: None,
            timed_heat: None,
            is_total: false,
            place,
        }
    }

    pub fn is_between(&self, names: [Option<&str>; 2]) -> bool {
        let [first, second] = self.between.each_ref().map(|name| Some(name.as_str()));
        names == [first, second] || names == [second, first]
    }

    pub fn check(&self) -> Result<()> {
        let is_sound = self.resistance == 0.0 || MODERATE.contains(&self.resistance);
        require!(is_sound, "a resistance must be 0, or from 1e-30 to 1e30");
        require!(self.heat.is_none_or(f64::is_finite), "the heat of a contact must be a finite number");
        self.timed_heat.iter().try_for_each(|heat| heat.require_number("the heat of a contact"))
    }

    pub fn heated(self, heat: Value, is_total: bool) -> Self {
        let (heat, timed_heat) = heat.split_off_time();
        Self { heat: Some(heat), timed_heat, is_total, ..self }
    }
}
