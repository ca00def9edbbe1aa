//! The tables and keys of a scene file.

use super::values::Assets;
use crate::error::Result;
use crate::geometry::mesh::Mesh;
use crate::io::read::toml_node::TomlNode;
use crate::io::settings::defaults::Defaults;
use crate::pde::boundary::Boundary;
use crate::pde::coefficient::Coefficient;
use crate::pde::material::{Contact, Material};
use crate::pde::spec::{Mean, Transient};
use crate::pde::value::Value;
use crate::scene::builder::SceneBuilder;
use crate::scene::handle::Scene;

const VERSION: f64 = 1.0;
const CONDITIONS: [&str; 6] = ["dirichlet", "neumann", "robin", "convection", "power", "floating"];
const MATERIAL_KEYS: [&str; 10] =
    ["name", "group", "at", "conductivity", "permittivity", "axes", "density", "specific_heat", "source", "power"];

pub fn describe(root: TomlNode, assets: &mut Assets) -> Result<SceneBuilder> {
    root.get("version").map_or(Ok(()), check_version)?;
    root.with_keys(&["version", "geometry", "pde", "transient", "material", "contact", "boundary", "solve", "train"])?;
    Defaults::of_file(root.file)?;
    let geometry =
        root.need("geometry")?.with_keys(&["mesh", "domain", "allow_open", "unit", "facet_error", "mesh_time"])?;
    let entries = root.get("boundary").map_or(Vec::new(), TomlNode::items);
    for entry in &entries {
        entry.with_keys(&[&["name", "where", "group", "radiation"][..], &CONDITIONS].concat())?;
    }
    let mut builder = Scene::builder(assets.mesh(geometry)?);
    builder.spec.place = root.file.path.clone();
    builder.spec.allow_open = geometry.get("allow_open").map_or(Ok(false), TomlNode::flag)?;
    if let Some(domain) = geometry.get("domain") {
        builder.spec.domain = domain.text()?.parse().map_err(|error| domain.fault(error))?;
    }
    builder.spec.flatten()?;
    if let Some(unit) = geometry.get("unit") {
        builder = builder.unit(unit.text()?.parse().map_err(|error| unit.fault(error))?);
    }
    for entry in root.get("material").map_or(Vec::new(), TomlNode::items) {
        let material = material(entry, assets, &builder.spec.mesh)?;
        builder = builder.material(material);
    }
    builder.spec.contacts =
        root.get("contact").map_or(Vec::new(), TomlNode::items).into_iter().map(contact).collect::<Result<_>>()?;
    if let Some(pde) = root.get("pde") {
        pde.with_keys(&["source", "screening", "point_source", "temperature", "mean"])?;
        if let Some(mean) = pde.get("mean") {
            builder.spec.mean = Some(Mean { value: mean.number()?, place: mean.place() });
        }
        if let Some(scale) = pde.get("temperature") {
            builder = builder.temperature(scale.text()?.parse().map_err(|error| scale.fault(error))?);
        }
        builder.spec.screening = pde.get("screening").map_or(Ok(0.0), TomlNode::at_least_zero)?;
        if let Some(source) = pde.get("source") {
            (builder.spec.source, builder.spec.source_place) =
                (assets.value(source, &builder.spec.mesh)?, source.place());
        }
        for point in pde.get("point_source").map_or(Vec::new(), TomlNode::items) {
            let (at, strength) = (point.with_keys(&["at", "strength"])?.need("at")?, point.need("strength")?);
            let at = point_of(at, &builder.spec.mesh)?;
            let value = Some(assets.value(strength, &builder.spec.mesh)?).filter(|value| value.is_uniform());
            let fault = "`strength` must be a number, one for each channel, or a formula in `t` alone";
            let value = value.ok_or_else(|| strength.fault(fault))?;
            builder = builder.point_source(at, value);
        }
    }
    if let Some(transient) = root.get("transient") {
        let node = transient.with_keys(&["initial"])?.need("initial")?;
        let initial = assets.value(node, &builder.spec.mesh)?;
        builder.spec.transient = Some(Transient { initial, place: node.place() });
    }
    for entry in entries {
        let boundary = boundary(entry, assets, &builder.spec.mesh)?;
        builder = builder.boundary(boundary);
    }
    builder.spec.notes.append(&mut assets.notes);
    Ok(builder)
}

