//! Files as people save them read the same.

use std::path::Path;

use wos::internal::read_points;

use crate::common::*;

fn triangles() -> Vec<[[f64; 3]; 3]> {
    let corners = cube_corners([0.0; 3], 2.0);
    CUBE_FACES
        .iter()
        .flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]])
        .map(|triangle| triangle.map(|i| corners[i]))
        .collect()
}

pub fn text_stl() -> Vec<u8> {
    let facet = |t: &[[f64; 3]; 3]| {
        format!(
            "facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n",
            t.map(|[x, y, z]| format!("vertex {x} {y} {z}\n")).concat()
        )
    };
    let solids = triangles()
        .chunks(6)
        .zip(["left part", "right"])
        .map(|(part, name)| format!("solid {name}\n{}endsolid\n", part.iter().map(facet).collect::<String>()))
        .collect::<String>();
    solids.into()
}

pub fn binary_stl() -> Vec<u8> {
    let record = |t: [[f64; 3]; 3]| {
        [&[0; 12][..], &t.as_flattened().iter().flat_map(|&v| (v as f32).to_le_bytes()).collect::<Vec<_>>(), &[0; 2]]
            .concat()
    };
    [
        format!("{:80}", "solid cube").into(),
        12u32.to_le_bytes().into(),
        triangles().into_iter().flat_map(record).collect::<Vec<u8>>(),
    ]
    .concat()
}

pub fn ply(format: &str) -> Vec<u8> {
    let mut bytes: Vec<u8> = format!(
        "ply\nformat {format} 1.0\nelement vertex 8\nproperty float x\nproperty float y\nproperty float z\nproperty uchar red\n\
         property uchar green\nproperty uchar blue\nelement face 6\nproperty list uchar uchar vertex_indices\nend_header\n"
    )
    .into();
    for corner in cube_corners([0.0; 3], 2.0) {
        let (place, color) = (corner.map(|v| v as f32), corner.map(|v| (127.5 * v) as u8));
        bytes.extend(match format {
            "ascii" => format!("{place:?} {color:?}\n").replace(['[', ']', ','], "").into(),
            "binary_big_endian" => [place.map(f32::to_be_bytes).concat(), color.into()].concat(),
            _ => [place.map(f32::to_le_bytes).concat(), color.into()].concat(),
        });
    }
    for [a, b, c, d] in CUBE_FACES.map(|face| face.map(|i| i as u8)) {
        bytes.extend(if format == "ascii" { format!("4 {a} {b} {c} {d} 0.5\n").into() } else { vec![4, a, b, c, d] });
    }
    bytes
}

pub const SVG: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" width="10mm" height="10mm" viewBox="0 0 100 100">
<g id="plate" transform="translate(10 0) scale(2)"><path d="M0 0 h20 v10 h-20 z"/><circle id="hole" cx="10" cy="5" r="2"/></g></svg>"#;

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect();
    vec![
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.trim_end().into(),
        text.chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ]
}

#[test]
fn every_mesh_format_gives_the_cube() {
    let folder = Folder::empty();
    let continued = cube_at([0.0; 3], 2.0)
        .replace("f -8 ", "f -8 \\\n ")
        .replace("v 2 2 2", "mtllib gone.mtl\nv 2,0 +2. 2e0 1 # last");
    let mut files =
        vec![("a.STL", binary_stl()), ("a.Ply", ply("binary_little_endian")), ("a.ply", ply("binary_big_endian"))];
    for (name, text) in [("a.OBJ", continued.into()), ("a.stl", text_stl()), ("a.ply", ply("ascii"))] {
        files.extend(encodings(std::str::from_utf8(&text).unwrap()).into_iter().map(|bytes| (name, bytes)));
    }
    for (name, bytes) in files {
        folder.write(name, bytes);
        let facts = folder.json(&format!("info {name}"));
        assert!(
            (facts["volume"].as_f64().unwrap() - 8.0).abs() < 1e-9
                && facts["elements"] == 12
                && facts["open_edges"] == 0,
            "{name}"
        );
    }
    folder.write("a.stl", text_stl());
    assert_eq!(folder.json("info a.stl")["groups"], serde_json::json!(["left part", "right"]));
}

#[test]
fn a_concave_face_keeps_its_area() {
    let folder =
        Folder::with_scene("v 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 1 0\nv 0 0 0\nf 1 2 3 4 5 6 7\n", "");
    let facts = folder.json("info mesh.obj");
    assert!((facts["area"].as_f64().unwrap() - 3.0).abs() < 1e-9 && facts["elements"] == 5);
}

#[test]
fn a_drawing_is_in_its_own_units_with_y_up() {
    let folder = Folder::empty();
    folder.write("a.svg", SVG);
    let facts = folder.json("info a.svg");
    assert_eq!(
        (&facts["bounds"], &facts["groups"]),
        (&serde_json::json!([[10.0, 80.0], [50.0, 100.0]]), &serde_json::json!(["hole", "plate"]))
    );
    assert!((facts["volume"].as_f64().unwrap() - (800.0 - 16.0 * std::f64::consts::PI)).abs() < 0.05);
}

#[test]
fn a_scene_and_its_group_names_survive_any_encoding() {
    let (mesh, rest) = (format!("usemtl Wärme\n{}", cube()), "[[boundary]]\ngroup = 'Wärme'\ndirichlet = 'x'");
    let folder = Folder::with_scene(&mesh, rest);
    let (expected, text) = (folder.scene().fingerprint().to_string(), folder.read("scene.toml"));
    for (scene, mesh) in encodings(&text).into_iter().zip(encodings(&mesh).into_iter().rev()) {
        folder.write("scene.toml", scene);
        folder.write("mesh.obj", mesh);
        assert_eq!(folder.scene().fingerprint(), expected);
    }
}

