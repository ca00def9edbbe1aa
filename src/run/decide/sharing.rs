//! Whether points share their walks. Only the geometry counts, so that all shards decide alike.

use crate::error::{Result, bad};
use crate::run::measurements::Measurements;
use crate::run::plan::SharingPlan;
use crate::run::request::Request;
use crate::run::reuse::Reuse;

/// Points that walk alone gain more from Sobol points, and need no guesses. Sharing must make up for that.
const LEAST_GAIN: f64 = 2.0;
/// A replicate of fewer points would not fill the cores.
const LEAST_POINTS: usize = 16;

/// Whether [`sharing`] has any use for the gain.
pub fn needs_cover(request: &Request, measured: &Measurements) -> bool {
    let points = measured.points;
    match request.reuse {
        _ if measured.obstacle_to_sharing.is_some() => false,
        Reuse::Auto => points >= LEAST_POINTS,
        Reuse::On => points > 0,
        Reuse::Off => false,
    }
}

pub fn sharing(request: &Request, measured: &Measurements) -> Result<SharingPlan> {
    match (request.reuse, measured.obstacle_to_sharing) {
        (Reuse::On, Some(obstacle)) => return Err(bad!("{obstacle}; leave `reuse` at `auto`, or turn it `off`")),
        (Reuse::Auto, Some(obstacle)) if measured.points >= LEAST_POINTS => return Ok(SharingPlan::Declined(obstacle)),
        _ => {}
    }
    match (request.reuse, measured.sharing_gain) {
        (Reuse::On, Some(_)) => Ok(SharingPlan::Shared),
        (Reuse::Auto, Some(gain)) if gain >= LEAST_GAIN => Ok(SharingPlan::Shared),
        (Reuse::Auto, Some(_)) => Ok(SharingPlan::Declined("the points are too far apart to share walks")),
        _ => Ok(SharingPlan::Alone),
    }
}
