//! Text as people save it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, bad};

/// An encoding without a mark is told from this many bytes.
const SNIFFED: usize = 400;

type CodeUnit = fn([u8; 4]) -> u32;

/// The byte order of UTF-32 text: nearly all its units are characters of 16 bits, which never holds for other text.
fn utf32_order(start: &[u8]) -> Option<CodeUnit> {
    let units = start.as_chunks::<4>().0;
    let orders: [CodeUnit; 2] = [u32::from_le_bytes, u32::from_be_bytes];
    let is_short = |code: u32| (1..=0xffff).contains(&code);
    orders.into_iter().find(|order| 4 * units.iter().filter(|&&unit| is_short(order(unit))).count() > 3 * units.len())
}

/// UTF-8, UTF-16 or UTF-32 with or without a mark, or else Windows-1252. Every line end becomes `\n`.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let start = &bytes[..bytes.len().min(SNIFFED)];
    let zeros =
        |parity: usize| 4 * start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() > start.len();
    let character = |code: u32| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
    let text: Cow<str> = match (utf32_order(start), Encoding::for_bom(bytes)) {
        (Some(order), _) => bytes.as_chunks().0.iter().map(|&unit| character(order(unit))).collect(),
        (_, Some((encoding, _))) => encoding.decode(bytes).0,
        _ if zeros(1) => UTF_16LE.decode(bytes).0,
        _ if zeros(0) => UTF_16BE.decode(bytes).0,
        _ => std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Cow::Borrowed),
    };
    // Marks turn up inside files that were joined, and DOS ends a file with Ctrl-Z.
    if text.contains('\r') || text.contains('\u{feff}') || text.ends_with('\u{1a}') {
        let joined = text.trim_end_matches('\u{1a}').replace("\r\r\n", "\n").replace("\r\n", "\n");
        return joined.replace('\r', "\n").replace('\u{feff}', "").into();
    }
    text
}

/// A number, with a decimal point or a decimal comma.
pub fn number(word: &str) -> Result<f64> {
    let parsed = word.parse().or_else(|_| word.replacen(',', ".", 1).replace('\u{2212}', "-").parse());
    parsed.map_err(|_| bad!("`{}` is not a number", excerpt(word)))
}

/// The start of some text, fit to stand in a message.
pub fn excerpt(text: &str) -> String {
    text.chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect()
}

/// The line, from 1, on which a byte stands.
pub fn line_of(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
