//! Checkpoints: a control variate's matrices and its header, in an archive.

use std::path::Path;

use crate::archive::{Archive, Entry, Format};
use crate::control::weights::Matrix;
use crate::control::{Control, Header};
use crate::error::{Result, require};
use crate::files;

const FORMAT: Format = Format { name: "checkpoint", version: 1 };

impl Control {
    /// The bytes of a checkpoint: versioned safetensors that record their scene.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let entry = |(name, matrix): (&String, &'_ Matrix)| (name.clone(), Entry::floats(&matrix.data, matrix.columns));
        FORMAT.write(&self.header, self.weights.iter().map(entry).collect())
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let Archive::<Header> { header, entries } = FORMAT.read(bytes)?;
        let matrix = |(name, entry): (String, Entry)| {
            require!(entry.columns > 0 && entry.is_float, "the tensor `{name}` is no matrix of floats");
            Ok((name, Matrix { columns: entry.columns, data: entry.values()? }))
        };
        Self::new(header, entries.into_iter().map(matrix).collect::<Result<_>>()?)
            .map_err(|error| error.at("damaged checkpoint"))
    }

    /// Writes a checkpoint.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), &self.to_bytes()?)
    }

    /// Reads a checkpoint.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_bytes(&files::read(path.as_ref())?).map_err(|error| error.in_file(path.as_ref()))
    }
}

/// A checkpoint's header, without reading its tensors.
pub fn peek(path: &Path) -> Option<Header> {
    FORMAT.peek(path)
}
