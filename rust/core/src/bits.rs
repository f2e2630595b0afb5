//! Big-endian bit fields, read and written a machine word at a time.

/// The most bits that one read or write moves: a word less the offset within a byte.
pub const WORD_BITS: u32 = 57;

/// The bits from `position` on, left-aligned. The top [`WORD_BITS`] are valid.
/// Bits past the end of `data` read as zero.
#[inline(always)]
fn window(data: &[u8], position: usize) -> u64 {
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

/// Fills `out` with the bits from `position` on. `data` has a byte more than they reach into.
#[inline(always)]
fn read_bytes(data: &[u8], position: usize, out: &mut [u8]) {
    let (data, shift) = (&data[position / 8..][..=out.len()], position % 8);
    if shift == 0 {
        return out.copy_from_slice(&data[..out.len()]);
    }
    // Processors have no shift for vectors of bytes, so words are shifted and masked.
    let kept = u64::from_ne_bytes([0xFF << shift; 8]);
    let (words, rest) = out.as_chunks_mut::<8>();
    let done = 8 * words.len();
    for ((word, &high), &low) in
        words.iter_mut().zip(data.as_chunks().0).zip(data[1..].as_chunks().0)
    {
        let [high, low] = [high, low].map(u64::from_ne_bytes);
        *word = ((high << shift) & kept | (low >> (8 - shift)) & !kept).to_ne_bytes();
    }
    for ((byte, high), low) in rest.iter_mut().zip(&data[done..]).zip(&data[done + 1..]) {
        *byte = (high << shift) | (low >> (8 - shift));
    }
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
/// Each write stores the eight bytes that end with its field, so it needs no
/// branch, never reaches past the field, and leaves the last byte zero-padded.
#[derive(Default)]
pub struct Writer<'a> {
    out: &'a mut [u8],
    /// The last 64 bits written.
    recent: u64,
    /// The position in bits, less 57: over 8 it is where the next store starts.
    mark: usize,
}

impl<'a> Writer<'a> {
    /// Starts at byte `start`, which is at least 8.
    pub fn new(out: &'a mut [u8], start: usize) -> Self {
        let before = out[..start].last_chunk().expect("eight bytes come before");
        Self { recent: u64::from_be_bytes(*before), mark: start * 8 - 57, out }
    }

    /// Appends `value`, which fits in `width` bits, at most [`WORD_BITS`].
    #[inline(always)]
    pub fn put(&mut self, value: u64, width: u32) {
        self.recent = (self.recent << width) | value;
        self.mark += width as usize;
        let (at, padding) = (self.mark / 8, !self.mark % 8);
        self.out[at..at + 8].copy_from_slice(&(self.recent << padding).to_be_bytes());
    }

    /// Appends at least eight whole bytes.
    #[inline(always)]
    pub fn put_bytes(&mut self, bytes: &[u8]) {
        self.put(bytes[0].into(), 8);
        // The first byte of `out` that is not yet complete, and the bits that it holds.
        let (at, held) = ((self.mark + 57) / 8, (self.mark + 57) % 8);
        read_bytes(bytes, 8 - held, &mut self.out[at..][..bytes.len() - 2]);
        self.recent = u64::from_be_bytes(*bytes.last_chunk().expect("eight bytes"));
        self.mark += 8 * (bytes.len() - 1);
        self.put(0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_packed_most_significant_bit_first() {
        let mut out = [0xAA; 12];
        let mut writer = Writer::new(&mut out, 8);
        writer.put(0b101, 3);
        writer.put(0x1FF, 9);
        writer.put(0b00001, 5);
        assert_eq!(out[..8], [0xAA; 8]);
        assert_eq!(out[8..], [0b1011_1111, 0b1111_0000, 0b1000_0000, 0xAA]);
        assert_eq!([read(&out, 64, 3), read(&out, 67, 9), read(&out, 76, 5)], [5, 511, 1]);
    }

    #[test]
    fn a_full_word_survives_every_offset() {
        let word = 0x01DE_ADBE_EF01_2345;
        for offset in 1..=8 {
            let mut out = [0; 17];
            let mut writer = Writer::new(&mut out, 8);
            writer.put(1, offset);
            writer.put(word, WORD_BITS);
            assert_eq!(window(&out, 64 + offset as usize) >> 7, word);
        }
    }

    #[test]
    fn bits_past_the_end_are_zero() {
        assert_eq!(read(&[0xFF], 4, 8), 0xF0);
        assert_eq!(read(&[0xFF], 80, 8), 0);
    }
}
