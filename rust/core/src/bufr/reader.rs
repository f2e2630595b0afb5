//! Every occultation in a stream, in whatever form it comes.

use super::allowance::Allowance;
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
    allowance: Allowance,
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
        Self::of(Scanner::new(data, before), Allowance::FULL)
    }

    /// Readers for up to `parts` stretches of a stream, to run on threads of their own.
    ///
    /// If none of them meets an error, they give in turn what [`Self::new`] gives. If one does,
    /// only [`Self::new`] can tell whether the stream is at fault, and what follows the fault.
    pub fn split(data: &'a [u8], parts: usize) -> Vec<Self> {
        let scanners = Scanner::new(data, Place { message: 0, byte: 0 }).split(parts);
        scanners.into_iter().map(|scanner| Self::of(scanner, Allowance::EMPTY)).collect()
    }

    fn of(scanner: Scanner<'a>, allowance: Allowance) -> Self {
        Self { scanner, allowance, subsets: Default::default(), passed: Passed::default() }
    }
}

impl<'a> Iterator for Reader<'a> {
    type Item = Result<Decoder<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(decoder) = self.subsets.next() {
                return Some(Ok(decoder));
            }
            let found = self.scanner.next()?;
            self.passed.messages += 1;
            let message = match found {
                Ok(message) => message,
                Err(error) => return Some(Err(error)),
            };
            let (start, length) = (message.place.byte, message.bytes.len());
            self.allowance.earn(start, start + length);
            match Found::in_message(message, &mut self.allowance) {
                Ok(Found::Other) => self.passed.others += 1,
                Ok(Found::Subsets { decoders, placeholders }) => {
                    self.passed.placeholders += placeholders;
                    self.subsets = decoders.into_iter();
                }
                Err(error) => {
                    // Messages within messages could have the same bytes read without end.
                    if self.allowance.spend(length).is_ok() {
                        self.scanner.distrust_last();
                    }
                    return Some(Err(error));
                }
            }
        }
    }
}
