//! Changes one value in a scene's text, as `--set` does.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result, bad, printable, require, suggest};
use crate::io::read::text::line_of;
use crate::io::read::toml_node::toml_fault;
use crate::scene::file::SceneFile;

type Node<'a> = Spanned<DeValue<'a>>;

/// Such as `material.die.power=8`.
#[derive(Clone, Debug)]
pub struct Change {
    pub key: String,
    pub value: String,
}

impl FromStr for Change {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // A name in quotes may hold a `=`.
        let is_outside = |&(at, _): &(usize, &str)| text[..at].matches('"').count().is_multiple_of(2);
        let at = text.match_indices('=').find(is_outside).map(|(at, _)| at).or(text.find('='));
        let (key, value) = at.map_or(("", ""), |at| (text[..at].trim(), text[at + 1..].trim()));
        require!(!key.is_empty() && !value.is_empty(), "write a key and a value, as in `material.die.power=8`");
        Ok(Self { key: key.into(), value: value.into() })
    }
}

impl fmt::Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}={}", self.key, self.value)
    }
}

/// Any text as a TOML string on one line.
pub fn quoted(text: &str) -> String {
    printable(&serde_json::Value::from(text).to_string())
}

/// What is no TOML value, such as a formula without its quotes, is text.
fn as_toml(value: &str) -> String {
    match value.parse::<f64>() {
        _ if !value.contains('\n') && DeValue::parse(value).is_ok() => value.into(),
        Ok(number) if number.is_finite() => format!("{number:?}"),
        _ => quoted(value),
    }
}

/// Those that a key may call an entry by, the best first. It is the `number`th of its kind.
fn names_of(entry: &Node, number: usize) -> Vec<String> {
    let texts = |key: &str| -> Vec<&str> {
        let Some(value) = entry.get_ref().get(key) else { return Vec::new() };
        let items = value.get_ref().as_array().map_or(std::slice::from_ref(value), |items| items);
        items.iter().filter_map(|item| item.get_ref().as_str()).collect()
    };
    let mut names = vec![texts("name").concat(), texts("group").join(" + ")];
    if let [first, second] = texts("between")[..] {
        names.extend([format!("{first}.{second}"), format!("{second}.{first}")]);
    }
    names.retain(|name| !name.is_empty());
    names.push(number.to_string());
    names
}

/// The entry whose name a key begins with, and the rest of the key. A name may hold dots, and may stand in quotes.
fn entry_of<'a, 'k>(entries: &'a [Node<'a>], kind: &str, key: &'k str) -> Result<(&'a Node<'a>, &'k str)> {
    let names: Vec<Vec<String>> = entries.iter().zip(1..).map(|(entry, number)| names_of(entry, number)).collect();
    let after =
        |name: &str| [format!("{name}."), format!("\"{name}\".")].iter().find_map(|start| key.strip_prefix(start));
    let ranked = |place: usize| {
        names[place].iter().enumerate().filter_map(move |(rank, name)| Some((after(name)?, rank, place)))
    };
    let mut matches: Vec<(&str, usize, usize)> = (0..entries.len()).flat_map(ranked).collect();
    matches.sort_by_key(|&(rest, rank, _)| (rest.len(), rank));
    let best: Vec<&String> = names.iter().map(|own| &own[0]).collect();
    match matches[..] {
        [first, second, ..] if (first.0, first.1) == (second.0, second.1) => {
            Err(bad!("several [[{kind}]] entries are called so; give each a `name`"))
        }
        [(rest, _, place), ..] => Ok((&entries[place], rest)),
        [] if names.iter().flatten().any(|name| name == key) => Err(bad!("name one of that entry's keys too")),
        [] => {
            let name = key.split('.').next().unwrap_or(key).trim_matches('"');
            Err(bad!("there is no [[{kind}]] entry `{name}`; {}", suggest(name, &best)))
        }
    }
}

/// The part of the text to replace, and what goes there.
fn edit(text: &str, root: &Node, change: &Change) -> Result<(Range<usize>, String)> {
    let value = as_toml(&change.value);
    let mut node = root;
    let mut rest = &*change.key;
    // The last table that has a header or braces, and the key from there on.
    let mut home = (None, rest);
    let mut last = "";
    loop {
        match node.get_ref() {
            DeValue::Table(table) => {
                if node.span() != root.span() && text[node.span().start..].starts_with(['[', '{']) {
                    home = (Some((node.span().start, table.is_empty())), rest);
                }
                let (key, after) = rest.split_once('.').unwrap_or((rest, ""));
                let Some(child) = node.get_ref().get(key) else { break };
                let has_header = text[child.span().start..].starts_with('[') && child.get_ref().is_table();
                let is_entries = child.get_ref().is_array() && text[child.span().start..].starts_with("[[");
                require!(!after.is_empty() || !(has_header || is_entries), "name one of the keys in `{key}` too");
                if after.is_empty() {
                    return Ok((child.span(), value));
                }
                (node, last, rest) = (child, key, after);
            }
            DeValue::Array(entries) if entries.iter().all(|entry| entry.get_ref().is_table()) => {
                (node, rest) = entry_of(entries, last, rest)?;
            }
            _ => return Err(bad!("`{last}` is one value, and has no `{rest}`")),
        }
    }
    let is_bare =
        |key: &str| !key.is_empty() && key.chars().all(|own| own.is_ascii_alphanumeric() || "_-".contains(own));
    let keys: Vec<String> = home.1.split('.').map(|key| if is_bare(key) { key.into() } else { quoted(key) }).collect();
    let pair = format!("{} = {value}", keys.join("."));
    Ok(match home.0 {
        None => (0..0, format!("{pair}\n")),
        Some((start, is_empty)) if text[start..].starts_with('{') => {
            (start + 1..start + 1, format!(" {pair}{}", if is_empty { "" } else { "," }))
        }
        Some((start, _)) => {
            let end = text[start..].find('\n').map_or(text.len(), |length| start + length);
            (end..end, format!("\n{pair}"))
        }
    })
}

impl Change {
    /// A key that a scene cannot have is added all the same, and is refused when the scene is read.
    pub(super) fn apply(&self, file: &mut SceneFile) -> Result<()> {
        let table = DeTable::parse(&file.text).map_err(|error| toml_fault(file, &error))?;
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        let (span, new) = edit(&file.text, &root, self).map_err(|error| error.at(self))?;
        drop(root);
        if new.contains('\n') {
            let line = line_of(&file.text, span.start) + usize::from(new.starts_with('\n'));
            file.added_lines.iter_mut().filter(|added| **added >= line).for_each(|added| *added += 1);
            file.added_lines.push(line);
        }
        // A value of several lines leaves them empty, so that the others keep their numbers.
        let lines = "\n".repeat(file.text[span.clone()].matches('\n').count());
        file.text.replace_range(span, &(new + &lines));
        file.line_ends.take();
        Ok(())
    }
}
