//! What VTK's XML formats share: arrays whose bytes follow the markup.

use std::io::{Result, Write};

use bytemuck::Pod;

use crate::solve::field::Field;

pub struct Document<'a> {
    pub out: &'a mut dyn Write,
    arrays: Vec<Vec<u8>>,
}

impl<'a> Document<'a> {
    pub fn new(out: &'a mut dyn Write, kind: &str) -> Result<Self> {
        let order = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
        writeln!(out, r#"<VTKFile type="{kind}" version="1.0" byte_order="{order}" header_type="UInt64">"#)?;
        Ok(Self { out, arrays: Vec::new() })
    }

    /// `kind` is VTK's name for `T`.
    pub fn array<T: Pod>(&mut self, kind: &str, name: &str, components: usize, values: &[T]) -> Result<()> {
        let offset: usize = self.arrays.iter().map(|bytes| size_of::<u64>() + bytes.len()).sum();
        self.arrays.push(bytemuck::cast_slice(values).into());
        writeln!(
            self.out,
            r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#
        )
    }

    pub fn point_data(&mut self, field: &Field) -> Result<()> {
        let channels = field.channels();
        let walks: Vec<f64> = field.walks().iter().map(|&walks| walks as f64).collect();
        // ParaView draws arrows only for vectors of three components.
        let in_space = |values: &[f64]| -> Vec<f64> {
            values.chunks(field.dimension()).flat_map(|v| [v[0], v[1], v.get(2).copied().unwrap_or(0.0)]).collect()
        };
        writeln!(self.out, r#"<PointData Scalars="u">"#)?;
        self.array("Float64", "u", channels, field.u())?;
        self.array("Float64", "stderr", channels, field.stderr())?;
        self.array("Float64", "walks", 1, &walks)?;
        if !field.gradient().is_empty() {
            self.array("Float64", "gradient", 3 * channels, &in_space(field.gradient()))?;
            self.array("Float64", "gradient_stderr", 3 * channels, &in_space(field.gradient_stderr()))?;
        }
        for (name, values) in [("flux", field.flux()), ("flux_stderr", field.flux_stderr())] {
            if !values.is_empty() {
                self.array("Float64", name, channels, &values)?;
            }
        }
        writeln!(self.out, "</PointData>")
    }

    pub fn finish(self) -> Result<()> {
        write!(self.out, r#"<AppendedData encoding="raw">_"#)?;
        for bytes in &self.arrays {
            self.out.write_all(&(bytes.len() as u64).to_ne_bytes())?;
            self.out.write_all(bytes)?;
        }
        writeln!(self.out, "\n</AppendedData></VTKFile>")
    }
}
