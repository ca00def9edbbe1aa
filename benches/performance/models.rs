//! What each control variate gains, and what it costs. `WOS_TRAIN_SECONDS` replaces every training time.

use wos::{Method, Model, Training};

use crate::scenes::{load, plain, seconds_per_walk};
use crate::{Outcome, medians, times};

const ALL: [Model; 5] = [Model::FactoredSiren, Model::CatSiren, Model::ModSiren, Model::GridSiren, Model::Flow];

pub fn compare() -> Outcome<Vec<String>> {
    let mut lines =
        vec!["Scene | Model | Training | Variance cut | Cost of a walk | Gain at equal solve time".to_string()];
    let seconds: Option<f64> = std::env::var("WOS_TRAIN_SECONDS").ok().map(|text| text.parse()).transpose()?;
    for (name, models) in
        [("spot", &ALL[..]), ("poisson2d", &ALL), ("spot, gray texture", &ALL[..1]), ("heat-sink", &ALL[..1])]
    {
        let (scene, query) = load(name, 32)?;
        for model in models.iter().map(Some).chain((models.len() > 1).then_some(None)) {
            let (label, options, training) = match model {
                None => ("poly".into(), plain().method(Method::Poly), "none".into()),
                Some(&model) => {
                    let training = seconds.into_iter().fold(Training::default().model(model), Training::time);
                    let control = wos::train(&scene, &training)?;
                    let (method, seconds) =
                        (if model == Model::Flow { Method::Flow } else { Method::Neural }, control.train_seconds());
                    (model.to_string(), plain().method(method).control(control), format!("{seconds:.0} s"))
                }
            };
            let walks = if name == "heat-sink" {
                32
            } else if model.is_some_and(|&model| model != Model::FactoredSiren) {
                1024
            } else {
                4096
            };
            let [cut, cost, gain] = medians(3, |seed| {
                let [plain, with] = [plain(), options.clone()]
                    .map(|options| wos::solve(&scene, &query, &options.walks(walks).seed(seed)));
                let (plain, with) = (plain?, with?);
                let (cut, cost) = (
                    plain.summary().variance / with.summary().variance,
                    seconds_per_walk(&with) / seconds_per_walk(&plain),
                );
                Ok([cut, cost, cut / cost])
            })?;
            lines.push(format!("{name} | {label} | {training} | {} | {} | {}", times(cut), times(cost), times(gain)));
        }
    }
    Ok(lines)
}
