//! An occultation that owns its values.

use super::{Column, Encoder, Envelope, Error, Header, Kernel, Levels, RangeFault, Reader};

/// The content of one message.
#[derive(Clone, Debug, Default)]
pub struct Occultation {
    /// Sections 0 to 3.
    pub envelope: Envelope,
    /// The values outside the blocks.
    pub header: Header,
    /// The number of signals at each bending level.
    pub signal_count: Vec<u8>,
    /// The values of levels and signals, in the order of [`Column::ALL`].
    pub columns: [Vec<f64>; Column::COUNT],
}

impl Occultation {
    /// The message, and the values that were out of range and so are missing in it.
    pub fn encode(&self) -> Result<(Vec<u8>, Vec<RangeFault>), Error> {
        self.encode_with(Kernel::Best)
    }

    /// [`Self::encode`] with a chosen kernel.
    pub fn encode_with(&self, kernel: Kernel) -> Result<(Vec<u8>, Vec<RangeFault>), Error> {
        let levels = Levels {
            signal_count: &self.signal_count,
            columns: self.columns.each_ref().map(Vec::as_slice),
        };
        let encoder = Encoder::new(&self.envelope, &self.header, levels)?;
        let mut message = vec![0; encoder.length()];
        let faults = encoder.write(&mut message, kernel);
        Ok((message, faults))
    }

    /// Every occultation in a stream. Other bytes and other kinds of BUFR are passed over.
    pub fn decode_all(data: &[u8]) -> Result<Vec<Self>, Error> {
        Self::decode_all_with(data, Kernel::Best)
    }

    /// [`Self::decode_all`] with a chosen kernel.
    pub fn decode_all_with(data: &[u8], kernel: Kernel) -> Result<Vec<Self>, Error> {
        let mut all = Vec::new();
        for decoder in Reader::new(data) {
            let decoder = decoder?;
            let mut columns = Column::ALL.map(|column| vec![0.0; decoder.shape()[column.axis()]]);
            decoder.read(columns.each_mut().map(Vec::as_mut_slice), kernel);
            let signal_count = decoder.signal_count().to_vec();
            all.push(Self {
                envelope: decoder.envelope,
                header: decoder.header,
                signal_count,
                columns,
            });
        }
        Ok(all)
    }
}
