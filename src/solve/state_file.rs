//! The stored form of a state.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::stakes::Stakes;
use super::state::{Part, Question, State};
use crate::archive::{Archive, Entry, Format};
use crate::control::Control;
use crate::error::{Result, bad, require};
use crate::galerkin::record::Record;
use crate::potential::Potential;
use crate::scene::query::{Lattice, Places, Query};
use crate::scene::skin::{Legend, Skin};
use crate::{files, limits};

/// Version 1 lacks the sketch of functions, the rare stake, the steepness, the weights of cut walks, and all that shared walks, fits,
/// chains and surfaces need. Version 2 lacks the Galerkin model.
const FORMAT: Format = Format { name: "state", version: 3 };
/// The steepness that it gets in their place, times its epsilon: that of a ball a tenth of the diagonal wide.
const USUAL_STEEPNESS: f64 = 3e-3;

#[derive(Serialize, Deserialize)]
struct Header<P> {
    question: Question,
    lattice: Option<Lattice>,
    parts: P,
    #[serde(default)]
    rare_stake: f64,
    #[serde(default)]
    rounding: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    surface: Option<Legend>,
}

/// The runs in a state file, without their sums.
pub(super) fn peek_parts(path: &Path) -> Option<Vec<Part>> {
    FORMAT.peek::<Header<Vec<Part>>>(path).map(|header| header.parts)
}

impl State {
    /// The bytes of a state file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let control = self
            .control
            .as_ref()
            .filter(|_| self.parts.len() == 1)
            .map(Control::to_bytes)
            .transpose()?
            .unwrap_or_default();
        let resumable = self.potential.as_ref().filter(|_| self.parts.len() == 1);
        let fit = resumable.map(|potential| potential.to_bytes()).transpose()?;
        let models = self.parts.iter().map(|part| part.model.as_deref().map(Record::to_bytes).transpose());
        let models: Vec<Option<Vec<u8>>> = models.collect::<Result<_>>()?;
        let mut entries: BTreeMap<String, Entry> = BTreeMap::new();
        entries.insert("inside".into(), Entry::records(&self.inside));
        entries.insert("stakes".into(), Entry::records(&self.stakes.values));
        entries.insert("steepness".into(), Entry::records(&self.stakes.steepness));
        entries.insert("floors".into(), Entry::records(&self.stakes.floors));
        entries.insert("control".into(), Entry::records(&control));
        entries.extend(fit.as_ref().map(|bytes| ("fit".into(), Entry::records(bytes))));
        if let Places::Listed(points) = &self.query.0 {
            entries.insert("points".into(), Entry::records(points));
        }
        if let Some(skin) = self.query.skin() {
            entries.insert("points".into(), Entry::records(&skin.points));
            entries.insert("probes".into(), Entry::records(&skin.probes));
            entries.insert("cells".into(), Entry::records(&skin.cells));
            entries.insert("entries".into(), Entry::records(&skin.entries));
        }
        for (number, part) in self.parts.iter().enumerate() {
            let named = [
                ("chunks", Entry::records(&part.chunks)),
                ("sums", Entry::records(&part.sums)),
                ("tails", Entry::records(&part.tails)),
                ("cut", Entry::records(&part.cut)),
            ];
            entries.extend(named.map(|(name, entry)| (format!("{number}.{name}"), entry)));
            entries.extend(models[number].as_ref().map(|bytes| (format!("{number}.model"), Entry::records(bytes))));
        }
        FORMAT.write(
            &Header {
                question: self.question.clone(),
                lattice: self.query.lattice().copied(),
                parts: &self.parts,
                rare_stake: self.stakes.rare,
                rounding: self.stakes.rounding,
                surface: self.query.skin().map(|skin| skin.legend.clone()),
            },
            entries,
        )
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let Archive {
            header: Header::<Vec<Part>> { question, lattice, mut parts, rare_stake, rounding, surface },
            entries,
        } = FORMAT.read(bytes)?;
        let entry = |name: &str| entries.get(name).ok_or_else(|| bad!("damaged state: it lacks `{name}`"));
        let query = match (lattice, surface) {
            (Some(lattice), _) => {
                let cells: f64 = lattice.counts.iter().map(|&count| count as f64).product();
                let is_flat = lattice.across.is_none_or(|axis| lattice.counts.get(axis) == Some(&1));
                require!(
                    (1.0..=limits::POINTS as f64).contains(&cells) && is_flat,
                    "damaged state: its lattice is not valid"
                );
                Query(Places::Lattice(lattice))
            }
            (None, Some(legend)) => {
                let skin = Skin {
                    points: entry("points")?.values()?,
                    probes: entry("probes")?.values()?,
                    cells: entry("cells")?.values()?,
                    entries: entry("entries")?.values()?,
                    legend,
                };
                require!(
                    skin.is_whole() && Query::points(&skin.points).is_ok(),
                    "damaged state: its surface is not valid"
                );
                Query(Places::Surface(Arc::new(skin)))
            }
            (None, None) => Query::points(&entry("points")?.values()?)?,
        };
        let inside: Vec<u32> = entry("inside")?.values()?;
        let slopes = if question.gradient { inside.len() } else { 0 };
        let steepness = match entries.get("steepness") {
            Some(steepness) => steepness.values()?,
            None => vec![(USUAL_STEEPNESS / question.epsilon) as f32; slopes],
        };
        let floors = entries.get("floors").map_or(Ok(Vec::new()), Entry::values)?;
        let stakes = Stakes { values: entry("stakes")?.values()?, steepness, rare: rare_stake, floors, rounding };
        let mut is_sound = matches!((question.dimension, question.channels), (2 | 3, 1 | 3))
            && (stakes.values.len(), stakes.steepness.len()) == (inside.len(), slopes)
            && [0, inside.len()].contains(&stakes.floors.len())
            && inside.iter().all(|&index| (index as usize) < query.count())
            && !parts.is_empty();
        for (number, part) in parts.iter_mut().enumerate() {
            let entry = |name: &str| entry(&format!("{number}.{name}"));
            (part.chunks, part.sums, part.tails) =
                (entry("chunks")?.values()?, entry("sums")?.values()?, entry("tails")?.values()?);
            part.cut = entry("cut").map_or(Ok(Vec::new()), Entry::values)?;
            let outputs = inside.len() * question.outputs();
            let model = entry("model").ok().map(|model| Record::from_bytes(&model.bytes, outputs, 0));
            part.model = model.transpose()?.map(Arc::new);
            let has_no_sums = part.recipe.is_modelled && part.chunks.is_empty() && part.sums.is_empty();
            is_sound = is_sound
                && [0, inside.len()].contains(&part.cut.len())
                && (has_no_sums || (part.chunks.len(), part.sums.len()) == (inside.len(), outputs))
                && [0, part.sums.len()].contains(&part.tails.len())
                && part.recipe.schedule.is_valid()
                && part.recipe.shard.index < part.recipe.shard.count;
        }
        require!(is_sound, "damaged state: its parts do not fit together");
        let control = Some(&entry("control")?.bytes)
            .filter(|bytes| !bytes.is_empty())
            .map(|bytes| Control::from_bytes(bytes))
            .transpose()?;
        let potential = entries.get("fit").map(|entry| Potential::from_bytes(&entry.bytes)).transpose()?.map(Arc::new);
        Ok(Self { question, query, inside, stakes, parts, control, potential, unsaved: None })
    }

    /// Writes a state file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), &self.to_bytes()?)
    }

    /// Reads a state file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_bytes(&files::read(path.as_ref())?).map_err(|error| error.in_file(path.as_ref()))
    }
}