fn check_version(node: TomlNode) -> Result<()> {
    match node.number() {
        Ok(VERSION) => Ok(()),
        Ok(later) if later > VERSION && later.fract() == 0.0 => {
            Err(node.fault(format!("this wos reads only `version = {VERSION}`; for a later one, upgrade wos")))
        }
        _ => Err(node.fault(format!("write `version = {VERSION}`: a whole number, without quotes"))),
    }
}

/// In 2D it may have a z too.
fn point_of(node: TomlNode, mesh: &Mesh) -> Result<[f64; 3]> {
    let at = node.numbers(mesh.dimension).or_else(|error| node.numbers(3).map_err(|_| error))?;
    Ok([at[0], at[1], at.get(2).copied().unwrap_or(0.0)])
}

/// The one of these keys that an entry has, if it has any.
fn one_of<'a>(entry: TomlNode<'a>, keys: &[&'a str]) -> Result<Option<TomlNode<'a>>> {
    match keys.iter().filter_map(|key| entry.get(key)).collect::<Vec<_>>()[..] {
        [first, second, ..] => Err(second.fault(format!("give `{}` or `{}`, not both", first.key, second.key))),
        ref given => Ok(given.first().copied()),
    }
}

/// One name, or a list of them.
fn groups<'a>(node: TomlNode<'a>) -> Result<Vec<&'a str>> {
    let names: Vec<&str> = node.items().into_iter().map(TomlNode::text).collect::<Result<_>>()?;
    if names.is_empty() { Err(node.fault("`group` needs a name")) } else { Ok(names) }
}

/// A number, or a formula that may use `u`.
fn coefficient(node: TomlNode) -> Result<Coefficient> {
    match node.text() {
        Ok(text) => Coefficient::parse(text).map_err(|error| error.at(node.place())),
        Err(_) => node.number().map(Coefficient::from),
    }
}

/// A number, or a formula in `t` alone.
fn number_in_time(node: TomlNode) -> Result<Value> {
    let Ok(text) = node.text() else { return node.number().map(Value::from) };
    let value = Value::formula(text).map_err(|error| error.at(node.place()))?;
    value.require_uniform(&format!("`{}`", node.key)).map_err(|error| error.at(node.place()))?;
    Ok(value)
}

fn material(entry: TomlNode, assets: &mut Assets, mesh: &Mesh) -> Result<Material> {
    entry.with_keys(&MATERIAL_KEYS)?;
    let mut material = Material::new(1.0);
    if let Some(node) = one_of(entry, &["conductivity", "permittivity"])? {
        material = Material::of_coefficients(node.items().into_iter().map(coefficient).collect::<Result<_>>()?);
        material.is_dielectric = node.key == "permittivity";
        material.check(mesh).map_err(|error| error.at(node.place()))?;
    }
    if let Some(node) = entry.get("axes") {
        let [first, second] = node.items()[..] else { return Err(node.fault("`axes` must be two directions")) };
        material = material.axes(point_of(first, mesh)?, point_of(second, mesh)?);
        material.check(mesh).map_err(|error| error.at(node.place()))?;
    }
    let setters = [Material::density, Material::specific_heat];
    for (node, set) in
        ["density", "specific_heat"].into_iter().zip(setters).filter_map(|(key, set)| Some((entry.get(key)?, set)))
    {
        material = set(material, node.number()?);
        material.check(mesh).map_err(|error| error.at(node.place()))?;
    }
    let selector = one_of(entry, &["group", "at"])?;
    material.place = selector.unwrap_or(entry).place();
    material.name = entry.get("name").map(TomlNode::text).transpose()?.map(String::from);
    material = match selector {
        Some(node) if node.key == "group" => material.only_groups(&groups(node)?),
        Some(node) => material.only_at(point_of(node, mesh)?),
        None => material,
    };
    Ok(match one_of(entry, &["source", "power"])? {
        Some(node) if node.key == "source" => material.source(assets.value(node, mesh)?),
        Some(node) => material.varying_power(number_in_time(node)?),
        None => material,
    })
}

