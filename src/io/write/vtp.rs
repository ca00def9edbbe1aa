//! A surface, or listed points, as VTK poly data.

use std::io::Write;

use super::vtk::Document;
use crate::solve::field::Field;

/// VTK gives each byte of a string as a number, and ends it with 0. So no name can be taken for markup.
fn write_names(names: &[String], out: &mut dyn Write) -> std::io::Result<()> {
    let count = names.len();
    writeln!(out, r#"<FieldData><Array type="String" Name="boundary_names" NumberOfTuples="{count}" format="ascii">"#)?;
    for name in names {
        name.bytes().filter(|&byte| byte != 0).try_for_each(|byte| write!(out, "{} ", byte.cast_signed()))?;
        writeln!(out, "0")?;
    }
    writeln!(out, "</Array></FieldData>")
}

pub fn write(field: &Field, out: &mut dyn Write) -> std::io::Result<()> {
    let query = field.query();
    let flat = |[x, y, z]: [f64; 3]| [x, y, if field.dimension() == 2 { 0.0 } else { z }];
    let points: Vec<[f64; 3]> = (0..query.count()).map(|index| flat(query.point(index))).collect();
    let (kind, size, corners): (&str, usize, Vec<i64>) = match query.skin() {
        Some(skin) => {
            let corners = skin.cells.iter().flat_map(|cell| &cell[..field.dimension()]).map(|&corner| corner.into());
            (if field.dimension() == 3 { "Polys" } else { "Lines" }, field.dimension(), corners.collect())
        }
        None => ("Verts", 1, (0..points.len() as i64).collect()),
    };
    let ends: Vec<i64> = (1..=corners.len() / size).map(|cell| (cell * size) as i64).collect();

    let mut document = Document::new(out, "PolyData")?;
    writeln!(document.out, "<PolyData>")?;
    query.skin().map_or(Ok(()), |skin| write_names(&skin.legend.names, document.out))?;
    writeln!(document.out, r#"<Piece NumberOfPoints="{}" NumberOf{kind}="{}">"#, points.len(), ends.len())?;
    document.point_data(field)?;
    writeln!(document.out, "<CellData>")?;
    query.skin().map_or(Ok(()), |skin| document.array("Int32", "boundary", 1, &skin.entries))?;
    writeln!(document.out, "</CellData><Points>")?;
    document.array("Float64", "Points", 3, &points)?;
    writeln!(document.out, "</Points><{kind}>")?;
    document.array("Int64", "connectivity", 1, &corners)?;
    document.array("Int64", "offsets", 1, &ends)?;
    writeln!(document.out, "</{kind}></Piece></PolyData>")?;
    document.finish()
}
