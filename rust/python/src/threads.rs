//! Shares work among threads that end with the call, so that a later `fork` is safe.

use std::sync::Mutex;
use std::thread;

/// Each thread's share is cut into this many parts, so that a fast thread can take a slow one's.
const PARTS: usize = 16;

/// `work` applied to each item, in order.
pub fn map<T: Send, R: Send>(
    items: &mut [T],
    threads: usize,
    work: impl Fn(&mut T) -> R + Sync,
) -> Vec<R> {
    let threads = threads.clamp(1, items.len().max(1));
    if threads == 1 {
        return items.iter_mut().map(work).collect();
    }
    let size = items.len().div_ceil(threads * PARTS).max(1);
    let mut parts: Vec<_> = items.chunks_mut(size).enumerate().collect();
    // Threads at neighbouring parts would both clear the pages that those share.
    parts.sort_by_key(|(index, _)| index % PARTS);
    let parts = Mutex::new(parts.into_iter());
    let run = || {
        let next = || parts.lock().expect("taking a part cannot panic").next();
        let done = |(index, part): (usize, &mut [T])| (index, part.iter_mut().map(&work).collect());
        std::iter::from_fn(next).map(done).collect::<Vec<(_, Vec<_>)>>()
    };
    let mut done = thread::scope(|scope| {
        let others: Vec<_> = (1..threads).map(|_| scope.spawn(run)).collect();
        let mut done = run();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().flat_map(|(_, results)| results).collect()
}