fn contact(entry: TomlNode) -> Result<Contact> {
    let between = entry.with_keys(&["between", "resistance", "power", "flux"])?.need("between")?;
    let [first, second] = between.items()[..] else {
        return Err(between.fault("`between` must be the names of two materials"));
    };
    let heat = one_of(entry, &["power", "flux"])?;
    let resistance = entry.get("resistance");
    if heat.is_none() && resistance.is_none() {
        return Err(entry.fault("a [[contact]] entry needs `resistance`, `power` or `flux`"));
    }
    let contact = Contact {
        resistance: resistance.map_or(Ok(0.0), TomlNode::at_least_zero)?,
        ..Contact::new([first.text()?, second.text()?], between.place())
    };
    let Some(heat) = heat else { return Ok(contact) };
    Ok(contact.heated(number_in_time(heat)?, heat.key == "power"))
}

fn condition(node: TomlNode, assets: &mut Assets, mesh: &Mesh) -> Result<Boundary> {
    let factor = |other: &str| node.with_keys(&["coefficient", other])?.need("coefficient");
    Ok(match node.key {
        "dirichlet" => Boundary::dirichlet(assets.value(node, mesh)?),
        "neumann" => Boundary::neumann(assets.value(node, mesh)?),
        "robin" => Boundary::robin(factor("value")?.at_least_zero()?, assets.value(node.need("value")?, mesh)?),
        "convection" => {
            let film = factor("ambient")?;
            let film = if film.text().is_ok() { coefficient(film)? } else { film.at_least_zero()?.into() };
            Boundary::convection_by(film, assets.value(node.need("ambient")?, mesh)?)
        }
        "floating" => Boundary::floating(number_in_time(node)?),
        _ => Boundary::varying_power(number_in_time(node)?),
    })
}

fn boundary(entry: TomlNode, assets: &mut Assets, mesh: &Mesh) -> Result<Boundary> {
    let radiation = entry.get("radiation");
    let given: Vec<TomlNode> = CONDITIONS.iter().filter_map(|key| entry.get(key)).collect();
    let (mut boundary, node) = match (&given[..], radiation) {
        (&[node], _) => (condition(node, assets, mesh)?, node),
        ([], Some(node)) => (Boundary::neumann(0.0), node),
        _ => {
            let keys = "`dirichlet`, `neumann`, `robin`, `convection`, `power` and `floating`";
            return Err(entry.fault(format!("a [[boundary]] entry needs exactly one of {keys}, or `radiation` alone")));
        }
    };
    if let Some(node) = radiation {
        let emissivity = node.with_keys(&["emissivity", "ambient"])?.need("emissivity")?.number()?;
        boundary = match node.get("ambient") {
            Some(ambient) => boundary.radiating_to(emissivity, number_in_time(ambient)?),
            None => boundary.radiating(emissivity, None),
        };
    }
    boundary.name = entry.get("name").map(TomlNode::text).transpose()?.map(String::from);
    boundary.place = node.place();
    if let Some(test) = entry.get("where") {
        boundary = boundary.only_where(test.text()?).map_err(|error| test.fault(error))?;
    }
    if let Some(group) = entry.get("group") {
        boundary = Boundary { group_place: group.place(), ..boundary.only_groups(&groups(group)?) };
    }
    Ok(boundary)
}
