//! Makes one replicate of the whole field: the values of the chain's relays, if there is one, and then those of the points.

use super::wave::Wave;
use crate::chain::{Chain, Runner, Tally};
use crate::error::Result;
use crate::math::random::Key;
use crate::math::stats::Sums;
use crate::share::replicate::{Replicate, Sharing};
use crate::share::walker::Walker;
use crate::solve::decide::chaining::{legs, repeats};
use crate::solve::estimator::{Estimator, Piece};
use crate::solve::job::Job;
use crate::solve::state::Recipe;
use crate::walk::engine::Engine;
use crate::walk::relays::Links;
use crate::walk::workers::BATCH_WALKS;

/// Points that walk alone do so in waves of this many walks.
const WAVE_WALKS: f64 = 65_536.0;

pub struct Replicator<'a> {
    pub job: &'a Job<'a>,
    pub recipe: &'a Recipe,
    pub walker: &'a Walker<'a>,
    /// None where the points share only the chain.
    pub sharing: Option<Sharing<'a>>,
}

impl Replicator<'_> {
    /// With `size` walks for each point. Only the outputs of wanted points mean anything. None if it was told to stop.
    pub fn replicate(&self, key: Key, size: u64, is_wanted: &[bool]) -> Result<Option<Replicate>> {
        match &self.job.chain {
            Some(chain) => self.chained(chain, key, size, is_wanted),
            None => self.at_points(key, size, is_wanted, None),
        }
    }

    fn chained(&self, chain: &Chain, key: Key, size: u64, is_wanted: &[bool]) -> Result<Option<Replicate>> {
        let Walker { engine, workers, goes_on, .. } = *self.walker;
        let points = is_wanted.len();
        let mut tally = Tally::default();
        let runner = Runner { engine, workers, goes_on };
        let Some(values) = chain.replicate(&runner, legs(points, size), key.child(0), &mut tally)? else {
            return Ok(None);
        };
        let size = size * repeats(points, self.job.request.gradient && self.sharing.is_none());
        let Some(mut replicate) = self.at_points(key.child(1), size, is_wanted, Some(chain.links(&values)))? else {
            return Ok(None);
        };
        replicate.walks += tally.legs;
        replicate.counts += tally.counts;
        if tally.counts.truncated > 0 {
            // A whole walk is about as many legs as there are relays.
            let share = tally.counts.truncated as f64 * chain.relay_count() as f64 / tally.legs as f64;
            replicate.cut.extend((0..points).map(|point| (point, share)));
        }
        Ok(Some(replicate))
    }

    fn at_points(&self, key: Key, size: u64, is_wanted: &[bool], links: Option<Links>) -> Result<Option<Replicate>> {
        match &self.sharing {
            Some(sharing) => sharing.replicate(key, size, is_wanted, links),
            None => self.alone(key, size, is_wanted, links),
        }
    }

    fn alone(&self, key: Key, walks: u64, is_wanted: &[bool], links: Option<Links>) -> Result<Option<Replicate>> {
        let estimator = Estimator {
            engine: Engine { links, ..self.walker.engine },
            recipe: self.recipe,
            inside: &self.job.inside,
            starts: &self.job.starts,
            control: None,
            fitted: &[],
            gradient: self.job.request.gradient,
            key,
        };
        let pieces_of = |point: u32| {
            (0..walks).step_by(BATCH_WALKS).zip(0..).map(move |(first, chunk)| {
                let count = (walks - first).min(BATCH_WALKS as u64) as u32;
                Piece { point, chunk, size: count.next_power_of_two(), count }
            })
        };
        let wanted = (0..is_wanted.len() as u32).filter(|&point| is_wanted[point as usize]);
        let mut pieces = wanted.flat_map(pieces_of).peekable();
        let mut sums = vec![Sums::default(); is_wanted.len() * estimator.outputs()];
        let mut replicate = Replicate::default();
        while pieces.peek().is_some() {
            let mut wave = Wave::new(self.walker.workers, WAVE_WALKS.min((walks * is_wanted.len() as u64) as f64));
            wave.fill(&mut pieces);
            if !(self.walker.goes_on)(wave.walks) {
                return Ok(None);
            }
            let cut = wave.run(&estimator, &mut sums, &mut replicate.counts)?;
            replicate.cut.extend(cut.into_iter().map(|(point, weight)| (point, weight / walks as f64)));
            replicate.walks += wave.walks;
        }
        replicate.outputs = sums.iter().map(Sums::mean).collect();
        Ok(Some(replicate))
    }
}
