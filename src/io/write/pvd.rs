//! The list of a series' files, which ParaView plays.

use std::io::Write;

use super::csv::Number;
use crate::io::text::escape;

/// Each file has its time, and its name within the same folder.
pub fn write(files: &[(f64, String)], out: &mut dyn Write) -> std::io::Result<()> {
    writeln!(out, r#"<VTKFile type="Collection" version="1.0"><Collection>"#)?;
    for (time, name) in files {
        writeln!(out, r#"<DataSet timestep="{}" part="0" file="{}"/>"#, Number(*time), escape(name))?;
    }
    writeln!(out, "</Collection></VTKFile>")
}
