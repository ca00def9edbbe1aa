//! The problems whose flows are a capacitance matrix.

use std::sync::Arc;

use super::formula::Formula;
use super::media::Media;
use super::problem::Problem;
use super::spec::Spec;
use super::value::{Form, Value};

impl Problem {
    /// The same walls and materials with no source and no flux. Each of these stated Dirichlet entries is at 1 in
    /// a channel of its own, and all else is at 0.
    pub fn with_raised(&self, raised: &[usize]) -> Self {
        let channels = raised.len().max(1);
        let mut spec =
            Spec { source: 0.0.into(), point_sources: Vec::new(), timed_loads: Vec::new(), ..Spec::clone(&self.spec) };
        for (number, entry) in spec.boundaries.iter_mut().enumerate() {
            let level = |channel: usize| Formula::number(f64::from(raised.get(channel) == Some(&number)));
            entry.value = Value(Form::Formulas((0..channels).map(level).collect()));
        }
        let without_sources = |media: &Arc<Media>| {
            let mut media = Media { has_sources: false, ..Media::clone(media) };
            media.list.iter_mut().for_each(|medium| medium.source = 0.0.into());
            media.steady_sources = vec![0.0; channels];
            Arc::new(media)
        };
        Self {
            channels,
            spec: Arc::new(spec),
            media: self.media.as_ref().map(without_sources),
            point_sources: Vec::new(),
            hot_spots: Arc::default(),
            source_peak: 0.0,
            reach: 0.5,
            ..self.clone()
        }
    }
}
