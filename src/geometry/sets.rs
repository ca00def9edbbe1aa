//! Sets of numbers that can be joined. Each is known by its least member.

#[derive(Clone)]
pub struct Sets(Vec<u32>);

impl Sets {
    /// The numbers below `count`, each alone.
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let roots = [self.root(a), self.root(b)];
        self.0[roots[0].max(roots[1]) as usize] = roots[0].min(roots[1]);
    }

    /// The number of each member's set, counting from 0 in the order of their least members, and how many there are.
    pub fn numbered(mut self) -> (Vec<u32>, usize) {
        let mut numbers = Vec::with_capacity(self.0.len());
        let mut count = 0;
        for member in 0..self.0.len() as u32 {
            let root = self.root(member);
            numbers.push(if root == member { count } else { numbers[root as usize] });
            count += u32::from(root == member);
        }
        (numbers, count as usize)
    }
}
