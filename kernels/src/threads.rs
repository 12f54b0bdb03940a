//! The thread pool, and how work is shared out on it.

use std::ops::Range;
use std::sync::LazyLock;

use rayon::prelude::*;

/// Less work than this, counted in values read, does not repay waking a thread.
const WORK_PER_THREAD: usize = 1 << 18;

static COUNT: LazyLock<usize> = LazyLock::new(|| {
    let asked = std::env::var("POLARS_MAX_THREADS").ok().and_then(|text| text.trim().parse().ok());
    asked.filter(|&count| count > 0).unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
});

static POOL: LazyLock<Option<rayon::ThreadPool>> = LazyLock::new(|| {
    rayon::ThreadPoolBuilder::new().num_threads(*COUNT).thread_name(|i| format!("polars-metrics-{i}")).build().ok()
});

/// Runs `job` where its parallel iterators use our pool.
pub fn install<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    match &*POOL {
        Some(pool) => pool.install(job),
        None => job(),
    }
}

/// Cuts `0..items` into at most one range a thread. The cuts depend on sizes alone, so sums repeat to the bit.
pub fn split(items: usize, work: usize) -> Vec<Range<usize>> {
    let parts = (work / WORK_PER_THREAD).min(*COUNT).min(items).max(1);
    (0..parts).map(|part| items * part / parts..items * (part + 1) / parts).collect()
}

/// `job` on every item, in parallel if there are several. Results keep their order.
pub fn map<I: Send, T: Send>(items: Vec<I>, job: impl Fn(I) -> T + Send + Sync) -> Vec<T> {
    if items.len() < 2 {
        return items.into_iter().map(job).collect();
    }
    install(|| items.into_par_iter().map(job).collect())
}

/// Sorts in parallel when there is enough to sort.
pub fn sort_by<T: Send>(items: &mut [T], compare: impl Fn(&T, &T) -> std::cmp::Ordering + Send + Sync) {
    if items.len() < 1 << 14 {
        items.sort_unstable_by(compare);
    } else {
        install(|| items.par_sort_unstable_by(compare));
    }
}
