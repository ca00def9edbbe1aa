//! One coordinate of a walk, within one box. It moves from the middle of an interval to one of its ends, again and
//! again, and always has its next move drawn.

use super::exit_time::EARLIEST;
use super::face::{Face, Side};
use super::interval::{EXIT_TIMES, distance_at, normal};
use super::stack::{KnownStacks, Layer, Stack, StackId};
use super::wiring::MARGIN;
use crate::math::random::{Key, Stream};

/// A move across layers must be this many times as long as a plain one would be, to pay for itself.
const LEAST_GAIN: f64 = 2.5;
/// The sign and the exponent of an `f64`.
const POWER_OF_TWO: u64 = 0xfff << 52;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum End {
    /// The side of the box.
    #[default]
    Open,
    Conductor(u32),
    Mirror,
}

/// A contact, or an end.
#[derive(Clone, Copy)]
struct Node {
    at: f64,
    /// The chance that a short move from it goes up.
    upward: f64,
}

#[derive(Default)]
enum MoveKind {
    /// It stays where it is.
    #[default]
    Rest,
    /// Between two mirrors, with nothing else between them. It never ends.
    Folded,
    Plain {
        upward: f64,
    },
    AcrossLayers(StackId),
}

#[derive(Default)]
pub struct Line {
    /// In rising order, from one end to the other.
    nodes: Vec<Node>,
    /// The sums of the hashes of the first so many nodes. Empty until that is needed.
    hashes: Vec<u64>,
    limits: [f64; 2],
    ends: [End; 2],
    /// Where its move begins, and the last node that is not above that.
    at: f64,
    node: usize,
    kind: MoveKind,
    length: f64,
    goal: f64,
    departure: f64,
    pub arrival: f64,
}

impl Line {
    /// Starts to gather the faces between two limits.
    pub fn reset(&mut self, at: f64, limits: [f64; 2]) {
        self.nodes.clear();
        self.hashes.clear();
        self.limits = limits;
        self.ends = [End::Open; 2];
        self.at = at;
    }

    pub fn add(&mut self, face: &Face) {
        let at = face.level();
        let end = usize::from(at > self.at);
        let wall = match [face.sides[1 - end], face.sides[end]] {
            [Side::Dielectric(_), Side::Conductor(entry)] => End::Conductor(entry),
            [Side::Dielectric(_), Side::Insulation] => End::Mirror,
            _ => {
                if let [Side::Dielectric(below), Side::Dielectric(above)] = face.sides {
                    self.nodes.push(Node { at, upward: above / (below + above) });
                }
                return;
            }
        };
        if (self.limits[0]..=self.limits[1]).contains(&at) {
            self.limits[end] = at;
            self.ends[end] = wall;
        }
    }

    /// Once all faces are added.
    pub fn close(&mut self) {
        let [low, high] = self.limits;
        self.nodes.retain(|node| low < node.at && node.at < high);
        self.nodes.sort_unstable_by(|a, b| a.at.total_cmp(&b.at));
        self.nodes.insert(0, Node { at: low, upward: 1.0 });
        self.nodes.push(Node { at: high, upward: 0.0 });
        self.node = 0;
    }

    /// Puts it at rest at the time 0.
    pub fn start(&mut self, at: f64) {
        self.go_to(at);
        self.kind = MoveKind::Rest;
        self.departure = 0.0;
        self.arrival = f64::INFINITY;
    }

    fn go_to(&mut self, at: f64) {
        self.at = at;
        while self.node > 0 && self.nodes[self.node].at > at {
            self.node -= 1;
        }
        while self.nodes.get(self.node + 1).is_some_and(|next| next.at <= at) {
            self.node += 1;
        }
    }

    /// To the nearer end that is no mirror.
    pub fn distance_to_exit(&self) -> f64 {
        let exits = self.limits.iter().zip(self.ends).filter(|&(_, end)| end != End::Mirror);
        exits.map(|(limit, _)| (limit - self.at).abs()).fold(f64::INFINITY, f64::min)
    }

    /// The levels of the next nodes below and above, other than one that it is on.
    pub fn neighbours(&self) -> [f64; 2] {
        let is_on_node = self.nodes[self.node].at == self.at;
        let below = self.node.checked_sub(usize::from(is_on_node)).map(|node| self.nodes[node].at);
        [below.unwrap_or(f64::NEG_INFINITY), self.nodes.get(self.node + 1).map_or(f64::INFINITY, |node| node.at)]
    }

    /// The half-width of a move across layers from its node, up to `most`. It may reach across one mirror. So that
    /// stacks recur, it ends on a wall or is a power of two.
    fn length_across(&self, most: f64) -> f64 {
        let distances = [self.at - self.limits[0], self.limits[1] - self.at];
        let nearer = usize::from(distances[1] < distances[0]);
        let end = if self.ends[nearer] == End::Mirror { 1 - nearer } else { nearer };
        if self.ends[end] != End::Open && distances[end] <= most {
            return distances[end];
        }
        f64::from_bits(distances[end].min(most).to_bits() & POWER_OF_TWO)
    }

