//! What each entry of a scene has matched, and what none has.

use serde::Serialize;

use super::solids::Solids;
use crate::error::{Error, Result};
use crate::geometry::mesh::some_of;
use crate::io::scene_file::load::Draft;
use crate::io::text::{PLACE_DIGITS, Table};
use crate::math::short;
use crate::pde::boundary::Boundary;
use crate::pde::locator::Locator;
use crate::pde::material::Material;
use crate::pde::spec::Spec;
use crate::pde::units::{Units, heading, with_unit};
use crate::pde::value::Value;
use crate::scene::handle::Scene;

/// The name of the entries that are added to take what no other does.
const UNMATCHED: &str = "(no entry)";
const POWER_DIGITS: usize = 6;

/// Sizes are SI if the scene has a unit, as those of totals are. A power is None if it is not the same everywhere.
#[derive(Serialize)]
pub struct MaterialMatch {
    pub name: String,
    solids: Vec<String>,
    volume: f64,
    /// None unless it is one number.
    conductivity: Option<f64>,
    power: Option<f64>,
}

#[derive(Serialize)]
pub struct BoundaryMatch {
    pub name: String,
    condition: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    emissivity: Option<f64>,
    area: f64,
    power: Option<f64>,
}

#[derive(Serialize)]
pub struct Matches {
    pub materials: Vec<MaterialMatch>,
    pub boundaries: Vec<BoundaryMatch>,
    /// Of all sources and fluxes.
    power: Option<f64>,
    notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Why it cannot be solved yet.
    pub error: Option<String>,
    /// By solid: its material.
    #[serde(skip)]
    pub of_solid: Vec<Option<u32>>,
    #[serde(skip)]
    pub scene: Scene,
}

/// The scene, if need be with last entries that take what is left. Then also the error that it has without them.
fn completed(draft: &Draft) -> Result<(Scene, Spec, Option<Error>)> {
    let attempt = |adds_boundary: bool, adds_material: bool| {
        let mut draft = draft.clone();
        let spec = &mut draft.builder.spec;
        spec.boundaries.extend(adds_boundary.then(|| Boundary::robin(1.0, 0.0).named(UNMATCHED)));
        spec.materials.extend(adds_material.then(|| Material::new(1.0).named(UNMATCHED)));
        let spec = spec.clone();
        draft.build().map(|scene| (scene, spec))
    };
    let error = match attempt(false, false) {
        Ok((scene, spec)) => return Ok((scene, spec, None)),
        Err(error) => error,
    };
    let found = [(true, false), (false, true), (true, true)]
        .into_iter()
        .find_map(|(walls, solids)| attempt(walls, solids).ok());
    found.map(|(scene, spec)| (scene, spec, Some(error.clone()))).ok_or(error)
}

/// The integral of a value over so much, unless it is a total already.
fn power_of(value: &Value, is_total: bool, size: f64) -> Option<f64> {
    let constant = value.constant(0).filter(|_| value.channels() == 1)?;
    Some(if is_total || constant == 0.0 { constant } else { constant * size })
}

fn boundary_match(name: String, entry: &Boundary, area: f64) -> BoundaryMatch {
    let condition = match entry.coefficient {
        _ if name == UNMATCHED => "none",
        None if entry.is_floating() => "floating",
        None => "dirichlet",
        Some(0.0) if entry.radiation.is_some() && entry.value.is_zero() => "radiation",
        Some(_) if entry.is_convection => "convection",
        Some(_) if entry.is_total => "power",
        Some(0.0) => "neumann",
        Some(_) => "robin",
    };
    let has_flux = ["power", "neumann"].contains(&condition);
    let floating_flow = entry.timed_flow.is_none().then(|| entry.floating.unwrap_or(0.0));
    BoundaryMatch {
        name,
        condition,
        emissivity: entry.radiation.map(|radiation| radiation.emissivity),
        area,
        power: if has_flux { power_of(&entry.value, entry.is_total, area) } else { floating_flow },
    }
}

