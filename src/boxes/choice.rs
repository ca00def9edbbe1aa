//! Whether walks on boxes are used.

use crate::error::named_enum;

named_enum! {
    /// Whether walks on boxes find a capacitance matrix.
    Boxes, "choice" {
        /// They answer for wiring with several dielectrics or with insulating walls, if it has many faces or
        /// conductors.
        Auto = "auto",
        /// They answer. It is an error if the scene is not made of boxes.
        On = "on",
        /// Another method answers.
        Off = "off",
    }
}
