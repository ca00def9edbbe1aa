//! Sixteen-lane vectors. They become one AVX-512, two AVX2 or four SSE2 or NEON registers, as
//! chosen at run time by [`vectorized!`]. Code under that macro must be `#[inline(always)]`.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;
pub use fearless_simd::prelude::*;
use glam::Vec3;

pub const LANES: usize = 16;
pub type Floats<S> = fearless_simd::f32x16<S>;
pub type Ints<S> = fearless_simd::u32x16<S>;
pub type Mask<S> = fearless_simd::mask32x16<S>;

/// The widest vectors of this machine, or narrower ones if `WOS_SIMD` is `avx2` or `baseline`.
pub static LEVEL: LazyLock<Level> = LazyLock::new(|| match std::env::var("WOS_SIMD").as_deref() {
    Ok("baseline") => Level::baseline(),
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => Level::new().as_avx2().map_or(Level::baseline(), Level::Avx2),
    _ => Level::new(),
});

/// The name of the vectors in use.
#[cfg(target_arch = "x86_64")]
pub fn vector_name() -> &'static str {
    match (LEVEL.as_avx512(), LEVEL.as_avx2()) {
        (Some(_), _) => "AVX-512",
        (_, Some(_)) => "AVX2",
        _ => "SSE2",
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub fn vector_name() -> &'static str {
    "128-bit vectors"
}

/// Compiles an expression once for each vector width, and runs the best.
#[cfg(target_arch = "x86_64")]
macro_rules! vectorized {
    ($simd:pat => $body:expr) => {{
        let level = *$crate::math::simd::LEVEL;
        if let Some(token) = level.as_avx512() {
            let $simd = token;
            fearless_simd::Simd::vectorize(
                token,
                #[inline(always)]
                || $body,
            )
        } else if let Some(token) = level.as_avx2() {
            let $simd = token;
            fearless_simd::Simd::vectorize(
                token,
                #[inline(always)]
                || $body,
            )
        } else {
            let token = level.as_sse2().expect("every x86-64 processor has SSE2");
            let $simd = token;
            fearless_simd::Simd::vectorize(
                token,
                #[inline(always)]
                || $body,
            )
        }
    }};
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! vectorized {
    ($simd:pat => $body:expr) => {
        fearless_simd::dispatch!(*$crate::math::simd::LEVEL, $simd => $body)
    };
}

pub(crate) use vectorized;

/// One vector's worth of numbers, on one cache line.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [f32; LANES]);

impl Row {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Floats<S> {
        Floats::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn load_ints<S: Simd>(&self, simd: S) -> Ints<S> {
        self.load(simd).bitcast()
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: Floats<S>) {
        value.store_array(&mut self.0);
    }

    #[inline(always)]
    pub fn store_ints<S: Simd>(&mut self, value: Ints<S>) {
        self.store::<S>(value.bitcast());
    }
}

/// One number for each walk of a batch. It reads as a slice, padded to whole rows.
#[derive(Clone, Default)]
pub struct Column {
    pub rows: Vec<Row>,
}

impl Column {
    /// Makes room for `len` numbers and one more row, so that a vector may be stored at `len`.
    #[inline(always)]
    pub fn reserve(&mut self, len: usize) {
        if self.rows.len() < len / LANES + 2 {
            self.rows.resize(len / LANES + 2, Row::default());
        }
    }

    #[inline(always)]
    pub fn ints(&self) -> &[u32] {
        bytemuck::cast_slice(&self.rows)
    }

    #[inline(always)]
    pub fn ints_mut(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.rows)
    }

    /// Stores the lanes that `keep` marks, packed, from index `at` on.
    #[inline(always)]
    pub fn pack<S: Simd>(&mut self, at: usize, value: Floats<S>, keep: Mask<S>) {
        value.compress(keep).store_slice(&mut self[at..at + LANES]);
    }
}

impl Deref for Column {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.rows)
    }
}

impl DerefMut for Column {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.rows)
    }
}

