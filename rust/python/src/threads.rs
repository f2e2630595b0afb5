//! Shares work among threads that end with the call, so that a later `fork` is safe.

use std::sync::Mutex;
use std::thread;

/// Each thread's share is cut into this many parts, so that a fast thread can take a slow one's.
const PARTS: usize = 16;

/// Does `work` on each item, unless one fails. It takes as many of the threads as can be started.
pub fn try_for_each<T: Send, E: Send>(
    items: &mut [T],
    threads: usize,
    work: impl Fn(&mut T) -> Result<(), E> + Sync,
) -> Result<(), E> {
    let threads = threads.clamp(1, items.len().max(1));
    if threads == 1 || !has_room_for(threads) {
        return items.iter_mut().try_for_each(work);
    }
    let size = items.len().div_ceil(threads * PARTS).max(1);
    let mut parts: Vec<_> = items.chunks_mut(size).enumerate().collect();
    // Threads at neighbouring parts would both clear the pages that those share.
    parts.sort_by_key(|(index, _)| index % PARTS);
    let parts = Mutex::new(parts.into_iter());
    let run = || {
        let next = || parts.lock().expect("taking a part cannot panic").next();
        std::iter::from_fn(next).try_for_each(|(_, part)| part.iter_mut().try_for_each(&work))
    };
    thread::scope(|scope| {
        let start = |_| thread::Builder::new().spawn_scoped(scope, run).ok();
        let others: Vec<_> = (1..threads).map_while(start).collect();
        let mut done = run();
        for other in others {
            done = done.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    })
}

/// Whether there are fresh pages for so many threads. glibc ends the process if a thread that has
/// started finds none for its own variables, even though `malloc` has room elsewhere.
#[cfg(target_os = "linux")]
fn has_room_for(threads: usize) -> bool {
    /// A stack of Rust's usual size, and as much again.
    const THREAD_BYTES: usize = 4 << 20;
    let (size, flags) = (threads * THREAD_BYTES, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: the pages are new, and are given back unused.
    unsafe {
        let pages = libc::mmap(std::ptr::null_mut(), size, libc::PROT_WRITE, flags, -1, 0);
        pages != libc::MAP_FAILED && libc::munmap(pages, size) == 0
    }
}

#[cfg(not(target_os = "linux"))]
fn has_room_for(_: usize) -> bool {
    true
}
