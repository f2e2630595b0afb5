//! Big-endian bit fields, read and written a machine word at a time.

/// The most bits that one read or write moves: a word less the offset within a byte.
pub const WORD_BITS: u32 = 56;

/// The bits from `position` on, left-aligned. The top [`WORD_BITS`] are valid.
/// Bits past the end of `data` read as zero.
#[inline(always)]
pub fn window(data: &[u8], position: usize) -> u64 {
    let at = position / 8;
    let word = match data.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        Some(bytes) => u64::from_be_bytes(*bytes),
        None => load_near_end(data, at),
    };
    word << (position % 8)
}

/// The field of 1 to 32 bits that starts at `position`.
#[inline(always)]
pub fn read(data: &[u8], position: usize, width: u32) -> u32 {
    (window(data, position) >> (64 - width)) as u32
}

#[cold]
fn load_near_end(data: &[u8], at: usize) -> u64 {
    let rest = data.get(at..).unwrap_or_default();
    let mut bytes = [0; 8];
    bytes[..rest.len()].copy_from_slice(rest);
    u64::from_be_bytes(bytes)
}

/// Appends fields to a buffer that is known to be long enough.
///
/// Each write stores a whole word, so the last byte is always complete and zero-padded.
#[derive(Default)]
pub struct Writer<'a> {
    out: &'a mut [u8],
    byte: usize,
    pending: u64,
    pending_bits: u32,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut [u8]) -> Self {
        Self { out, ..Self::default() }
    }

    /// Appends `value`, which fits in `width` bits, from 1 to [`WORD_BITS`].
    #[inline(always)]
    pub fn put(&mut self, value: u64, width: u32) {
        self.pending = (self.pending << width) | value;
        let bits = self.pending_bits + width;
        let bytes = (self.pending << (64 - bits)).to_be_bytes();
        match self.out.get_mut(self.byte..self.byte + 8) {
            Some(place) => place.copy_from_slice(&bytes),
            None => store_near_end(&mut self.out[self.byte..], bytes),
        }
        self.byte += (bits / 8) as usize;
        self.pending_bits = bits % 8;
    }
}

#[cold]
fn store_near_end(place: &mut [u8], bytes: [u8; 8]) {
    place.copy_from_slice(&bytes[..place.len()]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_packed_most_significant_bit_first() {
        let mut out = [0xAA; 3];
        let mut writer = Writer::new(&mut out);
        writer.put(0b101, 3);
        writer.put(0x1FF, 9);
        writer.put(0b00001, 5);
        assert_eq!(out, [0b1011_1111, 0b1111_0000, 0b1000_0000]);
        assert_eq!([read(&out, 0, 3), read(&out, 3, 9), read(&out, 12, 5)], [5, 511, 1]);
    }

    #[test]
    fn a_full_word_survives_every_offset() {
        let word = 0x00DE_ADBE_EF01_2345;
        for offset in 1..=8 {
            let mut out = [0; 8];
            let mut writer = Writer::new(&mut out);
            writer.put(1, offset);
            writer.put(word, WORD_BITS);
            assert_eq!(window(&out, offset as usize) >> 8, word);
        }
    }

    #[test]
    fn bits_past_the_end_are_zero() {
        assert_eq!(read(&[0xFF], 4, 8), 0xF0);
        assert_eq!(read(&[0xFF], 80, 8), 0);
    }
}
