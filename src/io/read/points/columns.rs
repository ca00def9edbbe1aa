//! Which of a table's columns are x, y and z.

use super::header::{AXES, axis_hinted, axis_named, counts_columns};
use super::rows::{TableRow, is_meant_as_number};
use crate::error::{Result, bad, require};

pub fn by_name(titles: &[String], dimension: usize) -> Result<Vec<usize>> {
    let column = |axis: usize| match columns_of(titles, axis, axis_named)[..] {
        [column] => Ok(column),
        [] => Err(bad!("the scene is 3D, but there is no column `z`")),
        _ => Err(bad!("two columns are named `{}`", AXES[axis])),
    };
    (0..dimension).map(column).collect()
}

fn columns_of(titles: &[String], axis: usize, axis_of: fn(&str) -> Option<usize>) -> Vec<usize> {
    (0..titles.len()).filter(|&column| axis_of(&titles[column]) == Some(axis)).collect()
}

/// Without a header that names the axes: the first columns of numbers. `titles` is the row above them, if any.
pub fn by_place(
    data: &[&TableRow],
    titles: &[String],
    dimension: usize,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let names = AXES[..dimension].join(",");
    let first = data[0];
    let has_decimals = |row: &&TableRow| row.cells.iter().all(|cell| cell.contains(['.', ',', 'e']));
    require!(
        !(titles.is_empty() && counts_columns(&first.cells) && data.len() > 1 && data[1..].iter().all(has_decimals)),
        "this row could be a point, or the column numbers that pandas writes. Make the first row a header that names {names}"
    );
    // Data frames leave the title of their index empty.
    let has_index = titles.first().is_some_and(String::is_empty) && titles.len() > dimension;
    let holds_numbers = |&column: &usize| data.iter().any(|row| is_meant_as_number(row.cell(column)));
    let mut columns: Vec<usize> = (usize::from(has_index)..first.cells.len()).filter(holds_numbers).collect();
    let found = columns.len();
    require!(found >= dimension, "a point of this scene needs {dimension} numbers, and this row has {found}");
    columns.truncate(dimension);
    if let Some(hinted) = by_hint(titles, &columns)? {
        return Ok(hinted);
    }
    if found > dimension {
        let is_whole = |row: &&TableRow| row.cell(columns[0]).parse::<i64>().is_ok();
        require!(
            !data.iter().all(is_whole),
            "there are {found} columns of numbers and no header, and the first could be an index, or be cut at a decimal comma. Add a header that names {names}"
        );
        notes.push(format!(
            "the points have no header, so their first {dimension} columns of numbers are taken as {names}"
        ));
    }
    Ok(columns)
}

/// The columns by titles like `pos_y`, where those contradict the `first` columns of numbers.
fn by_hint(titles: &[String], first: &[usize]) -> Result<Option<Vec<usize>>> {
    let hint_at = |&column: &usize| titles.get(column).and_then(|title| axis_hinted(title));
    let hints: Vec<Option<usize>> = first.iter().map(hint_at).collect();
    let is_in_place = hints.iter().enumerate().all(|(axis, hint)| hint.is_none_or(|hint| hint == axis));
    // An outline may lie in the plane of x and z, or of y and z.
    let is_other_plane = matches!(hints[..], [Some(0 | 1), Some(2)]);
    if is_in_place || is_other_plane {
        return Ok(None);
    }
    let column = |axis: usize| match columns_of(titles, axis, axis_hinted)[..] {
        [column] => Ok(column),
        _ => Err(bad!("the titles above do not tell which column is {0}; name it `{0}`", AXES[axis])),
    };
    (0..first.len()).map(column).collect::<Result<_>>().map(Some)
}
