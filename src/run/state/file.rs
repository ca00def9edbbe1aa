//! The stored form of a state.

use std::path::Path;
use std::sync::Arc;

use bytemuck::Pod;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::migration::{TALLY, from_earlier_state, from_tally};
use super::part::{Label, Layers, Part};
use super::question::Question;
use super::results::{Overview, Results};
use super::subject::Subject;
use crate::archive::{Archive, Entries, Entry, Format};
use crate::control::Control;
use crate::error::{Result, bad, require};
use crate::files;
use crate::galerkin::record::Record;
use crate::potential::Potential;

/// `migration` has the earlier versions.
const FORMAT: Format = Format { name: "state", version: 3 };

#[derive(Serialize, Deserialize)]
struct StateHeader {
    command: String,
    question: Question,
    subject: Value,
    overview: Overview,
    parts: Vec<Label>,
}

/// The values of an entry that must be there.
pub fn values_of<T: Pod>(entries: &Entries, name: &str) -> Result<Vec<T>> {
    entries.get(name).ok_or_else(|| bad!("damaged state: it lacks `{name}`"))?.values()
}

/// Those of an entry that may be left out.
pub fn values_or_none<T: Pod>(entries: &Entries, name: &str) -> Result<Vec<T>> {
    entries.get(name).map_or(Ok(Vec::new()), Entry::values)
}

pub fn parsed<T: serde::de::DeserializeOwned>(header: Value) -> Result<T> {
    serde_json::from_value(header).map_err(|error| bad!("damaged state: {error}"))
}

/// Whether a file seems to hold the sums of `totals` or `capacitance`.
pub fn holds_integrals(path: &Path) -> bool {
    let is_other = |header: Value| header["command"].as_str().is_some_and(|command| command != "solve");
    TALLY.peek::<Value>(path).is_some() || FORMAT.peek(path).is_some_and(is_other)
}

fn read_part<S: Subject>(
    subject: &S,
    question: &Question,
    label: Label,
    prefix: &str,
    entries: &Entries,
) -> Result<Part<S>> {
    let name = |ending: &str| format!("{prefix}{ending}");
    let bytes = |ending: &str| entries.get(&name(ending)).map(|entry| &entry.bytes).filter(|bytes| !bytes.is_empty());
    let layers = Layers {
        potential: bytes("fit").map(|bytes| Potential::from_bytes(bytes)).transpose()?.map(Arc::new),
        control: bytes("control").map(|bytes| Control::from_bytes(bytes)).transpose()?,
    };
    let part = Part::<S> {
        label,
        layers,
        setup: subject.load_setup(question, prefix, entries)?,
        chunks: values_of(entries, &name("chunks"))?,
        sums: values_of(entries, &name("sums"))?,
        tails: values_or_none(entries, &name("tails"))?,
        cut: values_or_none(entries, &name("cut"))?,
    };
    let is_sound = part.chunks.len() == subject.blocks()
        && part.sums.len() == subject.blocks() * subject.outputs()
        && [0, part.sums.len()].contains(&part.tails.len())
        && [0, subject.blocks()].contains(&part.cut.len())
        && part.recipe().schedule.is_valid()
        && part.label.names().all(|name| name.shard.index < name.shard.count);
    require!(is_sound, "damaged state: its parts do not fit together");
    Ok(part)
}

impl<S: Subject> Results<S> {
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut entries = Entries::new();
        let subject = self.subject.store(&mut entries);
        if let Some(model) = &self.model {
            entries.insert("model".into(), Entry::copy_of(&model.to_bytes()?));
        }
        let mut labels = Vec::new();
        for (number, part) in self.parts.iter().enumerate() {
            let prefix = format!("{number}.");
            let mut add = |name: &str, entry| entries.insert(format!("{prefix}{name}"), entry);
            add("chunks", Entry::records(&part.chunks));
            add("sums", Entry::records(&part.sums));
            add("tails", Entry::records(&part.tails));
            add("cut", Entry::records(&part.cut));
            // Layers are large, so only those of the last run are kept.
            let is_resumable = part.label.is_resumable && number + 1 == self.parts.len();
            if let Some(potential) = part.layers.potential.as_ref().filter(|_| is_resumable) {
                add("fit", Entry::copy_of(&potential.to_bytes()?));
            }
            if let Some(control) = part.layers.control.as_ref().filter(|_| is_resumable) {
                add("control", Entry::copy_of(&control.to_bytes()?));
            }
            S::store_setup(&part.setup, &prefix, &mut entries);
            labels.push(Label { is_resumable, ..part.label.clone() });
        }
        let command = self.subject.command().into();
        let header =
            StateHeader { command, question: self.question.clone(), subject, overview: self.overview, parts: labels };
        FORMAT.write(&header, entries)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let is_tally = TALLY.is_in(bytes);
        let Archive::<Value> { mut header, mut entries } =
            if is_tally { TALLY.read(bytes) } else { FORMAT.read(bytes) }?;
        if is_tally {
            header = from_tally(header, &mut entries)?;
        } else if header.get("command").is_none() {
            header = from_earlier_state(header, &mut entries)?;
        }
        let StateHeader { command, question, subject, overview, parts } = parsed(header)?;
        let subject = S::load(&command, subject, &entries)?;
        let part = |(number, label)| read_part(&subject, &question, label, &format!("{number}."), &entries);
        let parts = parts.into_iter().enumerate().map(part).collect::<Result<_>>()?;
        let [outputs, facts] = subject.model_size().map(|size| size.saturating_mul(question.results()));
        let model = entries.get("model").map(|entry| Record::from_bytes(&entry.bytes, outputs, facts)).transpose()?;
        Ok(Self { question, subject, overview, parts, model: model.map(Arc::new), unsaved: None })
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        files::write(path, &self.to_bytes()?)
    }

    pub fn load(path: &Path) -> Result<Self> {
        Self::from_bytes(&files::read(path)?).map_err(|error| error.in_file(path))
    }
}
