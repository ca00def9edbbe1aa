//! Damaged input gets an error: no panic, no hang, and no large allocation.

use std::path::Path;

use wos::internal::read_points;
use wos::{Control, Mesh, Scene, State, Value};

use crate::common::*;
use crate::formats::{SVG, binary_stl, ply, text_stl};
use crate::{gltf, gmsh, three_mf};

/// Feeds `read` seeded mutations of a sound input. Some must be refused.
fn mutate(sound: &[u8], read: impl Fn(&[u8]) -> bool) {
    let pieces: [&[u8]; 14] = [
        b"-",
        b"0",
        b"nan",
        b"1e308",
        b"4294967295",
        b"\n",
        b" ",
        b"/",
        b"\\",
        b"\"",
        b",",
        b"\xff\xff\xff\xff",
        b"(",
        b"\0",
    ];
    let (mut dice, mut refused) = (Dice(sound.len() as u64), 0);
    assert!(read(sound));
    for _ in 0..1500 {
        let mut bytes = sound.to_vec();
        for _ in 0..=dice.below(3) {
            let start = dice.below(bytes.len() + 1);
            let end = (start + [0, 1, 4, 1000][dice.below(4)]).min(bytes.len());
            let copied = &sound[dice.below(sound.len())..];
            let insert = [pieces[dice.below(pieces.len())], &copied[..copied.len().min(12)], b""][dice.below(3)];
            bytes.splice(start..end, insert.iter().copied());
        }
        refused += usize::from(!read(&bytes));
    }
    assert!(refused > 50);
}

#[test]
fn mutated_meshes_are_built_or_refused() {
    let files = [
        ("a.obj", cube().into()),
        ("a.obj", ell().into()),
        ("a.stl", text_stl()),
        ("a.stl", binary_stl()),
        ("a.ply", ply("ascii")),
        ("a.ply", ply("binary_little_endian")),
        ("a.svg", SVG.into()),
        ("a.gltf", gltf::embedded().to_string().into()),
        ("a.glb", gltf::binary()),
        ("a.3mf", three_mf::of_model(three_mf::pair_model())),
    ];
    mutate(three_mf::pair_model().as_bytes(), |model| Mesh::from_bytes("a.3mf", &three_mf::of_model(model)).is_ok());
    for (name, sound) in files.into_iter().chain(gmsh::FILES.map(|name| ("a.msh", gmsh::bytes(name)))) {
        let build = |mesh| Scene::builder(mesh).allow_open(true).boundary(wos::Boundary::dirichlet(1.0)).build();
        mutate(&sound, |bytes| {
            Mesh::from_bytes(name, bytes)
                .and_then(build)
                .inspect_err(|error| assert!(error.to_string().starts_with(name), "{error}"))
                .is_ok()
        });
    }
}

#[test]
fn mutated_points_formulas_scenes_and_stored_files_are_read_or_refused() {
    let npy =
        [&b"\x93NUMPY\x01\x00\x3c\x00{'descr': '<f8', 'fortran_order': False, 'shape': (2, 3), }\n"[..], &[0; 48]]
            .concat();
    for sound in [&b"Title\nx;y;z;name\n0,5;1;2;\"a\"\n3;4;5;b\n"[..], &npy] {
        mutate(sound, |bytes| read_points(Path::new("p"), bytes, 3).is_ok());
    }
    mutate(b"if(x < 1e-3 && !y, -2^z, atan2(nx, pi)**2)", |bytes| {
        Value::formula(&String::from_utf8_lossy(bytes)).is_ok()
    });
    let folder = Folder::with_scene(
        &square(),
        "[pde];screening=1;point_source=[{at=[0.5,0.5],strength=1}];[[boundary]];robin={coefficient=2,value={front='x',back=[1,2,3]}};[solve];res='8x8'",
    );
    mutate(folder.read("scene.toml").as_bytes(), |bytes| {
        Scene::from_toml(folder.path("s.toml"), &String::from_utf8_lossy(bytes)).is_ok()
    });
    mutate(include_bytes!("../fixtures/v1-cat-siren.safetensors"), |bytes| Control::from_bytes(bytes).is_ok());
    mutate(include_bytes!("../fixtures/v1.state"), |bytes| State::from_bytes(bytes).is_ok());
}

#[test]
fn faults_name_the_file_the_line_and_the_cause() {
    let mut huge_stl = binary_stl();
    huge_stl[80..84].fill(0xff);
    let claims =
        |count: &str| String::from_utf8(ply("ascii")).unwrap().replace("vertex 8", &format!("vertex {count}")).into();
    let files: [(&str, Vec<u8>, &str); 11] = [
        ("a.obj", (cube() + "f 1 2 99\n").into(), "a.obj:15: it names vertex 99"),
        ("a.obj", cube().replace("v 1 1 1", "v 1 1 l").into(), "a.obj:8: `l` is not a number"),
        ("a.obj", cube().replace("v 1 1 1", "v 1 1").into(), "a.obj:8: this vertex has 2"),
        ("a.obj", b"# nothing\n".into(), "no triangles"),
        ("a.stl", huge_stl, "claims 4294967295 triangles"),
        ("a.stl", text_stl()[..158].into(), "in the middle of a facet"),
        ("a.ply", claims("40000000"), "more than the file can hold"),
        ("a.ply", claims("4000000000"), "a.ply:3: the count"),
        ("a.svg", SVG.replace("h20", "a2,2,0,0,0,2e300.5-1").into(), "a.svg:2: `d` holds 2e300"),
        ("a.svg", SVG.replace("r=\"2", "r=\"3e38").into(), "a.svg:2: `r` holds"),
        ("a.svg", "<g>".repeat(100_000).into(), "nested"),
    ];
    for (name, bytes, hint) in files {
        let message = Mesh::from_bytes(name, &bytes).unwrap_err().to_string();
        assert!(message.contains(hint), "{message}");
    }
}
