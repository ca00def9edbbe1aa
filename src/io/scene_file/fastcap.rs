//! FastCap's files as a scene: conductors in open space, with lengths in metres.

use super::values::Assets;
use crate::error::Result;
use crate::io::read::fastcap;
use crate::pde::boundary::Boundary;
use crate::pde::material::Material;
use crate::pde::spec::Domain;
use crate::scene::builder::SceneBuilder;
use crate::scene::handle::Scene;

/// The kind of asset that such files are. A scene that has any is made of them alone.
pub const FASTCAP: &str = "fastcap";

/// The first conductor is at 1 V, and the others at 0.
pub fn describe_fastcap(path: &str, assets: &mut Assets) -> Result<SceneBuilder> {
    let (mesh, conductors) = fastcap::read(path, &mut |name| Ok(assets.fetch(path, FASTCAP, name)?.to_vec()))?;
    let mut permittivities: Vec<f64> = mesh.panels.iter().flat_map(|panel| panel.permittivities).collect();
    permittivities.sort_by(f64::total_cmp);
    permittivities.dedup();
    let mut builder = Scene::builder(mesh).domain(Domain::Exterior);
    builder.spec.place = path.into();
    for (number, name) in conductors.iter().enumerate() {
        let entry = Boundary::dirichlet(f64::from(number == 0)).only_group(name);
        builder = builder.boundary(Boundary { place: path.into(), ..entry });
    }
    for permittivity in permittivities {
        let material = Material::new(permittivity).named(&format!("permittivity {permittivity}"));
        builder = builder.material(Material { is_dielectric: true, place: path.into(), ..material });
    }
    Ok(builder)
}
