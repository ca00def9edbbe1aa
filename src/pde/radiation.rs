//! The checks of a scene's temperatures, and of its walls that radiate.

use super::boundary::Boundary;
use super::problem::Problem;
use super::spec::Spec;
use crate::error::{Result, bad, require};
use crate::math::{short, show_point};

fn check_radiation(spec: &Spec, entry: &Boundary) -> Result<()> {
    let Some(radiation) = entry.radiation else { return Ok(()) };
    require!(
        spec.temperature.is_some(),
        "radiation needs a temperature scale. Under [pde], set `temperature` to \"celsius\" or \"kelvin\""
    );
    require!((0.0..=1.0).contains(&radiation.emissivity), "an emissivity must be from 0 to 1");
    require!(radiation.ambient.is_none_or(f64::is_finite), "the ambient temperature must be a finite number");
    require!(
        entry.coefficient.is_some(),
        "a wall that has a given or a floating value cannot radiate. Hold the back of its solid at that value instead"
    );
    Ok(())
}

impl Spec {
    pub fn has_radiation(&self) -> bool {
        self.boundaries.iter().any(|entry| entry.radiation.is_some())
    }

    pub(super) fn check_temperatures(&self) -> Result<()> {
        for entry in &self.boundaries {
            check_radiation(self, entry).map_err(|error| error.at(&entry.place))?;
        }
        let Some(scale) = self.temperature else { return Ok(()) };
        let of_entries = self.boundaries.iter().flat_map(|entry| {
            let own = entry.value.constant(0).and_then(|value| entry.temperature_of(value));
            let of_radiation = entry.radiation.and_then(|radiation| radiation.ambient);
            own.into_iter().chain(of_radiation).map(|value| (value, &entry.place))
        });
        let initial = self.initial_level().zip(self.transient.as_ref().map(|transient| &transient.place));
        let mut stated = of_entries.chain(self.mean.iter().map(|mean| (mean.value, &mean.place))).chain(initial);
        match stated.find(|&(value, _)| scale.is_below_zero(value)) {
            Some((value, place)) => Err(bad!("a temperature of {} is below absolute zero", short(value, 6)).at(place)),
            None => Ok(()),
        }
    }
}

impl Problem {
    /// Rays cross only the space outside the domain.
    pub(super) fn check_radiating_walls(&self) -> Result<()> {
        let surface = &self.surface;
        for (element, &entry) in (0..).zip(&self.conditions) {
            let entry = &self.spec.boundaries[entry as usize];
            if entry.emitting().is_some() && (surface.is_two_sided || surface.twins.contains_key(&element)) {
                let place =
                    show_point(surface.frame.to_user(surface.element(element as usize).centre()), self.dimension());
                let error = bad!("the wall at {place} has the domain on both sides, so it has nowhere to radiate to");
                return Err(error.at(&entry.place));
            }
        }
        Ok(())
    }
}
