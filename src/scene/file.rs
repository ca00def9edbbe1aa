//! The text that a scene was read from.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// A scene's text and all that it names, so that it can be read again without a disk.
#[derive(Clone, Default)]
pub(crate) struct SceneFile {
    pub path: String,
    pub text: String,
    pub assets: BTreeMap<String, Arc<Vec<u8>>>,
    /// The lines of the text that changes have added, and that the file lacks.
    pub added_lines: Vec<usize>,
    /// The places of the text's line ends, once one is asked for. Whatever changes the text must reset it.
    pub line_ends: OnceLock<Vec<usize>>,
}

impl SceneFile {
    /// The line of the file, from 1, that a byte of the text stands on. An added line counts as the one before it.
    pub fn line_at(&self, offset: usize) -> usize {
        let ends = self.line_ends.get_or_init(|| self.text.match_indices('\n').map(|(at, _)| at).collect());
        let line = 1 + ends.partition_point(|&end| end < offset);
        (line - self.added_lines.iter().filter(|&&added| added <= line).count()).max(1)
    }
}