#[test]
fn point_lists_read_the_same_however_they_are_saved() {
    let tables = [
        "x,y,z\n0.5,-1.25,3\n1,2,0.125\n",
        "0.5 -1.25 3\n\n1   2 1.25e-1\n",
        "0,5 -1,25 3\n1 2 0,125\n",
        "0.5, -1.25, 3\n1, 2, 0.125\n",
        "Probe points, run 7\n\nX;Y;Z\n0,5;-1,25;3\n;;\n1;2;0,125\n",
        "name\tz (mm)\ty (mm)\tx (mm)\nHöhe 1\t3\t-1.25\t0.5\nb\t0.125\t2\t1\n",
        "id,\"x\",\"y\",\"z\",note\n1,\"0,5\",\"-1,25\",3,\"a, b\"\n2,1,2,\"0,125\",\n",
        "# x y z\n0.5 -1.25 3\n# a comment\n1 2 0.125\n",
        "id,x,y,z\n,mm,mm,mm\n#1,0.5,-1.25,3\n#2,1,2,0.125\n",
        "sep=;\n0.5;-1.25;3;\n1;2;0.125;\n",
    ];
    for (table, bytes) in tables.iter().flat_map(|table| encodings(table).into_iter().map(move |bytes| (table, bytes)))
    {
        let points = read_points(Path::new("p.CSV"), &bytes, 3).unwrap_or_else(|error| panic!("{table}: {error}")).0;
        assert_eq!(points, [[0.5, -1.25, 3.0], [1.0, 2.0, 0.125]], "{table}");
    }
}

#[test]
fn ambiguous_and_broken_point_lists_say_why() {
    let tables = [
        ("x,y,z\n0,5,1,5,2,5\n", "p.csv:2: it has 6 cells"),
        ("1,0.5,0.5,0.5\n2,0.1,0.1,0.1\n", "could be an index"),
        ("x;y;z\n1,000;2.5;3\n", "thousands"),
        ("x,y\n1,2\n", "no column `z`"),
        ("x,y,z\n1,2,3\n\n1,,3\n", "p.csv:4: y is missing"),
        ("O.5,2,3\n1,2,3\n", "p.csv:1"),
        ("x,y,z\n1,nan,3\n", "finite"),
        ("x,y,z\n#DIV/0!,2,3\n1,2,3\n", "p.csv:2"),
        ("", "no points"),
    ];
    for (table, hint) in tables {
        let message = read_points(Path::new("p.csv"), table.as_bytes(), 3).unwrap_err().to_string();
        assert!(message.contains(hint), "{message}");
    }
}

#[test]
fn images_textures_and_vertex_colours_land_where_they_should() {
    let folder = Folder::with_scene(
        "v 0 0\nv 1 0\nv 1 1\nv 0 1\nvt 1.25 0.75\nvt 0.75 -0.75\nl 1/1 2/1 3/1\nl 3/2 4/2 1/2\n",
        "",
    );
    image::RgbImage::from_raw(2, 2, vec![255, 0, 0, 0, 255, 0, 0, 0, 255, 51, 51, 51])
        .unwrap()
        .save(folder.path("a.png"))
        .unwrap();
    folder.write("a.ply", ply("ascii"));
    let at = |mesh: &str, value: &str, point: [f64; 3]| {
        folder.write("scene.toml", format!("[geometry]\nmesh='{mesh}'\n[[boundary]]\ndirichlet={value}"));
        solve(&folder.scene(), &[point], &plain(4)).u().iter().map(|u| (u * 1e4).round() / 1e4).collect::<Vec<_>>()
    };
    assert_eq!(at("mesh.obj", "{texture='a.png'}", [0.5, 0.0, 0.0]), [1.0, 0.0, 0.0]);
    assert_eq!(at("mesh.obj", "{texture='a.png', gray=true, scale=10}", [0.0, 0.5, 0.0]), [2.0]);
    assert_eq!(at("mesh.obj", "{image='a.png', bounds=[0,0,1,1], filter='nearest'}", [0.4, 0.0, 0.0]), [0.0, 0.0, 1.0]);
    assert_eq!(at("mesh.obj", "{image='a.png', bounds=[0,1,1,0]}", [0.5, 0.0, 0.0]), [0.5, 0.5, 0.0]);
    assert_eq!(at("a.ply", "{vertex_colors=true}", [0.5, 1.0, 2.0]), [0.25, 0.5, 1.0]);
}

#[test]
fn a_written_field_reads_back_as_a_source() {
    let folder = Folder::with_scene(&square(), "[[boundary]];dirichlet='y'");
    folder.run("solve --config scene --res 32 --walks 2048 --method plain --out y.exr", 0);
    folder.write("scene.toml", "[geometry]\nmesh='mesh.obj'\n[pde]\nsource={image='y.exr', bounds=[0,0,1,1], scale=-6}\n[[boundary]]\ndirichlet='y^3'");
    let field = solve(&folder.scene(), &[[0.5, 0.25, 0.0]], &plain(30_000));
    assert!(agrees(field.u(), field.stderr(), &[0.25f64.powi(3)], 5e-4), "{:?}", field.u());
}
