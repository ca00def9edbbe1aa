//! The place with the highest value.

use glam::DVec3;

use crate::totals::flows::Totals;

/// The highest value of all, which may lie inside a solid.
pub struct HotSpot {
    pub material: Option<usize>,
    pub at: DVec3,
    pub value: f64,
    pub error: f64,
}

impl HotSpot {
    pub fn of(totals: &Totals) -> Option<Self> {
        let extremes = totals.materials.iter().map(|own| &own.extremes).enumerate();
        let (material, own) =
            extremes.filter(|(_, own)| !own.max_at.is_empty()).max_by(|a, b| a.1.max.total_cmp(&b.1.max))?;
        let at = DVec3::from_slice(&[&own.max_at[..], &[0.0]].concat());
        Some(Self { material: Some(material), at, value: own.max, error: own.max_stderr })
    }
}
