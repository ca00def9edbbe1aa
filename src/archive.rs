//! The container of every stored format: a safetensors file whose metadata names the format and its version,
//! and holds a JSON header and a checksum.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::io::Read;
use std::path::Path;

use bytemuck::Pod;
use safetensors::tensor::{Dtype, SafeTensors, TensorView};
use serde::{Serialize, de::DeserializeOwned};
use sha2::{Digest, Sha256};

use crate::error::{Error, Result, bad, require};

pub struct Format {
    pub name: &'static str,
    pub version: u32,
}

pub type Entries<'a> = BTreeMap<String, Entry<'a>>;

/// A matrix of `f32`, or of bytes.
#[derive(Clone)]
pub struct Entry<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub columns: usize,
    pub is_float: bool,
}

pub struct Archive<'a, H> {
    pub header: H,
    pub entries: BTreeMap<String, Entry<'a>>,
}

impl<'a> Entry<'a> {
    pub fn floats(values: &[f32], columns: usize) -> Self {
        Self { bytes: bytemuck::cast_slice(values).to_vec().into(), columns, is_float: true }
    }

    pub fn records<T: Pod>(values: &'a [T]) -> Self {
        Self { bytes: bytemuck::cast_slice(values).into(), columns: size_of::<T>(), is_float: false }
    }

    /// For values that do not outlive the call.
    pub fn copy_of<T: Pod>(values: &[T]) -> Self {
        Self { bytes: bytemuck::cast_slice(values).to_vec().into(), columns: size_of::<T>(), is_float: false }
    }

    pub fn values<T: Pod>(&self) -> Result<Vec<T>> {
        require!(self.bytes.len().is_multiple_of(size_of::<T>()), "a tensor has the wrong size");
        Ok(bytemuck::pod_collect_to_vec(&self.bytes))
    }
}

fn checksum(header: &str, entries: &BTreeMap<String, Entry>) -> String {
    let mut hasher = Sha256::new_with_prefix(header);
    entries.values().for_each(|entry| hasher.update(&entry.bytes));
    format!("{:x}", hasher.finalize())
}

impl Format {
    pub fn write(&self, header: &impl Serialize, entries: BTreeMap<String, Entry>) -> Result<Vec<u8>> {
        let fault = |cause: &dyn std::fmt::Display| Error::system(format!("cannot write a {}: {cause}", self.name));
        let header = serde_json::to_string(header).map_err(|e| fault(&e))?;
        let metadata = [
            ("format", format!("wos {}", self.name)),
            ("version", self.version.to_string()),
            ("sha256", checksum(&header, &entries)),
            ("header", header),
        ];
        let mut views = Vec::new();
        for (name, entry) in &entries {
            let (kind, size) = if entry.is_float { (Dtype::F32, 4) } else { (Dtype::U8, 1) };
            let shape = vec![entry.bytes.len() / size / entry.columns, entry.columns];
            views.push((name, TensorView::new(kind, shape, &entry.bytes).map_err(|e| fault(&e))?));
        }
        safetensors::serialize(views, Some(metadata.map(|(key, value)| (key.to_string(), value)).into()))
            .map_err(|e| fault(&e))
    }

    pub fn read<'a, H: DeserializeOwned>(&self, bytes: &'a [u8]) -> Result<Archive<'a, H>> {
        let damaged =
            |cause: &dyn std::fmt::Display| bad!("this is no {} of wos, or it is damaged ({cause})", self.name);
        let (_, metadata) = SafeTensors::read_metadata(bytes).map_err(|e| damaged(&e))?;
        let metadata = metadata.metadata().clone().unwrap_or_default();
        let field = |key: &str| metadata.get(key).map_or("", String::as_str);
        require!(field("format") == format!("wos {}", self.name), "this safetensors file is no {} of wos", self.name);
        let version: u32 = field("version").parse().map_err(|_| damaged(&"it has no version"))?;
        let known = self.version;
        require!(version <= known, "this {} has version {version}, and this wos reads {known}; upgrade wos", self.name);
        if version == 0 {
            return Err(damaged(&"it has no version"));
        }
        let mut entries = BTreeMap::new();
        for (name, view) in SafeTensors::deserialize(bytes).map_err(|e| damaged(&e))?.tensors() {
            let columns = view.shape().last().copied().unwrap_or(0);
            entries.insert(name, Entry { bytes: view.data().into(), columns, is_float: view.dtype() == Dtype::F32 });
        }
        if checksum(field("header"), &entries) != field("sha256") {
            return Err(damaged(&"its checksum is wrong"));
        }
        Ok(Archive { header: serde_json::from_str(field("header")).map_err(|e| damaged(&e))?, entries })
    }

    /// Whether these bytes claim to be of this format.
    pub fn is_in(&self, bytes: &[u8]) -> bool {
        let metadata = SafeTensors::read_metadata(bytes).ok().and_then(|(_, front)| front.metadata().clone());
        metadata.is_some_and(|metadata| metadata.get("format") == Some(&format!("wos {}", self.name)))
    }

    /// The header alone, if the file seems to be of this format.
    pub fn peek<H: DeserializeOwned>(&self, path: &Path) -> Option<H> {
        #[derive(serde::Deserialize)]
        struct Front {
            #[serde(rename = "__metadata__")]
            metadata: HashMap<String, String>,
        }
        let (mut file, mut length) = (std::fs::File::open(path).ok()?, [0; 8]);
        file.read_exact(&mut length).ok()?;
        let front: Front =
            serde_json::from_reader(std::io::BufReader::new(file.take(u64::from_le_bytes(length).min(1 << 24))))
                .ok()?;
        (*front.metadata.get("format")? == format!("wos {}", self.name))
            .then(|| serde_json::from_str(front.metadata.get("header")?).ok())?
    }
}
