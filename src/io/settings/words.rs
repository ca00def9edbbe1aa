//! The values of settings, read alike from a flag and from a key.

use std::str::FromStr;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use crate::error::{Error, Result, bad, require};
use crate::limits;
use crate::pde::time::timeline::checked_times;

/// Reads the value of a flag, with plain words for the usual faults of numbers.
pub fn word<T: FromStr<Err: std::fmt::Display>>(text: &str) -> std::result::Result<T, String> {
    let is_nan = text.split(',').any(|part| part.parse().is_ok_and(f64::is_nan));
    let is_negative = text.parse().is_ok_and(|number: f64| number < 0.0);
    match text.parse::<T>() {
        _ if is_nan => Err("it must be a finite number, and not NaN".into()),
        Err(error) if is_negative && !error.to_string().contains(text) => Err("it must not be negative".into()),
        parsed => parsed.map_err(|error| error.to_string()),
    }
}

/// Reads a key as the command would read its flag: a number as its digits, and an array joined by commas.
pub fn like_a_flag<'de, D: Deserializer<'de>, T: FromStr<Err: std::fmt::Display>>(
    input: D,
) -> std::result::Result<Option<T>, D::Error> {
    fn text(value: &serde_json::Value) -> String {
        match value {
            serde_json::Value::String(text) => text.clone(),
            serde_json::Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(","),
            // JSON has no other way to hold NaN or infinity.
            serde_json::Value::Null => "NaN".into(),
            other => other.to_string(),
        }
    }
    let text = text(&serde_json::Value::deserialize(input)?);
    word(&text).map(Some).map_err(|error| serde::de::Error::custom(format!("bad value `{text}`: {error}")))
}

/// Reads a path or a name, or an array of them.
pub fn one_or_many<'de, D: Deserializer<'de>, T: DeserializeOwned>(input: D) -> std::result::Result<Vec<T>, D::Error> {
    let value = serde_json::Value::deserialize(input)?;
    serde_json::from_value(if value.is_array() { value } else { vec![value].into() }).map_err(serde::de::Error::custom)
}

/// A whole number, also as `1e6`.
#[derive(Clone, Copy, Debug)]
pub struct Count(pub u64);

impl FromStr for Count {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let count = text.parse().ok().filter(|&count: &f64| count.fract() == 0.0 && (1.0..1e18).contains(&count));
        count.map(|count| Self(count as u64)).ok_or_else(|| bad!("it must be a whole number, 1 or more"))
    }
}

/// Numbers between commas, or between `x`s.
#[derive(Clone, Debug)]
pub struct List<T>(pub(crate) Vec<T>);

impl<T: Copy> List<T> {
    pub(crate) fn exactly<const COUNT: usize>(&self, otherwise: &str) -> Result<[T; COUNT]> {
        self.0[..].try_into().map_err(|_| bad!("{otherwise}"))
    }
}

impl<T: FromStr> FromStr for List<T> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let words = text.split([',', 'x', 'X', ' ']).filter(|word| !word.is_empty());
        let items: Option<Vec<T>> = words.map(|word| word.parse().ok()).collect();
        items
            .filter(|items| !items.is_empty())
            .map(Self)
            .ok_or_else(|| bad!("write numbers, as in `512`, `512x256` or `0,0,1.5,1`"))
    }
}

/// Times between commas. Each may be a range with its step, such as `0:600:20`.
#[derive(Clone, Debug)]
pub struct Times(pub(crate) Vec<f64>);

fn times_in(word: &str) -> Result<Vec<f64>> {
    /// A range ends on its last time if that is within this share of a step. Its times get so many digits.
    const ROUNDING: f64 = 1e-9;
    const DIGITS: usize = 14;
    let numbers: Option<Vec<f64>> = word.split(':').map(|part| part.trim().parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[time]) => Ok(vec![time]),
        Some(&[first, last, step]) if step > 0.0 && last >= first => {
            let steps = ((last - first) / step + ROUNDING).floor();
            require!(steps < limits::TIMES as f64, "`{word}` has more than {} times", limits::TIMES);
            let rounded = |time: f64| format!("{time:.DIGITS$e}").parse().unwrap_or(time);
            Ok((0..=steps as usize).map(|count| rounded(first + count as f64 * step)).collect())
        }
        _ => Err(bad!("write seconds, as in `10,60,600`, or a range and its step, as in `0:600:20`")),
    }
}

impl FromStr for Times {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lists: Vec<Vec<f64>> = text.split(',').map(times_in).collect::<Result<_>>()?;
        checked_times(&lists.concat()).map(Self)
    }
}
