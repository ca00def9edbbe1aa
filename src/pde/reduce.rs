//! Takes units, totals and conductivities out of a scene. What is left is stated in the mesh's own lengths, for
//! `k = 1`: each wall's condition is divided by the conductivity behind it, and all else by the least conductivity.

use std::collections::BTreeMap;

use glam::DVec3;

use super::boundary::Boundary;
use super::layout::Layout;
use super::material::Material;
use super::media::{Media, Medium};
use super::spec::Spec;
use crate::error::{Result, bad, require};
use crate::geometry::element::Element;
use crate::geometry::repair::clean::{has_area, retain_marked};
use crate::geometry::surface::Surface;
use crate::limits;

/// Turns powers into fluxes and sources.
fn spread_totals(spec: &mut Spec, layout: &Layout) -> Result<()> {
    let surface = &layout.surface;
    let metres = surface.frame.diagonal * spec.metres;
    let mut areas = vec![0.0; spec.boundaries.len()];
    let per_element = surface.sides() * metres.powi(surface.dimension as i32 - 1);
    for (element, &entry) in layout.entries.iter().enumerate() {
        areas[entry as usize] += surface.element(element).measure() * per_element;
    }
    for (entry, area) in spec.boundaries.iter_mut().zip(areas).filter(|(entry, _)| entry.is_total) {
        require!(area > 0.0, "{}: this entry matches no element, so its power has nowhere to go", entry.place);
        entry.value = entry.value.times(area.recip());
    }
    for (number, contact) in (0..).zip(&mut spec.contacts).filter(|(_, contact)| contact.is_total) {
        let area = layout.subdomains.heated_area(surface, number) * metres.powi(surface.dimension as i32 - 1);
        contact.heat = contact.heat.map(|power| power / area);
    }
    for (number, material) in (0..).zip(&mut spec.materials).filter(|(_, material)| !material.source.is_zero()) {
        let volume: f64 = layout.parts.iter().filter(|part| part.material == number).map(|part| part.volume).sum();
        require!(
            volume.is_finite(),
            "{}: a material that reaches to infinity can have no source of its own",
            material.place
        );
        if material.is_total {
            material.source = material.source.times((volume * metres.powi(surface.dimension as i32)).recip());
        }
    }
    Ok(())
}

/// Gives each material that has a law the one number that stands for it: a mean over some places on its faces. The
/// Galerkin model corrects that number in each cell, so it may be rough.
fn settle_conductivities(spec: &mut Spec, layout: &Layout) -> Result<()> {
    const PLACES: usize = 64;
    /// For a scene that holds no wall at a constant, and cools none to one.
    const USUAL_VALUE: f64 = 300.0;
    let surface = &layout.surface;
    let ambient = |entry: &Boundary| Some(entry.value.constant(0)? / entry.coefficient.unwrap_or(1.0));
    let ambients = spec.boundaries.iter().filter(|entry| !entry.is_floating()).filter_map(ambient);
    let surroundings = spec.boundaries.iter().filter_map(|entry| entry.radiation?.ambient);
    let levels = spec.mean.as_ref().map(|mean| mean.value).into_iter().chain(spec.initial_level());
    let stated = ambients.chain(surroundings).chain(levels).filter(|value| value.is_finite());
    let u = stated.reduce(f64::max).unwrap_or(USUAL_VALUE);
    for (number, material) in (0..).zip(&mut spec.materials) {
        let Some(law) = &mut material.law else { continue };
        let is_bounded = layout.parts.iter().all(|part| part.material != number || part.volume.is_finite());
        require!(
            is_bounded,
            "{}: a material that reaches to infinity needs one number for its conductivity",
            material.place
        );
        let walls = surface.elements.iter().zip(&layout.materials).filter(|(_, own)| **own == number).map(|own| *own.0);
        let seams = layout.seams.iter().filter(|seam| seam.materials.contains(&number)).map(|seam| seam.corners);
        let faces: Vec<[u32; 3]> = walls.chain(seams).collect();
        let centre = |&corners: &[u32; 3]| Element::new(&surface.points, corners, surface.dimension).centre();
        let places = faces.iter().step_by(1 + faces.len() / PLACES).map(|face| surface.frame.to_user(centre(face)));
        let values: Vec<DVec3> = places.filter_map(|place| law.at(place, u, surface.dimension).ok()).collect();
        let usual = (values.iter().map(|own| own.map(f64::ln)).sum::<DVec3>() / values.len().max(1) as f64).exp();
        material.conductivity = usual.element_product().cbrt();
        law.usual = usual / material.conductivity;
    }
    Ok(())
}

/// For each material, the first that is just like it.
fn first_alike(materials: &[Material]) -> Vec<u32> {
    let channels = materials.iter().map(|material| material.source.channels()).max().unwrap_or(1);
    let traits = |material: &Material| {
        let source = material.source.constants(channels).filter(|_| material.law.is_none());
        source.map(|source| (material.conductivity, source))
    };
    let first = |(number, own): (usize, &Material)| {
        materials.iter().position(|other| traits(own).is_some() && traits(own) == traits(other)).unwrap_or(number)
            as u32
    };
    materials.iter().enumerate().map(first).collect()
}

