//! What a FastCap file says of an element: not what its solid is made of, but what lies on its two sides.

use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Panel {
    /// At its front and at its back.
    pub permittivities: [f64; 2],
    pub is_conductor: bool,
    /// The file and the line that give those, for messages.
    pub place: Arc<str>,
}
