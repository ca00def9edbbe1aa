//! Feeds one of our parsers, named by `PARSER`: obj, stl, ply, msh, gltf, glb, 3mf, svg, points (tables and .npy),
//! formula or scene.

#![no_main]

use std::sync::LazyLock;

use wos::{Boundary, Mesh, Scene, Value};

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("PARSER names a parser"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let build = |mesh, value| Scene::builder(mesh).allow_open(true).boundary(Boundary::dirichlet(value));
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
        "scene" if text.contains(['/', '\\', ':']) || text.contains("..") => Ok(()),
        "scene" => {
            Scene::from_toml(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/fuzzed.toml"), &text).map(drop)
        }
        format => {
            Mesh::from_bytes(format!("a.{format}"), bytes).and_then(|mesh| build(mesh, 1.0.into()).build()).map(drop)
        }
    };
});
