//! Scans and large answers make millions of small values on many threads, for which glibc's allocator is slower and
//! keeps more memory than jemalloc. That is built for one page size, so it is used only where all machines have the same.

#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

/// jemalloc's settings. By default each thread has an arena whose freed memory no other can use.
#[expect(unsafe_code, reason = "jemalloc looks for a pointer to a C string under this name")]
#[unsafe(export_name = "malloc_conf")]
static SETTINGS: &[u8; 10] = b"narenas:2\0";
