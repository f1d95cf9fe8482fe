//! One page of a long list. A list's key is its parameter in the address and the id of its section.

use usedby_app::{Page, Paged};

use super::links::Link;

pub struct Listing<T> {
    pub items: Vec<T>,
    pub total: usize,
    /// The positions of the first and last items, from 1.
    pub first: usize,
    pub last: usize,
    pub previous: Option<String>,
    pub next: Option<String>,
}

pub struct Cursor<'a> {
    here: &'a Link,
    key: &'a str,
    size: usize,
    number: usize,
}

impl Link {
    pub fn cursor<'a>(&'a self, key: &'a str, size: usize) -> Cursor<'a> {
        Cursor { here: self, key, size, number: self.text(key).parse::<u32>().unwrap_or(1).max(1) as usize }
    }

    /// A list may have shrunk since its address was shared, so a page past the end is the last one.
    pub fn list<T>(&self, key: &str, size: usize, all: Vec<T>) -> Listing<T> {
        // A second page is not worth a click for one or two items.
        let size = if all.len() <= size + (size / 5).min(2) { size + 2 } else { size };
        let mut cursor = self.cursor(key, size);
        cursor.number = cursor.number.min(all.len().div_ceil(size)).max(1);
        cursor.holding(cursor.page().of(all))
    }
}

/// Those that always show, and those that are folded away. Folding a single one would save no room.
pub fn folded<T>(places: &[T]) -> (&[T], &[T]) {
    places.split_at(if places.len() > 3 { 2 } else { places.len() })
}

impl Cursor<'_> {
    pub fn page(&self) -> Page {
        Page { limit: self.size, offset: (self.number - 1) * self.size }
    }

    pub fn holding<T>(&self, Paged { items, total }: Paged<T>) -> Listing<T> {
        let (offset, pages) = (self.page().offset, total.div_ceil(self.size).max(1));
        let link = |number: usize| format!("{}#{}", self.here.with(self.key, number), self.key);
        Listing {
            first: offset + 1,
            last: offset + items.len(),
            previous: (self.number > 1).then(|| link((self.number - 1).min(pages))),
            next: (self.number < pages).then(|| link(self.number + 1)),
            items,
            total,
        }
    }
}

#[test]
fn a_page_past_the_end_is_the_last() {
    let listing = Link::to("/").with("rows", 9).with("q", "a").list("rows", 2, vec![1, 2, 3]);
    assert_eq!((listing.items, listing.first, listing.next), (vec![3], 3, None));
    assert_eq!(listing.previous.as_deref(), Some("/?q=a&rows=1#rows"));
}

#[test]
fn a_list_that_nearly_fits_has_one_page() {
    let shown = |total| Link::to("/").list("rows", 10, vec![(); total]).items.len();
    assert_eq!([10, 12, 13].map(shown), [10, 12, 10]);
}
