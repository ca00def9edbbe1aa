//! The sums over a ball are done for three channels at a time, side by side in a vector.

use std::ops::Range;

use glam::DVec3;

pub const GROUP_CHANNELS: usize = 3;

/// Up to three consecutive channels.
#[derive(Clone)]
pub struct ChannelGroup(pub Range<usize>);

impl ChannelGroup {
    /// Those that so many channels fall into.
    pub fn all(channels: usize) -> Vec<Self> {
        (0..channels).step_by(GROUP_CHANNELS).map(|first| Self(first..channels.min(first + GROUP_CHANNELS))).collect()
    }

    /// Its channels of some value. The other parts are 0.
    #[inline(always)]
    pub fn gather(&self, of_channel: impl Fn(usize) -> f64) -> DVec3 {
        let channels = [0, 1, 2].map(|part| self.0.start + part);
        channels.map(|channel| if channel < self.0.end { of_channel(channel) } else { 0.0 }).into()
    }
}
