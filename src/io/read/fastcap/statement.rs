//! One line of a FastCap or FasterCap file.

use glam::DVec3;

use crate::error::{Result, bad, require};
use crate::geometry::mesh::is_usable;
use crate::io::read::text::{excerpt, number};

pub enum Statement<'a> {
    /// `Q`, `T` or `S`. The reference point counts only on a dielectric.
    Panel { conductor: &'a str, corners: Vec<DVec3>, reference: Option<DVec3> },
    /// `C`, `D` or `B`.
    Surface(Placement<'a>),
    /// `N`
    Rename { old: &'a str, new: &'a str },
    /// `G`
    Group(&'a str),
}

/// The panels of another file.
pub struct Placement<'a> {
    pub file: &'a str,
    pub is_conductor: bool,
    /// On the side of the reference point, and on the other. Without such a point they are the same.
    pub permittivities: [f64; 2],
    pub reference: Option<DVec3>,
    pub offset: DVec3,
    /// Whether the next file's conductors are joined to those of this one that have their names.
    pub is_chained: bool,
}

/// A line may end in a comment.
pub fn words(line: &str) -> Vec<&str> {
    let is_comment = |word: &str| word.starts_with(['*', '%', '#']);
    line.split_whitespace().take_while(|word| !is_comment(word)).collect()
}

/// Whether a line that begins with this word is meant as a statement.
pub fn is_statement(word: &str) -> bool {
    word.len() == 1 && word.starts_with(|letter: char| letter.is_ascii_alphabetic())
}

fn points(words: &[&str], dimension: usize) -> Result<Vec<DVec3>> {
    let point = |words: &[&str]| {
        let mut point = DVec3::ZERO;
        for (axis, word) in words.iter().enumerate() {
            point[axis] = number(word)?;
        }
        require!(is_usable(point), "a coordinate must be a finite number below 1e100");
        Ok(point)
    };
    words.chunks(dimension).map(point).collect()
}

fn permittivity(word: &str) -> Result<f64> {
    require!(!word.contains('j'), "`{}` is complex, and only real permittivities are solved", excerpt(word));
    let value = number(word)?;
    require!(value > 0.0 && value.is_finite(), "a permittivity must be a finite number above 0, and this is {value}");
    Ok(value)
}

fn panel<'a>(words: &[&'a str], corners: usize, dimension: usize) -> Result<Statement<'a>> {
    let due = corners * dimension;
    let count = words.len().saturating_sub(1);
    require!(
        count == due || count == due + dimension,
        "this panel needs a name and {due} coordinates, and may have a reference point; it has {count} numbers"
    );
    let mut points = points(&words[1..], dimension)?;
    let reference = points.get(corners).copied();
    points.truncate(corners);
    Ok(Statement::Panel { conductor: words[0], corners: points, reference })
}

/// Also gives its dimension.
fn placement<'a>(words: &[&'a str], is_conductor: bool, has_sides: bool) -> Result<(Statement<'a>, usize)> {
    let is_sign = |word: &str| word.chars().all(|sign| sign == '+' || sign == '-');
    let signs = words.iter().rev().take_while(|word| is_sign(word)).count();
    let (words, signs) = words.split_at(words.len() - signs);
    let signs = signs.concat();
    let (sides, form) = match has_sides {
        true => (2, "a file, two permittivities, an offset and a reference point"),
        false => (1, "a file, a permittivity and an offset"),
    };
    let dimension = (2..=3).find(|dimension| words.len() == 1 + sides * (1 + dimension));
    let dimension = dimension.ok_or_else(|| bad!("this line needs {form}"))?;
    require!(has_sides || !signs.contains('-'), "only a line with a reference point may end in `-`");
    let outer = permittivity(words[1])?;
    let inner = permittivity(words[sides])?;
    let points = points(&words[1 + sides..], dimension)?;
    let placement = Placement {
        file: words[0],
        is_conductor,
        permittivities: if signs.contains('-') { [inner, outer] } else { [outer, inner] },
        reference: points.get(1).copied(),
        offset: points[0],
        is_chained: is_conductor && signs.contains('+'),
    };
    Ok((Statement::Surface(placement), dimension))
}

impl<'a> Statement<'a> {
    /// From the first word of a line and the others. Also gives the dimension that it is for, if it tells.
    pub fn read(letter: &str, words: &[&'a str]) -> Result<(Self, Option<usize>)> {
        let placed = |(statement, dimension)| (statement, Some(dimension));
        match (letter.to_ascii_uppercase().as_str(), words) {
            ("Q", _) => Ok((panel(words, 4, 3)?, Some(3))),
            ("T", _) => Ok((panel(words, 3, 3)?, Some(3))),
            ("S", _) => Ok((panel(words, 2, 2)?, Some(2))),
            ("C", _) => placement(words, true, false).map(placed),
            ("D", _) => placement(words, false, true).map(placed),
            ("B", _) => placement(words, true, true).map(placed),
            ("N", &[old, new]) => Ok((Self::Rename { old, new }, None)),
            ("N", _) => Err(bad!("`N` needs a conductor's name and its new name")),
            ("G", &[name]) => Ok((Self::Group(name), None)),
            ("G", _) => Err(bad!("`G` needs one name")),
            _ => Err(bad!("`{}` begins no FastCap statement; those are Q, T, S, N, C, D, B and G", excerpt(letter))),
        }
    }
}
