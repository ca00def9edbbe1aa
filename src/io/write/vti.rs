//! A slice or a volume as VTK image data, with the values at the cells' centres as its points.

use std::io::Write;

use super::vtk::Document;
use crate::scene::query::Lattice;
use crate::solve::field::Field;

pub fn write(field: &Field, lattice: &Lattice, out: &mut dyn Write) -> std::io::Result<()> {
    let extent = lattice.counts.map(|count| format!("0 {}", count - 1)).join(" ");
    let [x, y, z] = lattice.origin;
    let step = lattice.spacing;
    let mut document = Document::new(out, "ImageData")?;
    writeln!(
        document.out,
        r#"<ImageData WholeExtent="{extent}" Origin="{x:e} {y:e} {z:e}" Spacing="{step:e} {step:e} {step:e}">"#
    )?;
    writeln!(document.out, r#"<Piece Extent="{extent}">"#)?;
    document.point_data(field)?;
    writeln!(document.out, "</Piece></ImageData>")?;
    document.finish()
}
