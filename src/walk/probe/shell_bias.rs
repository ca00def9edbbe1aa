//! Measures the bias of ending walks in a shell. It grows in proportion to the shell's width.
//!
//! Walks run to a thick shell, and then on to a thin one. What the second part adds is the thick shell's bias, with
//! little noise, since most walks end near where they paused.

use std::time::Instant;

use glam::Vec3;

use crate::error::Result;
use crate::math::random::{Key, Stream};
use crate::math::stats::{Sums, mean_of};
use crate::walk::sampling::sampler::Group;
use crate::walk::setup::engine::Engine;
use crate::walk::trace::batch::{Batch, End, Logging};
use crate::walk::trace::tracer::Tracer;

/// Thick enough to show its bias in few walks, and thin beside the features of most meshes.
const THICK_SHELL: f32 = 4e-3;
/// The bias is measured from this many points, with up to this many walks from each.
pub const PROBES: usize = 32;
pub const MOST_PROBE_WALKS: usize = 512;

pub struct ShellBias {
    /// The root mean square over points and channels, for a shell as wide as the diagonal. It errs on the high side.
    pub slope: f64,
    /// On one thread.
    pub seconds_per_walk: f64,
}

/// Where the walks of one probe paused.
struct Paused {
    ends: Vec<End>,
    key: Key,
}

/// By probe, channel and walk: the values of walks that go on from where they paused.
fn go_on(tracer: &Tracer, probes: &[Paused]) -> Result<Vec<Vec<Vec<f64>>>> {
    let launch = |Paused { ends, key }: &Paused, batch: &mut Batch| {
        batch.add_each(ends.len(), (0..).zip(ends).map(|(walk, end)| (end.point, key.child(walk))));
    };
    tracer.trace(probes, launch, |_, (), batch| Ok(batch.values.clone()))
}

/// By probe and channel: the sums of what walks gain by going on from the thick shell.
fn gains(thin: &Tracer, starts: &[Vec3], walks: usize, key: Key) -> Result<Vec<Vec<Sums>>> {
    let thick = thin.with_engine(Engine { epsilon: THICK_SHELL, ..thin.engine });
    let keys: Vec<Key> = (0..PROBES as u64).map(|number| key.child(number)).collect();
    let launch = |&key: &Key, batch: &mut Batch| {
        let start = starts[Stream::new(key).below(starts.len())];
        batch.add(start, Group { key: key.child(0), size: walks, count: walks });
    };
    let sink =
        |key: &Key, (), batch: &mut Batch| Ok(Paused { ends: std::mem::take(&mut batch.ends), key: key.child(1) });
    let probes = thick.recording(Logging::Ends).trace(&keys, launch, sink)?;
    let paused = go_on(&thick, &probes)?;
    let ended = go_on(thin, &probes)?;
    let sums_of = |probe: usize, channel: usize| {
        let rises = ended[probe][channel].iter().zip(&paused[probe][channel]).map(|(ended, paused)| ended - paused);
        let mut gains: Vec<f64> =
            probes[probe].ends.iter().zip(rises).map(|(end, rise)| f64::from(end.weight) * rise).collect();
        gains.resize(walks, 0.0);
        Sums::of(&gains, 1)
    };
    let channels = 0..thin.engine.problem.channels;
    Ok((0..PROBES).map(|probe| channels.clone().map(|channel| sums_of(probe, channel)).collect()).collect())
}

impl ShellBias {
    /// With `walks` from each of the [`PROBES`], which are drawn from `starts`.
    pub fn measure(tracer: &Tracer, starts: &[Vec3], walks: usize, key: Key) -> Result<Self> {
        let began = Instant::now();
        let probes = gains(tracer, starts, walks, key)?;
        let square = mean_of(probes.iter().flatten().map(|sums| sums.mean().powi(2)));
        let noise = mean_of(probes.iter().flatten().map(Sums::squared_error));
        let doubt = noise * (2.0 / PROBES as f64).sqrt();
        let threads = rayon::current_num_threads().min(PROBES);
        Ok(Self {
            slope: ((square - noise).max(0.0) + doubt).sqrt() / f64::from(THICK_SHELL),
            seconds_per_walk: began.elapsed().as_secs_f64() * threads as f64 / (PROBES * walks) as f64,
        })
    }
}
