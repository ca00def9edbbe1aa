//! Reads the words and numbers of a Gmsh file, whose sections may be text or binary.

use crate::error::{Error, Result, bad};
use crate::io::read::bytes::ByteOrder;
use crate::io::read::text::{decode, excerpt, number};

#[derive(Clone, Copy)]
pub struct Binary {
    pub order: ByteOrder,
    /// The bytes of a `size_t`.
    pub size: usize,
}

pub struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    pub binary: Option<Binary>,
}

fn cut_short() -> Error {
    bad!("it ends too early; it is cut short")
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, binary: None }
    }

    /// Puts the line in front of an error, or in a binary file the byte.
    pub fn place(&self, error: Error) -> Error {
        match self.binary {
            Some(_) => error.at(format!("at byte {}", self.at)),
            None => {
                error.on_line(1 + self.bytes[..self.at].trim_ascii_end().iter().filter(|&&byte| byte == b'\n').count())
            }
        }
    }

    pub fn is_at_end(&self) -> bool {
        self.bytes[self.at..].iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0)
    }

    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.bytes[self.at..].get(..count).ok_or_else(cut_short)?;
        self.at += count;
        Ok(taken)
    }

    fn take_while(&mut self, goes_on: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().take_while(|byte| goes_on(byte)).count();
        self.at += length;
        &rest[..length]
    }

    pub fn word(&mut self) -> Result<&'a str> {
        self.take_while(u8::is_ascii_whitespace);
        match self.take_while(|byte| !byte.is_ascii_whitespace()) {
            [] => Err(cut_short()),
            word => Ok(std::str::from_utf8(word).unwrap_or("?")),
        }
    }

    /// What is left of this line.
    pub fn line(&mut self) -> String {
        let line = self.take_while(|&byte| byte != b'\n');
        self.at = (self.at + 1).min(self.bytes.len());
        decode(line).trim().into()
    }

    /// Goes on after the next such word.
    pub fn skip_past(&mut self, word: &str) -> Result<()> {
        let found = self.bytes[self.at..].windows(word.len()).position(|window| window == word.as_bytes());
        self.at += word.len() + found.ok_or_else(|| bad!("`{}` is missing; it is cut short", excerpt(word)))?;
        Ok(())
    }

    /// A whole number that is text also in a binary file.
    pub fn written<T: std::str::FromStr>(&mut self) -> Result<T> {
        let word = self.word()?;
        word.parse().map_err(|_| bad!("`{}` stands where a count or a tag is due", excerpt(word)))
    }

    pub fn int(&mut self) -> Result<i32> {
        match self.binary {
            Some(Binary { order, .. }) => Ok(order.join(self.take(4)?) as i32),
            None => self.written(),
        }
    }

    pub fn size(&mut self) -> Result<u64> {
        match self.binary {
            Some(Binary { order, size }) => Ok(order.join(self.take(size)?)),
            None => self.written(),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        match self.binary {
            Some(Binary { order, .. }) => Ok(f64::from_bits(order.join(self.take(8)?))),
            None => number(self.word()?),
        }
    }
}
