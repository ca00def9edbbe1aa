//! Leaves out the bodies that lose no heat, unless screening, a stated mean or a start fixes their level.

use super::cell::Cell;
use crate::galerkin::setting::Setting;
use crate::galerkin::shape::polyhedron::{Face, Origin};
use crate::geometry::sets::Sets;

fn loses_heat(setting: &Setting, face: &Face) -> bool {
    match face.origin {
        Origin::Wall(_) => {
            setting.resistance_of(face.origin).is_finite() || setting.varying_entry(face.origin).is_some()
        }
        Origin::FarWall => setting.problem.loses_afar(),
        Origin::Contact(_) | Origin::Cut { .. } => false,
    }
}

/// Of cells that have not been cut yet.
pub fn without_unheld(setting: &Setting, cells: Vec<Cell>) -> Vec<Cell> {
    let mut bodies = Sets::new(cells.len());
    let mut first_at_contact = vec![None; setting.problem.subdomains.contacts.len()];
    for (number, cell) in (0..).zip(&cells) {
        for face in &cell.shape.faces {
            if let Origin::Contact(element) = face.origin {
                bodies.join(*first_at_contact[element as usize].get_or_insert(number), number);
            }
        }
    }
    let (body_of, count) = bodies.numbered();
    let are_all_held = setting.screening > 0.0 || setting.problem.spec.mean.is_some() || setting.timeline.is_some();
    let mut is_held = vec![are_all_held; count];
    for (cell, &body) in cells.iter().zip(&body_of) {
        is_held[body as usize] |= cell.shape.faces.iter().any(|face| loses_heat(setting, face));
    }
    cells.into_iter().zip(body_of).filter(|&(_, body)| is_held[body as usize]).map(|(cell, _)| cell).collect()
}
