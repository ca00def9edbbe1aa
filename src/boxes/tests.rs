//! Each kind of step against its law. The laws come from finite volumes, which share no formula with the steps.

use std::f64::consts::{FRAC_PI_2, PI};

use glam::{DVec2, DVec3};

use super::edges::Edge;
use super::face::{Face, Side, across};
use super::line::End;
use super::rectangles::rectangles;
use super::stack::{Layer, Stack, Stacks};
use super::step::{Stepper, leave_edge};
use super::wiring::{MARGIN, Wiring};
use crate::math::random::{Key, Stream};

const DRAWS: usize = 200_000;

/// The z-score of a χ² test. `draw` gives the number of a bin.
fn chi_squared_z(chances: &[f64], mut draw: impl FnMut(&mut Stream) -> usize) -> f64 {
    let mut counts = vec![0.0; chances.len()];
    (0..DRAWS as u64).for_each(|number| counts[draw(&mut Stream::new(Key(7).child(number)))] += 1.0);
    assert!((chances.iter().sum::<f64>() - 1.0).abs() < 1e-3, "{chances:?}");
    let terms = counts.iter().zip(chances).map(|(count, chance)| {
        let expected = chance * DRAWS as f64;
        (count - expected).powi(2) / expected.max(1.0)
    });
    let freedom = (chances.iter().filter(|&&chance| chance > 0.0).count() - 1) as f64;
    (terms.sum::<f64>() - freedom) / (2.0 * freedom).sqrt()
}

/// A motion on a line from 0 to 1, as the masses of equal cells.
struct Diffusion {
    permittivities: Vec<f64>,
    masses: Vec<f64>,
    is_mirror: [bool; 2],
}

const CELLS: usize = 160;
const TIME_STEP: f64 = 0.2 / (CELLS * CELLS) as f64;
/// Cells in a bin.
const BIN: usize = 20;
const BINS: usize = CELLS / BIN;

impl Diffusion {
    /// It starts between two cells.
    fn new(start: f64, permittivity: impl Fn(f64) -> f64, is_mirror: [bool; 2]) -> Self {
        let permittivities: Vec<f64> =
            (0..CELLS).map(|cell| permittivity((cell as f64 + 0.5) / CELLS as f64)).collect();
        let above = (start * CELLS as f64).round() as usize;
        let mut masses = vec![0.0; CELLS];
        // The share that makes the mean of a harmonic function its value at the start.
        masses[above] = permittivities[above] / (permittivities[above] + permittivities[above - 1]);
        masses[above - 1] = 1.0 - masses[above];
        Self { permittivities, masses, is_mirror }
    }

    /// Gives what has left by each end.
    fn advance(&mut self) -> [f64; 2] {
        let rate = TIME_STEP * (CELLS * CELLS) as f64;
        let values: Vec<f64> = self.masses.iter().zip(&self.permittivities).map(|(mass, own)| mass / own).collect();
        let lost = [0, 1].map(|end| if self.is_mirror[end] { 0.0 } else { rate * self.masses[end * (CELLS - 1)] });
        for cell in 1..CELLS {
            let [below, above] = [self.permittivities[cell - 1], self.permittivities[cell]];
            let flow = rate * below * above / (below + above) * (values[cell - 1] - values[cell]);
            self.masses[cell - 1] -= flow;
            self.masses[cell] += flow;
        }
        self.masses[0] -= lost[0];
        self.masses[CELLS - 1] -= lost[1];
        lost
    }

    fn bins(&self) -> [f64; BINS] {
        std::array::from_fn(|bin| self.masses[bin * BIN..][..BIN].iter().sum())
    }
}

/// By axis, end, and the bins of the two other axes: the chance of leaving the unit cube there.
fn exit_chances(mut lines: [Diffusion; 3]) -> Vec<f64> {
    let mut chances = vec![0.0; 6 * BINS * BINS];
    while lines.iter().map(|line| line.masses.iter().sum::<f64>()).product::<f64>() > 1e-5 {
        let bins = lines.each_ref().map(Diffusion::bins);
        let lost = lines.each_mut().map(Diffusion::advance);
        for (side, chances) in chances.chunks_mut(BINS * BINS).enumerate() {
            let [first, second] = across(side / 2).map(|axis| bins[axis]);
            for (bin, chance) in chances.iter_mut().enumerate() {
                *chance += lost[side / 2][side % 2] * first[bin / BINS] * second[bin % BINS];
            }
        }
    }
    chances
}

