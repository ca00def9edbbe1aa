//! What a problem's numbers stand for, as far as its scene tells. Only labels depend on it.

use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::material::{Temperature, Unit};
use super::problem::Problem;
use crate::math::short;

/// A scene that states no scale is taken to be in °C if its coolest wall is held at or cooled to a value up to this. A
/// warmer one may as well be in kelvin.
const WARMEST_CELSIUS: f64 = 70.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Quantity {
    #[default]
    Unknown,
    /// With its scale, if that is known.
    Temperature(Option<Temperature>),
    Potential,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Units {
    /// That of lengths, if one is stated.
    pub metres: Option<f64>,
    /// Whether totals are for a unit of depth.
    pub is_flat: bool,
    pub quantity: Quantity,
}

/// Such as `flow (W)`.
pub fn heading(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.into() } else { format!("{name} ({unit})") }
}

/// Such as `5 W`.
pub fn with_unit(number: &str, unit: &str) -> String {
    if unit.is_empty() { number.into() } else { format!("{number} {unit}") }
}

impl Units {
    pub fn of(problem: &Problem) -> Self {
        let spec = &problem.spec;
        let has_heat = spec.boundaries.iter().any(|entry| entry.is_convection || entry.is_total)
            || spec.materials.iter().any(|material| material.is_total)
            || spec.contacts.iter().any(|contact| contact.is_total)
            || spec.materials.iter().any(|material| material.specific_heat.is_some());
        let quantity = match spec.temperature {
            Some(scale) => Quantity::Temperature(Some(scale)),
            None if spec.materials.iter().any(|material| material.is_dielectric) => Quantity::Potential,
            None if has_heat && spec.has_unit && problem.channels == 1 => {
                let coolest = Bounds::of(problem).ambient[0].min(spec.initial_level().unwrap_or(f64::INFINITY));
                let is_celsius = coolest <= WARMEST_CELSIUS;
                Quantity::Temperature(is_celsius.then_some(Temperature::Celsius))
            }
            None => Quantity::Unknown,
        };
        Self { metres: spec.has_unit.then_some(spec.metres), is_flat: problem.dimension() == 2, quantity }
    }

    pub fn is_thermal(self) -> bool {
        matches!(self.quantity, Quantity::Temperature(_))
    }

    /// What `u` is called.
    pub fn name(self) -> &'static str {
        match self.quantity {
            Quantity::Unknown => "u",
            Quantity::Temperature(_) => "Temperature",
            Quantity::Potential => "Potential",
        }
    }

    /// The symbols below are empty where the unit is not known.
    pub fn value(self) -> &'static str {
        match self.quantity {
            Quantity::Temperature(Some(Temperature::Celsius)) => "°C",
            Quantity::Temperature(Some(Temperature::Kelvin)) => "K",
            Quantity::Potential => "V",
            _ => "",
        }
    }

    pub fn flow(self) -> &'static str {
        match (self.is_thermal() && self.metres.is_some(), self.is_flat) {
            (false, _) => "",
            (true, false) => "W",
            (true, true) => "W/m",
        }
    }

    pub fn time(self) -> &'static str {
        if self.metres.is_some() { "s" } else { "" }
    }

    pub fn heat(self) -> String {
        self.flow().replace('W', "J")
    }

    pub fn length(self) -> String {
        let symbol = |metres: f64| match Unit::of_metres(metres) {
            Some(Unit::Micrometre) => "µm".into(),
            Some(unit) => unit.to_string(),
            None => format!("× {} m", short(metres, 4)),
        };
        self.metres.map_or(String::new(), symbol)
    }

    /// For areas or volumes, by their power of a length: the symbol, and how many of it make up the SI unit.
    pub fn power(self, power: usize) -> (String, f64) {
        let exponent = ["", "", "²", "³"][power];
        match self.metres {
            Some(metres) if Unit::of_metres(metres).is_some() => {
                (self.length() + exponent, metres.powi(-(power as i32)))
            }
            Some(_) => (format!("m{exponent}"), 1.0),
            None => (String::new(), 1.0),
        }
    }

    /// The heading of the sizes of walls, and the factor that takes them there from SI.
    pub fn area(self) -> (String, f64) {
        let (unit, factor) = self.power(if self.is_flat { 1 } else { 2 });
        (heading(if self.is_flat { "length" } else { "area" }, &unit), factor)
    }

    /// The same for the sizes of solids.
    pub fn volume(self) -> (String, f64) {
        let (unit, factor) = self.power(if self.is_flat { 2 } else { 3 });
        (heading(if self.is_flat { "area" } else { "volume" }, &unit), factor)
    }
}
