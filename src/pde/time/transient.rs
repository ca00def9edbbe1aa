//! What a scene states about time, and its checks.

use glam::DVec3;
use sha2::{Digest, Sha256};

use crate::error::{Result, bad, require};
use crate::math::show_point;
use crate::pde::material::Material;
use crate::pde::problem::Problem;
use crate::pde::spec::Transient;
use crate::pde::value::Samples;

/// An initial value that is a function is known by its values at this many points.
const INITIAL_POINTS: usize = 1024;
/// Their product is the heat capacity of a unit of volume.
const CAPACITY_KEYS: [&str; 2] = ["density", "specific_heat"];

impl Material {
    /// `ρc`. It is 0 unless both are given.
    pub(crate) fn heat_capacity(&self) -> f64 {
        self.density.zip(self.specific_heat).map_or(0.0, |(density, specific_heat)| density * specific_heat)
    }

    fn require_heat_capacity(&self) -> Result<()> {
        let given = CAPACITY_KEYS.into_iter().zip([self.density, self.specific_heat]);
        let missing: Vec<&str> = given.filter(|(_, own)| own.is_none()).map(|(key, _)| key).collect();
        require!(missing.is_empty(), "for results in time, this material needs `{}`", missing.join("` and `"));
        Ok(())
    }
}

impl Problem {
    /// At points of the unit frame.
    pub fn initial_values(&self, points: impl Iterator<Item = DVec3>) -> Result<Vec<f64>> {
        let Some(transient) = &self.spec.transient else { return Ok(Vec::new()) };
        let mut samples = Samples::default();
        points.for_each(|point| samples.push(self.surface.frame.to_user(point)));
        self.evaluate(&transient.initial, "initial value", &mut samples).map_err(|error| error.at(&transient.place))?;
        let zero = self.spec.temperature.map_or(f64::NEG_INFINITY, |scale| scale.absolute_zero());
        if let Some(index) = samples.values[0].iter().position(|&value| value < zero) {
            let place = show_point(samples.point(index), self.dimension());
            return Err(bad!("the initial temperature is below absolute zero at {place}").at(&transient.place));
        }
        Ok(samples.values.swap_remove(0))
    }

    /// Whether it has all that results in time need.
    pub(super) fn require_transient(&self) -> Result<()> {
        let spec = &self.spec;
        let Some(transient) = &spec.transient else {
            return Err(bad!("results in time need a starting value. Give `initial` under [transient]").at(&spec.place));
        };
        if self.channels > 1 {
            return Err(bad!("for results in time, all values must have one channel").at(&transient.place));
        }
        for (material, _) in spec.materials.iter().zip(&self.subdomains.volumes).filter(|(_, volume)| **volume > 0.0) {
            if material.place.is_empty() {
                let advice = "Add a last [[material]] with `density` and `specific_heat`";
                return Err(bad!("for results in time, every solid needs a material. {advice}").at(&spec.place));
            }
            material.require_heat_capacity().map_err(|error| error.at(&material.place))?;
        }
        Ok(())
    }

    /// That of a run in time. The scene's own leaves out what the steady state does not depend on. States store it.
    pub fn fingerprint_in_time(&self) -> Result<String> {
        let mut hasher = Sha256::new();
        hasher.update(&self.fingerprint);
        for material in &self.spec.materials {
            hasher.update(material.heat_capacity().to_le_bytes());
            hasher.update(material.conductivity.to_le_bytes());
        }
        hasher.update(bytemuck::cast_slice::<u32, u8>(&self.subdomains.materials));
        if let Some(Transient { initial, .. }) = &self.spec.transient {
            initial.hash(&mut hasher);
            let points = if initial.is_function() { self.interior_points(INITIAL_POINTS, 0) } else { Vec::new() };
            let values = self.initial_values(points.into_iter().map(DVec3::from))?;
            values.into_iter().for_each(|value| hasher.update((value as f32).to_le_bytes()));
        }
        Ok(format!("{:x}", hasher.finalize()))
    }

    /// Without any times, its loads must leave it a steady state.
    pub fn require_times(&self, times: &[f64]) -> Result<()> {
        let Some(load) = self.spec.timed_loads.first().filter(|_| times.is_empty()) else { return Ok(()) };
        let error = bad!("this depends on `t`, so the scene has no steady state. Ask for times, as in `--at 10,60`");
        Err(error.at(&load.place))
    }
}
