//! Cuts must keep every volume, close every part, and part what is not connected.

use glam::DVec3;

use super::polyhedron::{Face, Joint, Origin, Plane, Polyhedron};
use super::split::{Split, rounding_of};
use crate::math::random::{Key, Stream};

/// A prism of height 1 over an outline, whose ends are the given convex polygons.
fn prism(outline: &[[f64; 2]], ends: &[&[[f64; 2]]]) -> Polyhedron {
    let mut shape = Polyhedron::new(3);
    let mut add = |corners: Vec<DVec3>| {
        let normal = super::polyhedron::area_normal(&corners).normalize();
        shape.push(&corners, Face::whole(Origin::Wall(shape.faces.len() as u32), true, normal));
    };
    let at = |[x, y]: [f64; 2], z: f64| DVec3::new(x, y, z);
    for (&from, &to) in outline.iter().zip(outline.iter().cycle().skip(1)) {
        add(vec![at(from, 0.0), at(to, 0.0), at(to, 1.0), at(from, 1.0)]);
    }
    for end in ends {
        add(end.iter().map(|&corner| at(corner, 1.0)).collect());
        add(end.iter().rev().map(|&corner| at(corner, 0.0)).collect());
    }
    shape.joints = joints_of(&shape);
    shape
}

/// Wherever two faces run along one edge in opposite directions.
fn joints_of(shape: &Polyhedron) -> Vec<Joint> {
    let edges_of = |(number, face): (u32, &Face)| {
        let corners = shape.corners_of(face);
        (0..corners.len()).map(move |at| (number, [corners[at], corners[(at + 1) % corners.len()]]))
    };
    let edges: Vec<(u32, [DVec3; 2])> = (0..).zip(&shape.faces).flat_map(edges_of).collect();
    let joint = |&(face, ends): &(u32, [DVec3; 2])| {
        let &(other, _) = edges.iter().find(|(other, own)| *other > face && *own == [ends[1], ends[0]])?;
        Some(Joint { ends, faces: [face, other] })
    };
    edges.iter().filter_map(joint).collect()
}

/// A U of volume 7, which is open towards greater y.
fn channel() -> Polyhedron {
    let outline = [[0.0, 0.0], [3.0, 0.0], [3.0, 3.0], [2.0, 3.0], [2.0, 1.0], [1.0, 1.0], [1.0, 3.0], [0.0, 3.0]];
    let [a, b, c, d, e, f, g, h] = outline;
    prism(&outline, &[&[a, b, e, f], &[b, c, d, e], &[a, f, g, h]])
}

fn cut(shape: &Polyhedron, normal: DVec3, level: f64) -> Vec<Polyhedron> {
    Split::new(shape, Plane::new(normal, level, rounding_of(shape)), 0).map_or(vec![shape.clone()], Split::into_parts)
}

#[test]
fn the_arms_of_a_channel_come_apart() {
    // The second plane holds a face, and the third only touches the solid.
    for (level, volumes) in [(2.0, vec![5.0, 1.0, 1.0]), (1.0, vec![3.0, 2.0, 2.0]), (3.0, vec![7.0])] {
        let found: Vec<f64> = cut(&channel(), DVec3::Y, level).iter().map(Polyhedron::volume).collect();
        assert!(
            found.len() == volumes.len() && found.iter().zip(volumes).all(|(a, b)| (a - b).abs() < 1e-12),
            "{found:?}"
        );
    }
}

#[test]
fn random_cuts_keep_the_volume_and_close_each_part() {
    for seed in 0..20 {
        let mut stream = Stream::new(Key(seed));
        let mut parts = vec![channel()];
        for _ in 0..6 {
            let normal = stream.in_cube(3).as_dvec3().normalize();
            let level = normal.dot(DVec3::new(1.5, 1.5, 0.5) + stream.in_cube(3).as_dvec3());
            parts = parts.iter().flat_map(|part| cut(part, normal, level)).collect();
        }
        let volume: f64 = parts.iter().map(Polyhedron::volume).sum();
        assert!(parts.len() > 6 && (volume - 7.0).abs() < 1e-9, "seed {seed}: {volume}");
        assert!(parts.iter().all(|part| part.volume() > 0.0 && part.open_area() < 1e-9), "seed {seed}");
    }
}
