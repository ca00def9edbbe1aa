//! The shape of a set of sites, and how to part it.

use glam::{DVec3, Vec3};

use super::collocation::CollocationPoint;

/// Sites that face opposite ways count as twice this many of the cloud's radii apart.
const FACING_WEIGHT: f32 = 1.0;
/// The widest direction is found from this many sites, in this many rounds of the power method.
const SEEN_SITES: usize = 64;
const ROUNDS: usize = 8;

/// A place, and then a normal.
type Features = [f32; 6];

fn dot(a: &Features, b: &Features) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub struct Cloud {
    pub centre: Vec3,
    /// The root mean square of the distance from the centre.
    pub radius: f32,
    /// The mean of the normals, which is short where they disagree.
    pub outward: Vec3,
}

impl Cloud {
    pub fn of(sites: &[CollocationPoint]) -> Self {
        let count = sites.len().max(1) as f64;
        let centre = (sites.iter().map(|site| site.foot.as_dvec3()).sum::<DVec3>() / count).as_vec3();
        let squares: f64 = sites.iter().map(|site| f64::from(site.foot.distance_squared(centre))).sum();
        let outward = sites.iter().map(|site| site.outward).sum::<Vec3>() / count as f32;
        Self { centre, radius: (squares / count).sqrt() as f32, outward }
    }

    /// A site's place and facing, from the cloud's middle and in its size.
    fn features(&self, site: &CollocationPoint) -> Features {
        let place = (site.foot - self.centre) / self.radius.max(f32::EPSILON);
        let facing = FACING_WEIGHT * (site.outward - self.outward);
        [place.x, place.y, place.z, facing.x, facing.y, facing.z]
    }

    pub fn most_central<'a>(&self, sites: &'a [CollocationPoint]) -> &'a CollocationPoint {
        let gaps = sites.iter().map(|site| (dot(&self.features(site), &self.features(site)), site));
        gaps.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(&sites[0], |(_, site)| site)
    }

    /// How far a site lies along the direction in which the cloud is widest.
    pub fn ruler(&self, sites: &[CollocationPoint]) -> impl Fn(&CollocationPoint) -> f32 + use<'_> {
        let seen = sites.iter().step_by(sites.len().div_ceil(SEEN_SITES).max(1)).map(|site| self.features(site));
        let mut spread = [Features::default(); 6];
        for features in seen {
            for (row, factor) in spread.iter_mut().zip(features) {
                row.iter_mut().zip(features).for_each(|(sum, feature)| *sum += factor * feature);
            }
        }
        let first = (0..spread.len()).rev().max_by(|&a, &b| spread[a][a].total_cmp(&spread[b][b]));
        let mut widest: Features = std::array::from_fn(|axis| f32::from(Some(axis) == first));
        for _ in 0..ROUNDS {
            let stretched = spread.map(|row| dot(&row, &widest));
            let length = dot(&stretched, &stretched).sqrt();
            if length > 0.0 {
                widest = stretched.map(|part| part / length);
            }
        }
        move |site| dot(&self.features(site), &widest)
    }
}

/// Parts the sites into up to `count` compact groups of like numbers, and visits each.
pub fn each_stratum(sites: &mut [CollocationPoint], count: usize, visit: &mut dyn FnMut(&[CollocationPoint])) {
    let count = count.min(sites.len());
    match count {
        0 => {}
        1 => visit(sites),
        _ => {
            let cloud = Cloud::of(sites);
            let ruler = cloud.ruler(sites);
            let middle = sites.len() * (count / 2) / count;
            sites.select_nth_unstable_by(middle, |a, b| ruler(a).total_cmp(&ruler(b)));
            let (low, high) = sites.split_at_mut(middle);
            each_stratum(low, count / 2, visit);
            each_stratum(high, count - count / 2, visit);
        }
    }
}
