//! From the parts of a state to one estimate of each output.
//!
//! Parts whose samples are about equally noisy form a *pool*, and their sums are added. So shards give the numbers of
//! an unbroken run, and one that met a rare value is not counted down for it. Pools are weighed by their inverse
//! variance, so that a noisy run cannot spoil a quiet one.

use super::part::{NoiseClass, Part};
use super::subject::{ErrorBar, Subject};
use crate::math::stats::{Sums, mean_of};

/// A pool's variance is too uncertain to weigh it by with fewer degrees of freedom than this.
const LEAST_FREEDOM: f64 = 6.0;
/// With this many replicates in a block, a pool's own error bar there can be trusted to beat that of the mix.
const TRUSTED_REPLICATES: f64 = 32.0;

/// The outputs of one block.
#[derive(Clone, Default)]
pub struct Block {
    pub means: Vec<f64>,
    pub bars: Vec<ErrorBar>,
    /// The total of each bar.
    pub errors: Vec<f64>,
    samples: f64,
    replicates: f64,
}

struct Pool<'a, S: Subject> {
    class: NoiseClass,
    parts: Vec<&'a Part<S>>,
    setup: S::Setup,
    /// That of one sample, as a mean over the blocks, and the degrees of freedom that it rests on.
    variance: f64,
    freedom: f64,
}

impl<'a, S: Subject> Pool<'a, S> {
    fn new(part: &'a Part<S>) -> Self {
        Self { class: part.noise_class(), parts: vec![part], setup: part.setup.clone(), variance: 0.0, freedom: 0.0 }
    }

    fn add(&mut self, part: &'a Part<S>) {
        self.parts.push(part);
        S::raise_floors(&mut self.setup, &part.setup);
    }

    fn read(&self, subject: &S, block: usize, out: &mut Block) {
        out.means.clear();
        out.bars.clear();
        out.errors.clear();
        for output in 0..subject.outputs() {
            let mut sums = Sums::default();
            self.parts.iter().for_each(|part| sums += part.sums_at(block * subject.outputs() + output));
            let bar = subject.error_bar(&self.setup, block, output, &sums);
            out.means.push(sums.mean());
            out.bars.push(bar);
            out.errors.push(bar.total());
            out.samples = sums.count() as f64;
            out.replicates = sums.replicates();
        }
    }

    fn measure(&mut self, subject: &S) {
        let mut own = Block::default();
        let mut freedom = 0.0;
        let variances = (0..subject.blocks()).map(|block| {
            self.read(subject, block, &mut own);
            freedom += (own.replicates - 1.0).max(0.0);
            own.samples * subject.squared_error(&own.errors)
        });
        self.variance = mean_of(variances.filter(|variance| variance.is_finite()));
        self.freedom = freedom;
    }
}

/// Mixes the estimates of the pools that have an error bar in this block. False if none has.
fn mix<S: Subject>(subject: &S, pools: &[Pool<S>], blocks: &[Block], out: &mut Block) -> bool {
    let has_bar = |(pool, own): &(&Pool<S>, &Block)| {
        pool.freedom >= LEAST_FREEDOM && subject.squared_error(&own.errors).is_finite()
    };
    let counted: Vec<(&Pool<S>, &Block)> = pools.iter().zip(blocks).filter(has_bar).collect();
    let Some(least) = counted.iter().map(|(pool, _)| pool.variance).reduce(f64::min) else { return false };
    let weight_of = |(pool, own): &(&Pool<S>, &Block)| {
        own.samples * if pool.variance > least { least / pool.variance } else { 1.0 }
    };
    let whole: f64 = counted.iter().map(weight_of).sum();
    let shares: Vec<f64> = counted.iter().map(|own| weight_of(own) / whole).collect();
    let with_shares = || counted.iter().zip(&shares).map(|(&(pool, own), &share)| (pool, own, share));
    // The weights are estimates too (Meier 1953).
    let doubt = 1.0 + with_shares().map(|(pool, _, share)| 4.0 * share * (1.0 - share) / pool.freedom).sum::<f64>();
    out.clone_from(counted[0].1);
    for output in 0..subject.outputs() {
        let first = out.means[output];
        out.means[output] += with_shares().map(|(_, own, share)| share * (own.means[output] - first)).sum::<f64>();
        let variance: f64 = with_shares().map(|(_, own, share)| (share * own.bars[output].noise).powi(2)).sum();
        let bias = with_shares().map(|(_, own, share)| share * own.bars[output].bias).sum();
        out.bars[output] = ErrorBar { noise: (doubt * variance).sqrt(), bias };
        out.errors[output] = out.bars[output].total();
    }
    for (_, own) in counted.iter().filter(|(_, own)| own.replicates >= TRUSTED_REPLICATES) {
        if subject.squared_error(&own.errors) < subject.squared_error(&out.errors) {
            out.clone_from(own);
        }
    }
    true
}

/// Visits the estimates of each block. Without parts, it visits none.
pub fn each_block<'a, S: Subject>(subject: &S, parts: &'a [Part<S>], mut visit: impl FnMut(usize, &Block)) {
    let Some((first, rest)) = parts.split_first() else { return };
    let mut all = Pool::new(first);
    rest.iter().for_each(|part| all.add(part));
    let mut pools: Vec<Pool<'a, S>> = Vec::new();
    for part in parts.iter().filter(|_| !rest.is_empty()) {
        let class = part.noise_class();
        match pools.iter_mut().find(|pool| pool.class.matches(class)) {
            Some(pool) => pool.add(part),
            None => pools.push(Pool::new(part)),
        }
    }
    if pools.len() == 1 {
        pools.clear();
    }
    pools.iter_mut().for_each(|pool| pool.measure(subject));
    let mut blocks = vec![Block::default(); pools.len()];
    let mut out = Block::default();
    for block in 0..subject.blocks() {
        pools.iter().zip(&mut blocks).for_each(|(pool, own)| pool.read(subject, block, own));
        if !mix(subject, &pools, &blocks, &mut out) {
            all.read(subject, block, &mut out);
        }
        visit(block, &out);
    }
}

/// The mean over the blocks. It is infinite if none has an error bar.
pub fn squared_error<S: Subject>(subject: &S, parts: &[Part<S>]) -> f64 {
    let mut squares = Vec::new();
    each_block(subject, parts, |_, block| squares.push(subject.squared_error(&block.errors)));
    mean_of(squares.into_iter().filter(|square| square.is_finite())).min(f64::INFINITY)
}
