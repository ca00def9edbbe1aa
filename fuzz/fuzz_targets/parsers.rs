//! Feeds one of our parsers, named by `PARSER`: obj, stl, ply, msh, gltf, glb, 3mf, 3mf-parts, svg, step, igs, points
//! (tables and .npy), formula, scene or fastcap. For step and igs, set `WOS_GMSH=none`, so that only our own reading
//! runs.

#![no_main]

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use wos::{Boundary, Mesh, Scene, Value};

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("PARSER names a parser"));

/// Checksums stop most changes to a package. This packs its parts, which the input has between zeros.
fn package(bytes: &[u8]) -> Vec<u8> {
    let names = ["3D/3dmodel.model", "Metadata/Slic3r_PE_model.config", "Metadata/model_settings.config", "3D/o.model"];
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, part) in names.into_iter().zip(bytes.split(|&byte| byte == 0)).filter(|(_, part)| !part.is_empty()) {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(part).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Holes are closed only where walls reflect.
    let condition = |value| if bytes.len() % 2 == 0 { Boundary::dirichlet(value) } else { Boundary::robin(1.0, value) };
    let build = |mesh, value| Scene::builder(mesh).allow_open(true).boundary(condition(value));
    let text = String::from_utf8_lossy(bytes);
    let _ = match &**PARSER {
        "points" => [2, 3]
            .map(|dimension| wos::internal::read_points("p".as_ref(), bytes, dimension).map(drop))
            .into_iter()
            .collect(),
        "formula" => Value::formula(&text).and_then(|value| {
            let mesh = Mesh::from_segments(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[[0, 1], [1, 2], [2, 0]])?;
            build(mesh, value.clone()).source(value).build().map(drop)
        }),
        // A scene names files, so only plain names are let through, which stay within the fixtures.
        "scene" | "fastcap" if text.contains(['/', '\\', ':']) || text.contains("..") => Ok(()),
        "scene" => {
            Scene::from_toml(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/fuzzed.toml"), &text).map(drop)
        }
        "fastcap" => {
            let folder = std::env::temp_dir().join(format!("wos-fuzz-{}", std::process::id()));
            std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(folder.join("a.lst"), bytes)).unwrap();
            Scene::load_fastcap(folder.join("a.lst")).map(drop)
        }
        "3mf-parts" => {
            Mesh::from_bytes("a.3mf", &package(bytes)).and_then(|mesh| build(mesh, 1.0.into()).build()).map(drop)
        }
        format => {
            Mesh::from_bytes(format!("a.{format}"), bytes).and_then(|mesh| build(mesh, 1.0.into()).build()).map(drop)
        }
    };
});