    /// The layers within a distance of its node, scaled by that, and how many of them are below the node.
    fn layers_within(&self, length: f64) -> (Vec<Layer>, usize) {
        let inner = &self.nodes[1..self.nodes.len() - 1];
        let mirrors = (0..2).filter(|&end| self.ends[end] == End::Mirror).map(|end| self.limits[end]);
        let images =
            |mirror: f64| inner.iter().map(move |own| Node { at: 2.0 * mirror - own.at, upward: 1.0 - own.upward });
        let mut nodes: Vec<Node> = inner.iter().copied().chain(mirrors.flat_map(images)).collect();
        nodes.retain(|node| (node.at - self.at).abs() < length && node.at != self.at);
        let is_on_mirror = self.limits.contains(&self.at);
        nodes.push(Node { at: self.at, upward: if is_on_mirror { 0.5 } else { self.nodes[self.node].upward } });
        nodes.sort_by(|a, b| a.at.total_cmp(&b.at));
        let mut layers = Vec::with_capacity(nodes.len() + 1);
        let mut bottom = -1.0;
        let mut permittivity = 1.0;
        for node in &nodes {
            let top = (node.at - self.at) / length;
            layers.push(Layer { thickness: top - bottom, permittivity });
            bottom = top;
            permittivity *= node.upward / (1.0 - node.upward);
        }
        layers.push(Layer { thickness: 1.0 - bottom, permittivity });
        (layers, nodes.partition_point(|node| node.at <= self.at))
    }

    fn stack_within(&mut self, length: f64, stacks: &mut KnownStacks) -> Option<StackId> {
        if self.hashes.is_empty() {
            self.hashes.push(0);
            for node in &self.nodes {
                let hash = Key(node.at.to_bits() ^ node.upward.to_bits().rotate_left(u32::BITS)).child(0).0;
                self.hashes.push(self.hashes[self.hashes.len() - 1].wrapping_add(hash));
            }
        }
        let first = self.nodes.partition_point(|node| self.at - node.at >= length);
        let end = self.nodes.partition_point(|node| node.at - self.at < length);
        let key =
            Key(self.hashes[end].wrapping_sub(self.hashes[first])).child(self.at.to_bits()).child(length.to_bits());
        stacks.find(key.0, || {
            let (layers, below) = self.layers_within(length);
            Stack::new(&layers, below)
        })
    }

    /// A place that lies beyond a mirror stands for its image.
    fn folded(&self, at: f64) -> f64 {
        let [low, high] = self.limits;
        (2.0 * at.clamp(low, high) - at).clamp(low, high)
    }

    /// Draws its next move, which is at most `most` long if it crosses layers.
    pub fn depart(&mut self, most: f64, stacks: &mut KnownStacks, random: &mut Stream) {
        if self.ends == [End::Mirror; 2] && self.nodes.len() == 2 {
            self.kind = MoveKind::Folded;
            return;
        }
        let [below, above] = self.neighbours();
        let node = self.nodes[self.node];
        self.length = (self.at - below).min(above - self.at);
        if node.at == self.at
            && let length = self.length_across(most)
            && length > LEAST_GAIN * self.length
            && let Some(stack) = self.stack_within(length, stacks)
        {
            let (is_upward, time) = stacks[stack].exit(random);
            let end = usize::from(is_upward);
            let reaches_end = length == (self.limits[end] - self.at).abs();
            self.length = length;
            self.goal = if reaches_end {
                self.limits[end]
            } else {
                self.folded(self.at + if is_upward { length } else { -length })
            };
            self.arrival = self.departure + length * length * time;
            self.kind = MoveKind::AcrossLayers(stack);
            return;
        }
        let upward = if node.at == self.at { node.upward } else { 0.5 };
        self.goal = match random.fine_uniform() < upward {
            true if self.length < above - self.at => (self.at + self.length).min(above),
            true => above,
            false if self.length < self.at - below => (self.at - self.length).max(below),
            false => below,
        };
        self.arrival = self.departure + self.length * self.length * EXIT_TIMES.draw(random.fine_uniform());
        self.kind = MoveKind::Plain { upward };
    }

    /// Completes its move. Gives the end that it has left by, if it has.
    pub fn arrive(&mut self) -> Option<End> {
        self.go_to(self.goal);
        self.departure = self.arrival;
        self.kind = MoveKind::Rest;
        self.exit()
    }

    /// The end that it is at, unless that is a mirror.
    pub fn exit(&self) -> Option<End> {
        let reached = (0..2).find(|&end| self.at == self.limits[end]);
        reached.map(|end| self.ends[end]).filter(|&end| end != End::Mirror)
    }

    /// So early in a move across layers, its modes are too few. But then it could not have ended either, so that
    /// shorter moves can take its place.
    fn redraw_if_early(&mut self, time: f64, stacks: &mut KnownStacks, random: &mut Stream) {
        let longest = |line: &Self| ((time - line.departure) / EARLIEST).sqrt();
        if !matches!(self.kind, MoveKind::AcrossLayers(_)) || self.length <= longest(self) {
            return;
        }
        loop {
            self.depart(longest(self), stacks, random);
            if self.arrival > time {
                return;
            }
            self.arrive();
            if self.exit().is_some() {
                return;
            }
        }
    }

    /// Where it is at a time before its arrival. That is never on a wall.
    pub fn place_at(&mut self, time: f64, stacks: &mut KnownStacks, random: &mut Stream) -> f64 {
        self.redraw_if_early(time, stacks, random);
        let elapsed = time - self.departure;
        let [low, high] = self.limits;
        let place = match &self.kind {
            MoveKind::Rest => self.at,
            MoveKind::Folded => {
                let unfolded = self.at - low + elapsed.sqrt() * normal(random);
                high - (unfolded.rem_euclid(2.0 * (high - low)) - (high - low)).abs()
            }
            MoveKind::Plain { upward } => {
                let distance = self.length * distance_at(elapsed / (self.length * self.length), random);
                if random.fine_uniform() < *upward { self.at + distance } else { self.at - distance }
            }
            MoveKind::AcrossLayers(stack) => self
                .folded(self.at + self.length * stacks[*stack].place_at(elapsed / (self.length * self.length), random)),
        };
        let margin = |end: usize| if self.ends[end] == End::Open { 0.0 } else { MARGIN };
        place.max(low + margin(0)).min(high - margin(1))
    }
}
