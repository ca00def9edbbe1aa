//! Lets a step through a thin layer end at a relay that is far wider than the layer is thick.
//!
//! With a random radius, the step ends anywhere in a ball, and so at each point of the layer with a density that counts that
//! point's mirror images. Over the relay's disc, that density times the weight has a known least value. That much of the
//! step is uniform over the disc, and ends with the disc's mean.

use glam::DVec3;

use crate::walk::relays::Relay;

/// One step's chance to end at a disc.
#[derive(Clone, Copy)]
pub struct Catch {
    pub relay: u32,
    pub centre: DVec3,
    radius: f64,
    normal: DVec3,
    width: f64,
    /// The ball's.
    start: DVec3,
    reach: f64,
    /// The least, over the disc, of the number of images times the weight.
    least: f64,
}

impl Catch {
    /// None unless each point of the disc has an image within `reach` of the start. No ray keeps less than `least_kept`.
    pub fn new(number: u32, relay: &Relay, start: DVec3, reach: f64, least_kept: f64) -> Option<Self> {
        let (normal, half_width) = relay.half_width?.as_dvec3().normalize_and_length();
        let centre = relay.centre.as_dvec3();
        let radius = f64::from(relay.radius);
        let width = 2.0 * half_width;
        let furthest = (centre - start).reject_from_normalized(normal).length() + radius;
        let images = 2.0 * ((reach * reach - furthest * furthest).sqrt() / width).floor();
        let is_in_layer = (start - centre).dot(normal).abs() <= 1.001 * half_width;
        let least = images * least_kept;
        (least > 0.0 && is_in_layer).then_some(Self {
            relay: number,
            centre,
            radius,
            normal,
            width,
            start,
            reach,
            least,
        })
    }

    /// For a ray that ends at this point of the layer with this weight.
    pub fn chance(&self, end: DVec3, weight: f64) -> f64 {
        if (end - self.centre).reject_from_normalized(self.normal).length() > self.radius {
            return 0.0;
        }
        let across =
            (self.reach * self.reach - (end - self.start).reject_from_normalized(self.normal).length_squared()).sqrt();
        let [from, to] = [self.start, end].map(|point| (point - self.centre).dot(self.normal) + 0.5 * self.width);
        let period = 2.0 * self.width;
        let count =
            |image: f64| ((from + across - image) / period).floor() - ((from - across - image) / period).floor();
        self.least / ((count(to) + count(-to)) * weight)
    }
}