/// One point for each walk of a batch.
#[derive(Clone, Default)]
pub struct PointColumn(pub [Column; 3]);

impl PointColumn {
    #[inline(always)]
    pub fn reserve(&mut self, len: usize) {
        self.0.iter_mut().for_each(|axis| axis.reserve(len));
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Vec3 {
        Vec3::new(self.0[0][index], self.0[1][index], self.0[2][index])
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, point: Vec3) {
        (self.0[0][index], self.0[1][index], self.0[2][index]) = point.into();
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, row: usize) -> Points<S> {
        Points([self.0[0].rows[row].load(simd), self.0[1].rows[row].load(simd), self.0[2].rows[row].load(simd)])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, row: usize, points: Points<S>) {
        for axis in 0..3 {
            self.0[axis].rows[row].store(points.0[axis]);
        }
    }
}

/// Sixteen points or directions.
#[derive(Clone, Copy)]
pub struct Points<S: Simd>(pub [Floats<S>; 3]);

impl<S: Simd> Points<S> {
    #[inline(always)]
    pub fn splat(simd: S, p: Vec3) -> Self {
        Self([splat(simd, p.x), splat(simd, p.y), splat(simd, p.z)])
    }

    /// Three consecutive rows as x, y and z.
    #[inline(always)]
    pub fn load(simd: S, rows: &[Row]) -> Self {
        Self([rows[0].load(simd), rows[1].load(simd), rows[2].load(simd)])
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Floats<S> {
        self.0[0].mul_add(other.0[0], self.0[1].mul_add(other.0[1], self.0[2] * other.0[2]))
    }

    /// `self + scale * direction`
    #[inline(always)]
    pub fn along(self, direction: Self, scale: Floats<S>) -> Self {
        let ([x, y, z], [a, b, c]) = (self.0, direction.0);
        Self([a.mul_add(scale, x), b.mul_add(scale, y), c.mul_add(scale, z)])
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1], self.0[2] - other.0[2]])
    }

    #[inline(always)]
    pub fn times(self, scale: Floats<S>) -> Self {
        Self([self.0[0] * scale, self.0[1] * scale, self.0[2] * scale])
    }

    /// The 1-norm.
    #[inline(always)]
    pub fn abs_sum(self) -> Floats<S> {
        self.0[0].abs() + self.0[1].abs() + self.0[2].abs()
    }
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Floats<S> {
    Floats::splat(simd, value)
}

/// The lanes of row `row` that fall among the first `len` numbers of a column, as bits.
#[inline(always)]
pub fn live_bits(row: usize, len: usize) -> u64 {
    (1 << (len - row * LANES).min(LANES)) - 1
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// The least value, and the first lane that holds it.
#[inline(always)]
pub fn least<S: Simd>(values: Floats<S>) -> (f32, usize) {
    let min = values.reduce_min();
    (min, values.simd_eq(min).to_bitmask().trailing_zeros() as usize % LANES)
}

/// Rows become columns.
#[inline(always)]
pub fn transpose<S: Simd>(mut rows: [Floats<S>; LANES]) -> [Floats<S>; LANES] {
    for _ in 0..4 {
        let before = rows;
        for i in 0..LANES / 2 {
            (rows[2 * i], rows[2 * i + 1]) = before[i].interleave(before[i + LANES / 2]);
        }
    }
    rows
}

/// Lane `i` of the result is the sum of the lanes of `rows[i]`.
#[inline(always)]
pub fn sum_each<S: Simd>(mut rows: [Floats<S>; LANES]) -> Floats<S> {
    for width in [8, 4, 2, 1] {
        for i in 0..width {
            let (even, odd) = rows[2 * i].deinterleave(rows[2 * i + 1]);
            rows[i] = even + odd;
        }
    }
    rows[0]
}

/// Asks for the cache line of `item` ahead of its use.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: a prefetch is a hint that cannot fault, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast());
    }
    let _ = item;
}
