//! The one place that chooses a method. Each *layer* is an approximate solution, which is offered the job in turn. The
//! fit and a network take noise off the walks, each off what the one before leaves. The Galerkin model may answer by
//! itself, or take the network's place.

pub mod fit;
pub mod galerkin;
mod galerkin_control;
pub mod layer;
mod network;

use super::functional::Demand;
use super::job::Job;
use super::plan::ModelRole;
use crate::error::Result;
use layer::{Choice, Layer};

const LAYERS: [&dyn Layer; 5] = [
    &galerkin::BeforeFit,
    &fit::FitLayer,
    &galerkin::AfterFit,
    &galerkin_control::GalerkinControl,
    &network::NetworkLayer,
];

pub enum Chosen {
    Model(ModelRole),
    /// The job has taken on their layers.
    Walks(Box<Choice>),
}

pub fn choose(job: &mut Job, demand: &mut dyn Demand) -> Result<Chosen> {
    job.set_fit(None)?;
    let mut choice = Choice::default();
    let layers = if demand.walks_on_boxes() { &[][..] } else { &LAYERS };
    for layer in layers {
        if let Some(role) = layer.offer(job, demand, &mut choice)? {
            return Ok(Chosen::Model(role));
        }
    }
    Ok(Chosen::Walks(Box::new(choice)))
}
