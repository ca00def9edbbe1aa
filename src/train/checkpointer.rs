//! Saves a checkpoint while it is trained, without putting an unfinished one in the place of an older one.

use std::path::{Path, PathBuf};

use crate::control::Control;
use crate::error::Result;
use crate::files;
use crate::lock::Lock;
use crate::progress::Monitor;

pub struct Checkpointer<'a> {
    path: &'a Path,
    /// Where unfinished checkpoints go.
    draft: PathBuf,
    monitor: &'a Monitor,
    /// The walks behind the model that training started from.
    first_walks: u64,
    saved: Option<Control>,
    _lock: Lock,
}

impl<'a> Checkpointer<'a> {
    /// Training that goes on from the checkpoint at `path` only improves on it, and so may replace it.
    pub fn new(path: &'a Path, resumed: Option<&Control>, monitor: &'a Monitor) -> Result<Self> {
        let lock = Lock::take(path)?;
        files::check_space(path)?;
        let is_own = |resumed: &Control| Control::load(path).is_ok_and(|held| held.weights == resumed.weights);
        let draft = if resumed.is_some_and(is_own) { path.into() } else { files::for_unfinished(path) };
        let first_walks = resumed.and_then(|control| control.header.curve.last()).map_or(0, |last| last.walks);
        Ok(Self { path, draft, monitor, first_walks, saved: None, _lock: lock })
    }

    pub fn save(&mut self, control: &Control) -> Result<()> {
        control.save(&self.draft)?;
        if self.saved.replace(control.clone()).is_none() && self.draft != self.path {
            self.monitor.note(format!("saving to {} until training ends", self.draft.display()));
        }
        Ok(())
    }

    /// Writes the last checkpoint, and gives it with its file, if there is one.
    pub fn finish(self, last: Control) -> Result<(Control, Option<PathBuf>)> {
        if !self.monitor.is_stopped() {
            last.save(self.path)?;
            if self.saved.is_some() && self.draft != self.path {
                // A draft that stays behind does no harm.
                let _ = std::fs::remove_file(&self.draft);
            }
            return Ok((last, Some(self.path.into())));
        }
        let best = self.saved.filter(|saved| saved.variance_cut() > last.variance_cut()).unwrap_or(last);
        if best.header.best.walks <= self.first_walks {
            self.monitor.warn("stopped before anything was learned; nothing is written");
            return Ok((best, None));
        }
        best.save(&self.draft)?;
        if self.draft != self.path {
            let [retained, draft] = [self.path, &self.draft].map(Path::display);
            self.monitor.warn(format!("{retained} is left as it was; the unfinished checkpoint is {draft}"));
        }
        Ok((best, Some(self.draft)))
    }
}
