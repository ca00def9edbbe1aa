//! Which elements meet where. A *joint* is an edge in 3D and a vertex in 2D.

use rayon::prelude::*;

/// One element's use of a joint.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Use {
    /// The edge's vertices in rising order, or the vertex twice.
    pub joint: [u32; 2],
    pub element: u32,
    /// Neighbours that face the same way use their joint in opposite senses.
    pub forward: bool,
}

pub struct Joints(Vec<Use>);

impl Joints {
    /// Takes the elements with their numbers.
    pub fn new(elements: impl Iterator<Item = (usize, [u32; 3])>, dimension: usize) -> Self {
        let mut uses = Vec::new();
        for (number, [a, b, c]) in elements {
            let element = number as u32;
            if dimension == 3 {
                uses.extend([(a, b), (b, c), (c, a)].map(|(from, to)| Use {
                    joint: [from.min(to), from.max(to)],
                    element,
                    forward: from < to,
                }));
            } else {
                uses.extend([(a, false), (b, true)].map(|(end, forward)| Use { joint: [end, end], element, forward }));
            }
        }
        uses.par_sort_unstable();
        Self(uses)
    }

    /// The uses of each joint.
    pub fn iter(&self) -> impl Iterator<Item = &[Use]> {
        self.0.chunk_by(|a, b| a.joint == b.joint)
    }

    /// The joints at which an odd number of elements meet.
    pub fn open(&self) -> impl Iterator<Item = &[Use]> {
        self.iter().filter(|uses| uses.len() % 2 == 1)
    }

    /// The joints that consistent orientation does not cancel, each with its net number of forward uses.
    pub fn rim(&self, flipped: &[bool]) -> Vec<([u32; 2], i32)> {
        let net =
            |uses: &[Use]| uses.iter().map(|u| if u.forward != flipped[u.element as usize] { 1 } else { -1 }).sum();
        self.iter().map(|uses| (uses[0].joint, net(uses))).filter(|&(_, net)| net != 0).collect()
    }
}

/// The pieces that hang together across joints of exactly two elements.
pub struct Parts {
    pub part_of: Vec<u32>,
    pub count: usize,
    /// For each element, whether it must be turned to agree with the first of its part.
    pub flipped: Vec<bool>,
}

impl Parts {
    pub fn new(joints: &Joints, elements: usize) -> Self {
        let mut neighbours = vec![[(u32::MAX, false); 3]; elements];
        for uses in joints.iter() {
            let [a, b] = uses else { continue };
            for (from, to) in [(a, b), (b, a)] {
                if let Some(free) = neighbours[from.element as usize].iter_mut().find(|slot| slot.0 == u32::MAX) {
                    *free = (to.element, a.forward == b.forward);
                }
            }
        }
        let mut parts = Self { part_of: vec![u32::MAX; elements], count: 0, flipped: vec![false; elements] };
        for seed in 0..elements {
            if parts.part_of[seed] != u32::MAX {
                continue;
            }
            parts.part_of[seed] = parts.count as u32;
            let mut pending = vec![seed];
            while let Some(element) = pending.pop() {
                for (next, disagrees) in neighbours[element] {
                    if parts.part_of.get(next as usize) == Some(&u32::MAX) {
                        parts.part_of[next as usize] = parts.count as u32;
                        parts.flipped[next as usize] = parts.flipped[element] != disagrees;
                        pending.push(next as usize);
                    }
                }
            }
            parts.count += 1;
        }
        parts
    }
}
