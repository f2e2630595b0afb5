//! A file on disk, read in blocks, because its headers are many small pieces that lie close together.
//!
//! The file is not mapped into memory: that would kill the process if another one cut it short.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::{Arc, Mutex};

use hdf5_reader::error::{Error, Result};
use hdf5_reader::{FileStorage, Storage, StorageBuffer};
use rocodec::memory;

const BLOCK: u64 = 32 << 10;
/// The blocks that are kept. When there are more, all are dropped.
const KEPT: usize = 128;

pub fn is_out_of_memory(error: &Error) -> bool {
    matches!(error, Error::Io(cause) if cause.kind() == ErrorKind::OutOfMemory)
}

pub struct Blocks {
    file: FileStorage,
    blocks: Mutex<BTreeMap<u64, Arc<StorageBuffer>>>,
}

impl Blocks {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { file: FileStorage::open(path)?, blocks: Mutex::default() })
    }
}

impl Storage for Blocks {
    fn len(&self) -> u64 {
        self.file.len()
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<StorageBuffer> {
        let start = offset - offset % BLOCK;
        let end = start.saturating_add(BLOCK).min(self.len());
        if offset.saturating_add(len as u64) > end {
            // A range that ends outside the file is damage, for which nothing is allocated.
            if offset.saturating_add(len as u64) <= self.len() {
                memory::room_for(len).map_err(|_| Error::Io(ErrorKind::OutOfMemory.into()))?;
            }
            return self.file.read_range(offset, len);
        }
        let mut blocks = self.blocks.lock().expect("nothing panics while this is locked");
        let block = match blocks.get(&start) {
            Some(block) => block.clone(),
            None => {
                if blocks.len() == KEPT {
                    blocks.clear();
                }
                let block = Arc::new(self.file.read_range(start, (end - start) as usize)?);
                blocks.insert(start, block.clone());
                block
            }
        };
        StorageBuffer::from_shared_owner(block, (offset - start) as usize, len)
    }
}
