//! Gives a job the chain that its walks call for, or refuses it if nothing could finish them.

use super::decide::chaining::{Walks, chain_pays, may_chain, needs_chain};
use super::job::{Aside, Job};
use crate::chain::{Chain, Runner};
use crate::error::Result;
use crate::geometry::search::grid::Detail;
use crate::walk::stamina::{Stamina, endless_walks, no_chain};
use crate::walk::workers::Workers;

/// None without reflecting walls or contacts, since walks are then short.
pub fn probe(job: &Job, detail: Detail) -> Result<Option<Stamina>> {
    if !job.scene.problem.may_trap() || job.starts.is_empty() {
        return Ok(None);
    }
    // Shards are given the shell that was chosen, and must see the walks that their whole solve saw.
    Stamina::of(&job.scene.engine(detail, None)?, &job.starts, job.key_of(Aside::Stamina)).map(Some)
}

fn make(job: &Job, stamina: &Stamina, detail: Detail, epsilon: f64) -> Result<Option<Chain>> {
    let goes_on = |_| !job.monitor.is_stopped();
    let runner =
        Runner { engine: job.scene.engine(detail, Some(epsilon))?, workers: &Workers::new(), goes_on: &goes_on };
    Chain::new(&runner, &stamina.has_points, &job.starts, job.key_of(Aside::Chain))
}

fn is_needed(job: &Job, stamina: &Stamina) -> bool {
    let cross_contacts = job.scene.problem.media.is_some();
    needs_chain(
        &job.request,
        job.detail,
        Walks { steps: stamina.steps_per_walk, are_long: stamina.has_long_walks(), cross_contacts },
    )
}

/// Where walks are long. Nothing else is tried first, since even a trial would take too long.
pub fn needed_chain(job: &Job, stamina: Option<&Stamina>) -> Result<Option<Chain>> {
    let Some(stamina) = stamina else { return Ok(None) };
    let chain = if is_needed(job, stamina) { make(job, stamina, job.detail, job.epsilon())? } else { None };
    if chain.is_none() && !job.monitor.is_stopped() && stamina.is_endless(&job.scene.engine(job.detail, None)?)? {
        return Err(if may_chain(&job.request) { no_chain() } else { endless_walks() }.at(&job
            .scene
            .problem
            .spec
            .place));
    }
    Ok(chain)
}

/// Elsewhere, if it should do better than a fit that cuts variance by so much.
pub fn useful_chain(job: &Job, stamina: Option<&Stamina>, fit_cut: f64) -> Result<Option<Chain>> {
    match stamina {
        Some(stamina) if !is_needed(job, stamina) && chain_pays(&job.request, &job.glance(), job.detail, fit_cut) => {
            make(job, stamina, job.detail, job.epsilon())
        }
        _ => Ok(None),
    }
}

/// That of a saved run. None only if the job was stopped.
pub fn chain_again(job: &Job, detail: Detail, epsilon: f64) -> Result<Option<Chain>> {
    let chain = probe(job, detail)?.map(|stamina| make(job, &stamina, detail, epsilon)).transpose()?.flatten();
    if chain.is_none() && !job.monitor.is_stopped() { Err(no_chain()) } else { Ok(chain) }
}
