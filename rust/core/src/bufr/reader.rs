//! Every occultation in a stream, in whatever form it comes.

use super::decode::Found;
use super::{Decoder, Error, Place, Scanner};

/// What a stream held besides occultations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Passed {
    /// Messages of any kind, damaged ones too.
    pub messages: usize,
    /// Messages that are not radio occultation.
    pub others: usize,
    /// NCEP's subsets with no time and no levels.
    pub placeholders: usize,
}

/// An iterator over occultations. After an error it goes on with the next whole message.
pub struct Reader<'a> {
    scanner: Scanner<'a>,
    subsets: std::vec::IntoIter<Decoder<'a>>,
    /// The counts so far.
    pub passed: Passed,
}

impl<'a> Reader<'a> {
    /// Reads a whole stream.
    pub fn new(data: &'a [u8]) -> Self {
        Self::continuing(data, Place { message: 0, byte: 0 })
    }

    /// Reads a piece of a stream, which has `before` messages and bytes before it.
    pub fn continuing(data: &'a [u8], before: Place) -> Self {
        Self {
            scanner: Scanner::new(data, before),
            subsets: Default::default(),
            passed: Passed::default(),
        }
    }
}

impl<'a> Iterator for Reader<'a> {
    type Item = Result<Decoder<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(decoder) = self.subsets.next() {
                return Some(Ok(decoder));
            }
            let found = self.scanner.next()?.and_then(Found::in_message);
            self.passed.messages += 1;
            match found {
                Ok(Found::Other) => self.passed.others += 1,
                Ok(Found::Subsets { decoders, placeholders }) => {
                    self.passed.placeholders += placeholders;
                    self.subsets = decoders.into_iter();
                }
                Err(error) => {
                    self.scanner.distrust_last();
                    return Some(Err(error));
                }
            }
        }
    }
}
