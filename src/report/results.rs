//! What a report compares, and what it finds.

use std::str::FromStr;

use crate::error::{Error, Result, bad, suggest};
use crate::{Field, Method, Model, Summary};

/// Each method is run this many times, for twice as long each time.
pub const RUNGS: i32 = 5;

/// A method, and its network if it has one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contender {
    pub method: Method,
    pub model: Option<Model>,
}

pub const CONTENDERS: [&str; 7] = ["plain", "poly", "flow", "cat-siren", "mod-siren", "grid-siren", "factored-siren"];

impl FromStr for Contender {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text.parse(), text.parse()) {
            (Ok(Method::Auto), _) | (Err(_), Err(_)) => {
                Err(bad!("unknown method `{text}`; {}", suggest(text, &CONTENDERS)))
            }
            (Ok(Method::Neural), _) => Ok(Self { method: Method::Neural, model: Some(Model::FactoredSiren) }),
            (method, model) => Ok(Self { method: method.unwrap_or(Method::Neural), model: model.ok() }),
        }
    }
}

/// Follows the name of a method that walks only for what a fit leaves.
pub const FIT_ENDING: &str = "+fit";
/// Ends the name of a method whose points share their walks.
pub const SHARED_ENDING: &str = "+reuse";

/// What a solve's walks took. Laying the balls that share them counts too.
pub fn seconds_of(summary: &Summary) -> f64 {
    summary.seconds.solve + if summary.reuse { summary.seconds.setup } else { 0.0 }
}

/// One solve of one method.
#[derive(Clone, Copy)]
pub struct Rung {
    /// From each point, on average.
    pub walks: f64,
    pub seconds: f64,
    pub mse: f64,
}

pub struct MethodResult {
    pub name: String,
    pub train_seconds: f64,
    pub rungs: Vec<Rung>,
    /// The longest solve that every method has.
    pub field: Field,
}

pub struct Report {
    pub scene: String,
    pub outcomes: Vec<MethodResult>,
    pub truth: Vec<f64>,
    /// How the truth was had.
    pub truth_note: String,
    pub threads: usize,
}
