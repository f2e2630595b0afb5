//! Shares work among threads that end with the call, so that a later `fork` is safe.

use std::thread;

/// `work` applied to each item, in order.
pub fn map<T: Send, R: Send>(
    items: &mut [T],
    threads: usize,
    work: impl Fn(&mut T) -> R + Sync,
) -> Vec<R> {
    let run = |share: &mut [T]| share.iter_mut().map(&work).collect::<Vec<_>>();
    let mut shares = items.chunks_mut(items.len().div_ceil(threads.max(1)).max(1));
    let Some(own) = shares.next() else { return Vec::new() };
    thread::scope(|scope| {
        let others: Vec<_> = shares.map(|share| scope.spawn(|| run(share))).collect();
        let mut results = run(own);
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    })
}