/// Gives each wall a condition for its own conductivity. An entry keeps its number for the first material that it
/// meets.
fn divide_conditions(spec: &mut Spec, layout: &mut Layout) {
    let stated = spec.boundaries.clone();
    let mut numbers: BTreeMap<[u32; 2], u32> = BTreeMap::new();
    for (entry, &material) in layout.entries.iter_mut().zip(&layout.materials) {
        let own = &stated[*entry as usize];
        let Some(coefficient) = own.coefficient.filter(|_| !own.is_insulated()) else { continue };
        let is_first = numbers.range([*entry, 0]..=[*entry, u32::MAX]).next().is_none();
        *entry = *numbers.entry([*entry, material]).or_insert_with(|| {
            let factor = spec.metres / spec.materials[material as usize].conductivity;
            let divided =
                Boundary { coefficient: Some(factor * coefficient), value: own.value.times(factor), ..own.clone() };
            if is_first {
                spec.boundaries[*entry as usize] = divided;
                return *entry;
            }
            spec.boundaries.push(divided);
            spec.copied.push(*entry);
            spec.boundaries.len() as u32 - 1
        });
    }
}

/// The boundary, and then both faces of each seam. Seams of no area are dropped.
fn all_faces(layout: &mut Layout) -> Surface {
    let mut faces = layout.surface.clone();
    faces.elements.extend(layout.seams.iter().map(|seam| seam.corners));
    let first = layout.surface.elements.len();
    retain_marked(&mut layout.seams, &has_area(&faces)[first..]);
    faces.elements.truncate(first);
    for seam in &layout.seams {
        let front = faces.elements.len() as u32;
        faces.elements.extend([seam.corners; 2]);
        faces.origin.extend([seam.origin; 2]);
        faces.flipped.extend([true, false]);
        faces.twins.extend([(front, front + 1), (front + 1, front)]);
        layout.bodies.of_face.extend([seam.body; 2]);
    }
    faces.index();
    faces
}

/// Gives the media, unless one material fills the domain.
pub fn reduce(spec: &mut Spec, layout: &mut Layout) -> Result<Option<Media>> {
    spread_totals(spec, layout)?;
    settle_conductivities(spec, layout)?;
    if layout.parts.iter().any(|part| part.material as usize == spec.materials.len()) {
        spec.materials.push(Material::new(1.0).named("domain"));
    }
    let alike = first_alike(&spec.materials);
    layout.materials.iter_mut().for_each(|material| *material = alike[*material as usize]);
    layout.seams.iter_mut().for_each(|seam| seam.materials = seam.materials.map(|own| alike[own as usize]));
    layout.seams.retain(|seam| seam.materials[0] != seam.materials[1] || seam.resistance > 0.0);
    divide_conditions(spec, layout);

    let least = spec.materials.iter().map(|material| material.conductivity).fold(f64::INFINITY, f64::min);
    if let Some(material) = spec.materials.iter().find(|material| material.conductivity > limits::CONTRAST * least) {
        let error = bad!("this conductivity is more than {:e} times the least, which is the limit", limits::CONTRAST);
        return Err(error.at(&material.place));
    }
    let per_volume = spec.metres.powi(2) / least;
    spec.screening *= per_volume;
    spec.source = spec.source.times(per_volume);
    let per_point = spec.metres.powi(2 - spec.mesh.dimension as i32) / least;
    spec.point_sources.iter_mut().for_each(|(_, strength)| *strength = strength.times(per_point));
    let medium = |material: &Material| Medium {
        conductivity: material.conductivity / least,
        source: material.source.times(per_volume),
        place: material.place.clone(),
    };
    let list: Vec<Medium> = spec.materials.iter().map(medium).collect();

    let only = &list[0];
    if alike.iter().all(|&first| first == 0)
        && layout.seams.is_empty()
        && (only.source.is_zero() || spec.source.is_zero())
    {
        require!(
            !layout.surface.elements.is_empty(),
            "{}: the domain has no boundary, and only one material",
            spec.place
        );
        if !only.source.is_zero() {
            spec.source = only.source.clone();
            spec.source_place.clone_from(&only.place);
        }
        return Ok(None);
    }
    let mut steady_sources = vec![0.0; spec.channels()];
    for part in layout.parts.iter().filter(|part| part.volume.is_finite()) {
        let source = list[part.material as usize].source.constants(steady_sources.len()).unwrap_or_default();
        steady_sources.iter_mut().zip(source).for_each(|(total, source)| *total += part.volume * source);
    }
    let faces = all_faces(layout);
    let per_resistance = least / (spec.metres * faces.frame.diagonal);
    let on_seams = layout.seams.iter().flat_map(|seam| [per_resistance * seam.resistance; 2]);
    Ok(Some(Media {
        has_sources: list.iter().any(|medium| !medium.source.is_zero()),
        list,
        faces,
        medium_of: layout
            .materials
            .iter()
            .copied()
            .chain(layout.seams.iter().flat_map(|seam| seam.materials))
            .collect(),
        resistances: layout.materials.iter().map(|_| 0.0).chain(on_seams).collect(),
        first_contact: layout.materials.len(),
        outer: alike[layout.outer as usize],
        steady_sources,
    }))
}
