//! Points share their walks. Inside an empty ball of radius `R`, with `ρ = (x - centre)/R` in `d` dimensions,
//!
//! ```text
//! u(x) = guess(x) + mean[P(ρ, ω)·(u - guess)(centre + Rω)] + ∫G(x, y)·(f - the guess's f)(y)
//! P(ρ, ω) = (1 - |ρ|²) / |ρ - ω|^d
//! ```
//!
//! So walks that start on the sphere serve every point inside it. The guess may be any function whose Laplacian is
//! known, and only its errors make noise. A point takes the weighted mean of all the balls that hold it.

mod allot;
mod ball;
mod channels;
pub mod cover;
pub mod guess;
mod harmonics;
mod kernel;
pub mod lattice;
mod least_squares;
mod nearby;
pub mod replicate;
mod residue;
mod source;
#[cfg(test)]
mod tests;
pub mod walker;
