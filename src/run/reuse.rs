//! Whether points share their walks.

use crate::error::named_enum;

named_enum! {
    /// Whether points share walks that start on empty spheres around them.
    Reuse, "choice" {
        /// Shares where the points lie close enough for that to pay.
        Auto = "auto",
        /// Shares. It is an error in a screened scene.
        On = "on",
        /// Each point walks alone.
        Off = "off",
    }
}
