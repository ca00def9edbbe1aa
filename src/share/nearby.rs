//! Finds the points in a ball: a k-d tree that is nothing but the order of its points.

use glam::Vec3;

const LEAF_POINTS: usize = 24;
/// Smaller parts are sorted on one thread.
const PARALLEL_POINTS: usize = 8192;

#[derive(Clone, Copy)]
struct NearbyItem {
    place: Vec3,
    number: u32,
    /// For the middle entry of a part: the axis along which it parts the others.
    axis: u8,
}

pub struct Nearby(Vec<NearbyItem>);

impl Nearby {
    pub fn new(points: impl Iterator<Item = (u32, Vec3)>) -> Self {
        let mut entries: Vec<NearbyItem> =
            points.map(|(number, place)| NearbyItem { place, number, axis: 0 }).collect();
        arrange(&mut entries);
        Self(entries)
    }

    /// Gives the number and the squared distance of each point that is nearer than `radius`.
    pub fn within(&self, centre: Vec3, radius: f32, mut found: impl FnMut(u32, f32)) {
        search(&self.0, centre, radius, &mut found);
    }
}

fn arrange(entries: &mut [NearbyItem]) {
    if entries.len() <= LEAF_POINTS {
        return;
    }
    let lowest = entries.iter().fold(Vec3::INFINITY, |low, entry| low.min(entry.place));
    let highest = entries.iter().fold(Vec3::NEG_INFINITY, |high, entry| high.max(entry.place));
    let axis = (highest - lowest).max_position();
    let is_large = entries.len() >= PARALLEL_POINTS;
    let (below, middle, above) =
        entries.select_nth_unstable_by(entries.len() / 2, |a, b| a.place[axis].total_cmp(&b.place[axis]));
    middle.axis = axis as u8;
    if is_large {
        rayon::join(|| arrange(below), || arrange(above));
    } else {
        arrange(below);
        arrange(above);
    }
}

fn search(entries: &[NearbyItem], centre: Vec3, radius: f32, found: &mut impl FnMut(u32, f32)) {
    if entries.len() <= LEAF_POINTS {
        for entry in entries {
            let squared = entry.place.distance_squared(centre);
            if squared < radius * radius {
                found(entry.number, squared);
            }
        }
        return;
    }
    let middle = entries.len() / 2;
    let axis = usize::from(entries[middle].axis);
    let offset = centre[axis] - entries[middle].place[axis];
    if offset <= radius {
        search(&entries[..middle], centre, radius, found);
    }
    search(&entries[middle..=middle], centre, radius, found);
    if offset >= -radius {
        search(&entries[middle + 1..], centre, radius, found);
    }
}