fn exit_bin(point: DVec3) -> usize {
    let gaps = point.min(1.0 - point);
    let axis = gaps.min_position();
    assert!(gaps[axis].abs() <= MARGIN, "{point}");
    let [first, second] = across(axis).map(|other| (point[other] * BINS as f64) as usize);
    ((2 * axis + usize::from(point[axis] > 0.5)) * BINS + first) * BINS + second
}

/// It reaches far beyond the unit cube.
fn plane(axis: usize, level: f64, sides: [Side; 2]) -> Face {
    let mut bounds = [DVec3::splat(-5.0), DVec3::splat(5.0)];
    bounds.iter_mut().for_each(|corner| corner[axis] = level);
    Face { axis, bounds, sides }
}

/// Layers of unlike thickness, some of them one cell thin.
fn layered(height: f64) -> f64 {
    let cell = (height * CELLS as f64) as usize;
    [3.9, 7.0, 2.5, 22.0, 4.2][(cell / 13 + cell / 7 + usize::from(cell % 40 == 3)) % 5]
}

fn contacts(axis: usize, permittivity: impl Fn(f64) -> f64) -> Vec<Face> {
    let contact = |cell: usize| {
        let sides = [-0.5, 0.5].map(|offset| Side::Dielectric(permittivity((cell as f64 + offset) / CELLS as f64)));
        (sides[0] != sides[1]).then(|| plane(axis, cell as f64 / CELLS as f64, sides))
    };
    (1..CELLS).filter_map(contact).collect()
}

const UNIT_CUBE: [DVec3; 2] = [DVec3::ZERO, DVec3::ONE];
const AIR: Side = Side::Dielectric(1.0);

/// The z-score of steps from a point of the unit cube, against the law for these layers along z and these mirrors.
fn score_of_crossing(mut stepper: Stepper, start: DVec3, along_z: fn(f64) -> f64, mirrors: [[bool; 2]; 3]) -> f64 {
    let law = |axis: usize| Diffusion::new(start[axis], if axis == 2 { along_z } else { |_| 1.0 }, mirrors[axis]);
    chi_squared_z(&exit_chances([0, 1, 2].map(law)), |random| exit_bin(stepper.cross(start, UNIT_CUBE, random).0))
}

#[test]
fn a_step_leaves_its_box_by_the_harmonic_measure() {
    let start = DVec3::new(0.3, 0.55, 0.45);
    let no_mirrors = [[false; 2]; 3];
    let floor = plane(2, 0.0, [Side::Conductor(0), AIR]);
    let mirror = |axis: usize, end: usize| {
        plane(axis, end as f64, if end == 0 { [Side::Insulation, AIR] } else { [AIR, Side::Insulation] })
    };
    let walls = vec![floor, mirror(2, 1), mirror(0, 0), mirror(0, 1)];
    let [empty, stacked, walled] = [Vec::new(), contacts(2, layered), [contacts(2, layered), walls].concat()]
        .map(|faces| Wiring::new(faces, false));
    let stacks = Stacks::default();
    let stepper = |wiring| Stepper::new(wiring, Some(&stacks));
    let scores = [
        score_of_crossing(stepper(&empty), start, |_| 1.0, no_mirrors),
        score_of_crossing(stepper(&stacked), start, layered, no_mirrors),
        // One contact at a time.
        score_of_crossing(Stepper::new(&stacked, None), start, layered, no_mirrors),
        // Near a side, most moves across layers are cut short early.
        score_of_crossing(stepper(&stacked), start.with_x(0.1), layered, no_mirrors),
        score_of_crossing(stepper(&walled), start.with_z(0.8), layered, [[true; 2], [false; 2], [false, true]]),
    ];
    assert!(scores.iter().all(|score| score.abs() < 4.0), "{scores:?}");
    assert!(score_of_crossing(stepper(&empty), start, layered, no_mirrors) > 20.0);
}

