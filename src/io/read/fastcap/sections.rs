//! A FasterCap file may hold the files that it names, each between `File NAME` and `End`.

use std::collections::BTreeMap;

use super::statement::{is_statement, words};
use crate::error::{Result, bad};
use crate::io::read::text::excerpt;

/// The name of the part of a file that comes before any `File`.
pub const MAIN: &str = "";

/// By name: the lines of each part, each with its number from 1. Titles and comments are left out.
pub type Sections<'a> = BTreeMap<&'a str, Vec<(usize, &'a str)>>;

pub fn sections(text: &str) -> Result<Sections<'_>> {
    let mut sections = Sections::from([(MAIN, Vec::new())]);
    let mut current = Some(MAIN);
    for (number, line) in (1..).zip(text.lines()) {
        let words = words(line);
        let Some(first) = words.first().filter(|first| !first.starts_with('0')) else { continue };
        // FasterCap takes any first line for a title, while FastCap's lists may begin with a statement.
        if number == 1 && !is_statement(first) {
            continue;
        }
        let fault = |text: &str| Err(bad!("{text}").on_line(number));
        match (first.to_ascii_lowercase().as_str(), &words[1..], current) {
            ("end" | "e", ..) => current = None,
            ("file" | "f", &[name], _) => {
                if sections.insert(name, Vec::new()).is_some() {
                    return fault(&format!("the file `{}` is given twice", excerpt(name)));
                }
                current = Some(name);
            }
            ("file" | "f", ..) => return fault("`File` needs one name"),
            (.., Some(name)) => sections.entry(name).or_default().push((number, line)),
            (.., None) => return fault("this comes after `End`, and belongs to no `File`"),
        }
    }
    Ok(sections)
}