impl Matches {
    pub fn of(draft: &Draft, solids: &Solids) -> Result<Self> {
        let (scene, stated, error) = completed(draft)?;
        let problem = &scene.problem;
        let locator = Locator::new(problem);
        let places = solids.list.iter().map(|solid| problem.to_unit(solid.inside));
        let of_solid: Vec<Option<u32>> =
            places.map(|place| problem.encloses(place).then(|| locator.material_at(place))).collect();
        let size = |in_unit_frame: f64, power: usize| in_unit_frame * problem.diagonal_in_metres().powi(power as i32);
        let material = |(number, name): (usize, String)| {
            let material = &problem.spec.materials[number];
            let volume = size(problem.subdomains.volumes[number], problem.dimension());
            let own = stated.materials.get(number).map_or(Some(0.0), |own| power_of(&own.source, own.is_total, volume));
            let held = solids.list.iter().zip(&of_solid).filter(|(_, material)| **material == Some(number as u32));
            MaterialMatch {
                solids: held.map(|(solid, _)| solid.name.clone()).collect(),
                conductivity: (name != UNMATCHED && material.law.is_none()).then_some(material.conductivity),
                power: own.zip(power_of(&stated.source, false, volume)).map(|(own, of_scene)| own + of_scene),
                name,
                volume,
            }
        };
        let materials: Vec<MaterialMatch> =
            problem.spec.material_names().into_iter().enumerate().map(material).collect();
        let areas =
            problem.entry_areas().into_iter().map(|area| size(area * problem.surface.sides(), problem.dimension() - 1));
        let entries = stated.entry_names().into_iter().zip(&stated.boundaries).zip(areas);
        let boundaries: Vec<BoundaryMatch> =
            entries.map(|((name, entry), area)| boundary_match(name, entry, area)).collect();
        let in_domain = stated.point_sources.iter().filter(|(at, _)| problem.admit(problem.to_unit(*at)).is_some());
        let of_points = in_domain.map(|(_, strength)| power_of(strength, true, 1.0));
        let of_contacts = (0..).zip(&problem.spec.contacts).map(|(number, contact)| {
            let area = size(problem.subdomains.heated_area(&problem.surface, number), problem.dimension() - 1);
            contact.timed_heat.is_none().then(|| contact.heat.map_or(0.0, |flux| flux * area))
        });
        let powers =
            materials.iter().map(|own| own.power).chain(boundaries.iter().map(|own| own.power)).chain(of_points);
        Ok(Self {
            power: powers.chain(of_contacts).sum(),
            notes: scene.notes().into(),
            warnings: scene.warnings().into(),
            error: error.map(|error| error.to_string()),
            materials,
            boundaries,
            of_solid,
            scene,
        })
    }

    pub fn units(&self) -> Units {
        Units::of(&self.scene.problem)
    }

    pub fn tables(&self) -> [Table; 2] {
        let units = self.units();
        let [(volume, per_volume), (area, per_area)] = [units.volume(), units.area()];
        let number = |own: Option<f64>| own.map_or("varies".into(), |own| short(own, POWER_DIGITS));
        let material = |own: &MaterialMatch| {
            let conductivity = if own.name == UNMATCHED { "none".into() } else { number(own.conductivity) };
            vec![
                own.name.clone(),
                short(own.volume * per_volume, PLACE_DIGITS),
                conductivity,
                number(own.power),
                some_of(&own.solids),
            ]
        };
        let boundary = |own: &BoundaryMatch| {
            let also = if own.emissivity.is_some() && own.condition != "radiation" { " and radiation" } else { "" };
            vec![
                own.name.clone(),
                short(own.area * per_area, PLACE_DIGITS),
                format!("{}{also}", own.condition),
                number(own.power),
            ]
        };
        let of_materials =
            vec!["material".into(), volume, "conductivity".into(), heading("power", units.flow()), "solids".into()];
        let of_boundaries = vec!["boundary".into(), area, "condition".into(), heading("power", units.flow())];
        [
            Table([of_materials].into_iter().chain(self.materials.iter().map(material)).collect()),
            Table([of_boundaries].into_iter().chain(self.boundaries.iter().map(boundary)).collect()),
        ]
    }

    /// What follows the tables, a line each.
    pub fn remarks(&self, solids: &Solids) -> Vec<String> {
        let power = self.power.map_or("The total power is known only after `wos totals`.".into(), |power| {
            format!("The total power is {}.", with_unit(&short(power, POWER_DIGITS), self.units().flow()))
        });
        let outside = solids.list.iter().zip(&self.of_solid).filter(|(_, material)| material.is_none());
        let outside: Vec<&String> = outside.map(|(solid, _)| &solid.name).collect();
        let outside = (!outside.is_empty()).then(|| format!("The domain leaves out {}.", some_of(&outside)));
        let verdict = match &self.error {
            Some(error) => format!("It cannot be solved yet: {error}"),
            None => "Every solid and every wall has an entry, and it is ready to solve.".into(),
        };
        let notes = self.notes.iter().map(|note| format!("note: {note}"));
        let warnings = self.warnings.iter().map(|warning| format!("warning: {warning}"));
        notes.chain(warnings).chain([power]).chain(outside).chain([verdict]).collect()
    }
}