#[test]
fn a_stack_gives_the_times_and_the_places_of_its_motion() {
    let cell = |cell: usize| Layer {
        thickness: 2.0 / CELLS as f64,
        permittivity: layered((cell as f64 + 0.5) / CELLS as f64),
    };
    let stack = Stack::new(&(0..CELLS).map(cell).collect::<Vec<_>>(), CELLS / 2).unwrap();
    // Its interval is twice as long, and so its times are four times those of the law.
    let period = 0.2;
    let mut law = Diffusion::new(0.5, layered, [false; 2]);
    let mut chances = [0.0; 2 * 40];
    for (number, chances) in chances.chunks_mut(2).enumerate() {
        for _ in 0..(period / 4.0 / TIME_STEP).round() as usize {
            chances.iter_mut().zip(law.advance()).for_each(|(chance, lost)| *chance += lost);
        }
        if [0, 4].contains(&number) {
            let left: f64 = law.masses.iter().sum();
            let places: Vec<f64> = law.masses.chunks(4).map(|own| own.iter().sum::<f64>() / left).collect();
            let place = |random: &mut Stream| stack.place_at(period * (number + 1) as f64, random);
            let score = chi_squared_z(&places, |random| ((place(random) + 1.0) * 0.5 * places.len() as f64) as usize);
            assert!(score.abs() < 4.0, "{number}: {score}");
        }
    }
    while law.masses.iter().sum::<f64>() > 1e-5 {
        chances[2 * 39..].iter_mut().zip(law.advance()).for_each(|(chance, lost)| *chance += lost);
    }
    let exit = |random: &mut Stream| {
        let (is_upward, time) = stack.exit(random);
        2 * ((time / period) as usize).min(39) + usize::from(is_upward)
    };
    let score = chi_squared_z(&chances, exit);
    assert!(score.abs() < 4.0, "{score}");
}

/// Across a strip of height 1, the density of the place where a walk from one side reaches the other is `π/4·sech²`.
#[test]
fn a_step_off_a_conductor_spreads_as_across_a_strip() {
    let floor = plane(2, 0.0, [Side::Conductor(0), AIR]);
    let wiring = Wiring::new(vec![floor], false);
    let start = DVec3::new(0.5, 0.4, MARGIN);
    let mut stepper = Stepper::new(&wiring, None);
    stepper.enter(start, [DVec3::NEG_Z, DVec3::ONE]);
    let mut score_at = |stretch: f64| {
        chi_squared_z(&[1.0 / 32.0; 32], |random| {
            let ((place, end), height) = stepper.rise(&floor, start, random);
            assert_eq!((place.z, end, height), (0.1, End::Open, 0.1));
            (16.0 * (1.0 + (FRAC_PI_2 * stretch * (place.x - start.x) / height).tanh())) as usize
        })
    };
    assert!(score_at(1.0).abs() < 4.0 && score_at(1.03) > 4.0);
}

#[test]
fn a_step_off_an_edge_weighs_each_quadrant_by_its_permittivity() {
    let quadrants = [Side::Dielectric(1.0), Side::Dielectric(7.0), Side::Insulation, Side::Dielectric(2.0)];
    let edge = Edge { axis: 1, bounds: [DVec3::NEG_Y, DVec3::Y], quadrants, nearness: 0.0 };
    let chances: Vec<f64> = (0..64).map(|bin| [0.1, 0.7, 0.0, 0.2][bin / 16] / 16.0).collect();
    let score = chi_squared_z(&chances, |random| {
        let point = leave_edge(&edge, DVec3::ZERO, 1.0, random);
        4 * (point.x.atan2(point.z).rem_euclid(2.0 * PI) * 8.0 / PI) as usize + (2.0 * (point.y + 1.0)) as usize
    });
    assert!(score.abs() < 4.0, "{score}");
}

#[test]
fn rectangles_cover_just_what_their_triangles_do() {
    const SIDE: usize = 9;
    let corner = |x: usize, y: usize| DVec2::new((x * x) as f64, y as f64);
    for seed in 0..50 {
        let mut random = Stream::new(Key(seed));
        let cells: Vec<[usize; 2]> =
            (0..SIDE * SIDE).filter(|_| random.below(3) > 0).map(|at| [at % SIDE, at / SIDE]).collect();
        let halves = |&[x, y]: &[usize; 2]| {
            [
                [corner(x, y), corner(x + 1, y), corner(x + 1, y + 1)],
                [corner(x, y), corner(x + 1, y + 1), corner(x, y + 1)],
            ]
        };
        let triangles: Vec<[DVec2; 3]> = cells.iter().flat_map(halves).collect();
        let found = rectangles(&triangles).unwrap();
        for (x, y) in (0..SIDE * SIDE).map(|at| (at % SIDE, at / SIDE)) {
            let centre = corner(x, y) + 0.5;
            let over = found.iter().filter(|[min, max]| centre.cmpgt(*min).all() && centre.cmplt(*max).all());
            assert_eq!(over.count(), usize::from(cells.contains(&[x, y])));
        }
        assert!(found.len() < cells.len() && rectangles(&triangles[1..]).is_none());
    }
}
