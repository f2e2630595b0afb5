//! Makes a lack of memory an error, where Rust would end the process.
//!
//! An allocation that grows with the input goes through [`reserve`] or one of its kin, or follows
//! [`room_for`]. Small ones cannot all be made to fail that way, so [`Allocator`] pays for them out
//! of a spare block. [`check`] reports that, and is called wherever they add up.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// The size of the spare block, which is never written and so takes only address space.
/// Half of it holds any section of a BUFR message.
const SPARE_BYTES: usize = 40 << 20;
/// What `malloc` may ask of the system beyond the size of an allocation.
const OVERHEAD: usize = 1 << 20;

/// The spare block and its size. It is null until [`set_aside`] is called.
static SPARE: Mutex<(AtomicPtr<u8>, usize)> = Mutex::new((AtomicPtr::new(null_mut()), 0));
static SPARE_IS_SHORT: AtomicBool = AtomicBool::new(false);

/// The system has refused memory.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("there is not enough memory")]
pub struct OutOfMemory;

type Result<T> = std::result::Result<T, OutOfMemory>;

fn layout(bytes: usize) -> Result<Layout> {
    Layout::array::<u8>(bytes.max(1)).or(Err(OutOfMemory))
}

/// Gives the spare block the size that `wanted` makes of its present one, which is not 0.
#[cold]
fn resize_spare(wanted: impl FnOnce(usize) -> Option<usize>) -> Result<()> {
    let (block, size) = &mut *SPARE.lock().unwrap_or_else(PoisonError::into_inner);
    let (block, wanted) = (block.get_mut(), wanted(*size).ok_or(OutOfMemory)?);
    // SAFETY: no size is 0, and a block that is not null came from `System` with this layout.
    let resized = unsafe {
        match block.is_null() {
            true => System.alloc(layout(wanted)?),
            false => System.realloc(*block, layout(*size)?, wanted),
        }
    };
    if !resized.is_null() {
        (*block, *size) = (resized, wanted);
    }
    SPARE_IS_SHORT.store(*size < SPARE_BYTES, Relaxed);
    if resized.is_null() { Err(OutOfMemory) } else { Ok(()) }
}

/// Makes the spare block whole. A program that uses [`Allocator`] calls this as it starts.
pub fn set_aside() -> Result<()> {
    resize_spare(|_| Some(SPARE_BYTES))
}

/// The system's allocator, which gives back some of the spare block when it is refused.
pub struct Allocator;

#[inline(always)]
fn with_spare(bytes: usize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let memory = allocate();
    if memory.is_null() { retry(bytes, allocate) } else { memory }
}

#[cold]
#[inline(never)]
fn retry(bytes: usize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    // Half is kept each time, so that a large allocation leaves some for reporting the error.
    let smaller = |size: usize| (bytes + OVERHEAD <= size / 2).then(|| size - bytes - OVERHEAD);
    let mut memory: *mut u8 = null_mut();
    while memory.is_null() && resize_spare(smaller).is_ok() {
        memory = allocate();
    }
    memory
}

// SAFETY: every call is passed to `System` as it is, and a call that fails may be repeated.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        with_spare(layout.size(), move || unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        with_spare(layout.size(), move || unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        with_spare(size, move || unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Fails if some of the spare block is spent, and cannot be had again.
#[inline(always)]
pub fn check() -> Result<()> {
    if SPARE_IS_SHORT.load(Relaxed) { set_aside() } else { Ok(()) }
}

/// Fails unless Rust could allocate so many bytes. The spare block answers for a few.
#[inline]
pub fn room_for(bytes: usize) -> Result<()> {
    if bytes < SPARE_BYTES / 16 { check() } else { probe(bytes) }
}

/// Fails unless code in any language could allocate so many bytes.
pub fn probe(bytes: usize) -> Result<()> {
    check()?;
    let layout = layout(bytes)?;
    // SAFETY: the size is not 0, and the memory is freed as it was allocated.
    unsafe {
        // The compiler would remove an allocation that nothing uses.
        let memory = std::hint::black_box(System.alloc(layout));
        if memory.is_null() {
            return Err(OutOfMemory);
        }
        System.dealloc(memory, layout);
    }
    Ok(())
}

/// [`Vec::reserve`], and then [`check`] if the vector grew.
#[inline(always)]
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    if more > items.capacity() - items.len() { grow(items, more) } else { Ok(()) }
}

#[cold]
#[inline(never)]
fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    items.try_reserve(more).or(Err(OutOfMemory))?;
    check()
}

/// [`Vec::with_capacity`], and then [`check`].
#[inline]
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).or(Err(OutOfMemory))?;
    check().map(|()| items)
}

/// [`Vec::push`] after [`reserve`], and then [`check`] if such items own memory themselves.
#[inline(always)]
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    // Asked in this way, the compiler sees that `push` need not ask again.
    while items.len() == items.capacity() {
        grow(items, 1)?;
    }
    items.push(item);
    if std::mem::needs_drop::<T>() { check() } else { Ok(()) }
}

/// [`Vec::resize`] after [`reserve`].
#[inline]
pub fn resize<T: Clone>(items: &mut Vec<T>, length: usize, item: T) -> Result<()> {
    reserve(items, length.saturating_sub(items.len()))?;
    items.resize(length, item);
    Ok(())
}

/// Collects items that allocate nothing themselves. Others need [`push`].
#[inline]
pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut all = with_capacity(items.len())?;
    all.extend(items);
    Ok(all)
}
