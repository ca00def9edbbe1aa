//! Fills the regions of an assembly by what its panels say of their sides.

use super::spec::Spec;
use crate::error::{Result, bad};
use crate::geometry::assembly::Assembly;
use crate::geometry::assembly::regions::OUTER;
use crate::geometry::repair::stitch::is_stout;
use crate::geometry::sets::Sets;
use crate::math::show_point;

/// By region: whether it is inside a conductor. That is so if one conductor alone bounds it and all that it reaches
/// through dielectric panels, since there is then no field in it.
fn are_metal(spec: &Spec, assembly: &Assembly) -> Vec<bool> {
    let mesh = &spec.mesh;
    let regions = &assembly.regions;
    let conductor_of = |piece: usize| {
        let origin = assembly.origins(piece).find(|&origin| mesh.panels[origin as usize].is_conductor)?;
        Some(mesh.groups_of(origin as usize))
    };
    let mut bodies = Sets::new(regions.list.len());
    for (piece, &[front, back]) in regions.beside.iter().enumerate() {
        if conductor_of(piece).is_none() {
            bodies.join(front, back);
        }
    }
    let mut first_met = vec![None; regions.list.len()];
    let mut has_field = vec![false; regions.list.len()];
    has_field[bodies.root(OUTER) as usize] = true;
    for (piece, sides) in regions.beside.iter().enumerate() {
        let Some(conductor) = conductor_of(piece) else { continue };
        for body in sides.map(|region| bodies.root(region) as usize) {
            has_field[body] |= *first_met[body].get_or_insert(conductor) != conductor;
        }
    }
    (0..regions.list.len() as u32).map(|region| !has_field[bodies.root(region) as usize]).collect()
}

/// By region: its entry of the materials, or None inside a conductor. Each permittivity must have an entry.
pub fn materials(spec: &Spec, assembly: &Assembly) -> Result<Vec<Option<u32>>> {
    let pieces = &assembly.pieces;
    let is_metal = are_metal(spec, assembly);
    let mut stated: Vec<Option<(f64, &str)>> = vec![None; is_metal.len()];
    // Where panels coincide, they may face either way. Those and slivers only speak for regions that have no others.
    let is_clear =
        |&piece: &usize| assembly.origins(piece).count() == 1 && is_stout(&pieces.element(piece), assembly.tolerance);
    let (clear, unclear): (Vec<usize>, Vec<usize>) = (0..pieces.elements.len()).partition(is_clear);
    for (number, &piece) in clear.iter().chain(&unclear).enumerate() {
        let panel = &spec.mesh.panels[pieces.origin[piece] as usize];
        for (region, own) in assembly.regions.beside[piece].into_iter().zip(panel.permittivities) {
            let (other, other_place) = *stated[region as usize].get_or_insert((own, &panel.place));
            if other == own || is_metal[region as usize] || number >= clear.len() {
                continue;
            }
            let at = show_point(pieces.frame.to_user(pieces.element(piece).centre()), pieces.dimension);
            let error = bad!(
                "this gives the permittivity {own} to the space beside {at}, but {other_place} gives it {other}. Each \
                 dielectric must be closed off by panels, and a reference point must see all of its panels from one side"
            );
            return Err(error.at(&panel.place));
        }
    }
    let entry_of = |(stated, is_metal): (Option<(f64, &str)>, bool)| {
        let (own, _) = stated.filter(|_| !is_metal)?;
        spec.materials.iter().position(|material| material.conductivity == own).map(|entry| entry as u32)
    };
    Ok(stated.into_iter().zip(is_metal).map(entry_of).collect())
}
