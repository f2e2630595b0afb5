//! Runs a block one value at a time: the reference for the column kernels.

use super::tiles::{ColumnsMut, Rows};
use crate::bits::{self, Writer};
use crate::bufr::Levels;
use crate::bufr::template::plan::{Field, Role};

/// Visits every field in the order of the message, with the index of its level or signal.
fn walk(rows: Rows, mut visit: impl FnMut(&Field, usize)) {
    let block = rows.block;
    let mut signal = 0;
    for level in 0..rows.count {
        block.head.fields.iter().for_each(|field| visit(field, level));
        for _ in 0..rows.signal_count.get(level).copied().unwrap_or(0) {
            block.signal.fields.iter().for_each(|field| visit(field, signal));
            signal += 1;
        }
        block.tail.fields.iter().for_each(|field| visit(field, level));
    }
}

pub fn pack(rows: Rows, levels: &Levels, writer: &mut Writer) -> bool {
    let mut in_range = true;
    walk(rows, |Field { element, role }, index| {
        let code = match *role {
            Role::Column(column) => element.code(levels.columns[column as usize][index]),
            Role::SignalCount => Some(rows.signal_count[index].into()),
            Role::Constant(code) => Some(code),
            Role::Scalar(_) | Role::Clock(_) | Role::Platform => {
                unreachable!("a block holds no header field")
            }
        };
        in_range &= code.is_some();
        writer.put(code.unwrap_or(element.missing()).into(), element.width);
    });
    in_range
}

pub fn unpack(rows: Rows, data: &[u8], mut position: usize, out: &mut ColumnsMut) {
    walk(rows, |Field { element, role }, index| {
        if let Role::Column(column) = *role {
            out[column as usize][index] = element.value(bits::read(data, position, element.width));
        }
        position += element.width as usize;
    });
}
