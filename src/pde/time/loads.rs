//! The loads that use `t`, and the problem that they make at one time.

use std::sync::Arc;

use crate::error::{Result, require};
use crate::math::short;
use crate::pde::formula::Formula;
use crate::pde::hot_spots::HotSpots;
use crate::pde::media::Media;
use crate::pde::problem::Problem;
use crate::pde::source_reach;
use crate::pde::spec::{Spec, Target, TimedLoad};
use crate::pde::value::Value;

impl TimedLoad {
    /// Its formula, if that is the same everywhere.
    pub fn uniform(&self) -> Option<&Formula> {
        match self.value.formulas_within()[..] {
            [formula] if self.value.is_uniform() => Some(formula),
            _ => None,
        }
    }

    pub fn is_source(&self) -> bool {
        matches!(self.target, Target::Source | Target::MaterialSource(_))
    }
}

/// Puts a value that does not use `t` in its place.
fn set(spec: &mut Spec, media: &mut Option<Media>, target: Target, value: Value) {
    let number = value.constant(0).unwrap_or(f64::NAN);
    match target {
        Target::Wall(entry) => spec.boundaries[entry].value = value,
        Target::Source => spec.source = value,
        Target::MaterialSource(material) => media.iter_mut().for_each(|own| own.list[material].source = value.clone()),
        Target::PointSource(source) => spec.point_sources[source].1 = value,
        Target::FloatingFlow(entry) => spec.boundaries[entry].floating = Some(number),
        Target::ContactHeat(contact) => spec.contacts[contact].heat = Some(number),
        Target::Surroundings(entry) => {
            spec.boundaries[entry].radiation.iter_mut().for_each(|radiation| radiation.ambient = Some(number))
        }
    }
}

/// Takes the loads that use `t` out of a reduced scene, and leaves them as they are at the start.
pub fn set_aside(spec: &mut Spec, media: &mut Option<Media>) -> Result<()> {
    let mut loads = Vec::new();
    let mut add = |target: Target, value: &Value, place: &str| {
        loads.extend(value.uses_time().then(|| TimedLoad { target, value: value.clone(), place: place.into() }));
    };
    for (number, entry) in spec.boundaries.iter().enumerate() {
        add(Target::Wall(number), &entry.value, &entry.place);
        entry.timed_flow.iter().for_each(|flow| add(Target::FloatingFlow(number), flow, &entry.place));
        entry.timed_ambient.iter().for_each(|ambient| add(Target::Surroundings(number), ambient, &entry.place));
    }
    add(Target::Source, &spec.source, &spec.source_place);
    for (number, medium) in media.iter().flat_map(|media| &media.list).enumerate() {
        add(Target::MaterialSource(number), &medium.source, &medium.place);
    }
    for (number, (_, strength)) in spec.point_sources.iter().enumerate() {
        add(Target::PointSource(number), strength, "a point source");
    }
    for (number, contact) in spec.contacts.iter().enumerate() {
        let heat = contact.timed_heat.as_ref().zip(contact.heat).map(|(timed, factor)| timed.times(factor));
        heat.iter().for_each(|heat| add(Target::ContactHeat(number), heat, &contact.place));
    }
    for load in &loads {
        set(spec, media, load.target, load.finite_at(0.0)?);
    }
    spec.timed_loads = loads;
    Ok(())
}

impl TimedLoad {
    fn finite_at(&self, time: f64) -> Result<Value> {
        let value = self.value.frozen(time);
        require!(!value.is_non_finite_constant(), "{}: this is no finite number at t = {}", self.place, short(time, 6));
        Ok(value)
    }
}

impl Problem {
    /// With a value in place of each load that uses `t`.
    pub(super) fn with_loads(&self, values: impl Iterator<Item = Value>) -> Self {
        let loads = &self.spec.timed_loads;
        let mut spec = Spec::clone(&self.spec);
        let changes_media = loads.iter().any(|load| matches!(load.target, Target::MaterialSource(_)));
        let mut media = self.media.as_deref().filter(|_| changes_media).cloned();
        loads.iter().zip(values).for_each(|(load, value)| set(&mut spec, &mut media, load.target, value));
        let media = media.map(Arc::new).or_else(|| self.media.clone());
        let mut problem = Self { spec: Arc::new(spec), media, ..self.clone() };
        if loads.iter().any(|load| matches!(load.target, Target::PointSource(_))) {
            problem.place_point_sources();
            problem.move_point_sources_off_walls();
        }
        problem
    }

    pub fn at_time(&self, time: f64) -> Result<Self> {
        let loads = &self.spec.timed_loads;
        let values: Vec<Value> = loads.iter().map(|load| load.finite_at(time)).collect::<Result<_>>()?;
        let mut problem = self.with_loads(values.into_iter());
        if loads.iter().any(|load| load.is_source() && load.uniform().is_none()) {
            problem.hot_spots = Arc::new(HotSpots::find(&problem, source_reach::region(&problem)));
        }
        Ok(problem)
    }
}
