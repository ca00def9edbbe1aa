//! The ways to cut noise.

use crate::control::architecture::Model;
use crate::error::named_enum;

named_enum! {
    /// How noise is reduced.
    Method, "method" {
        /// Chooses from the budget and a short pilot, and trains if that pays.
        Auto = "auto",
        /// No control variate.
        Plain = "plain",
        /// Polynomial regression on the first step, at each point.
        Poly = "poly",
        /// A normalising flow as the control variate.
        Flow = "flow",
        /// A network that learns an antiderivative.
        Neural = "neural",
    }
}

impl Method {
    /// The method that uses a control variate of this model.
    pub(crate) fn of_model(model: Model) -> Self {
        if model == Model::Flow { Self::Flow } else { Self::Neural }
    }
}
