use std::collections::{HashMap, HashSet};

use parking_lot::Mutex;
use reqwest::header::LINK;
use serde::de::DeserializeOwned;
use url::Url;
use usedby_model::ForgeKind;

use super::api::{Actor, Api};
use super::message::{Answer, Request, unexpected};
use super::octo;
use crate::{Error, header};

/// A million repositories. It ends a listing that never would.
const MAX_PAGES: usize = 10_000;

/// The last answer for each page, by owner and URL. GitHub charges no quota for one that has not changed.
pub type PageCache = Mutex<HashMap<(String, Url), Answer>>;

impl Api {
    /// The items of every page. `None` when the first page does not exist.
    pub async fn all_pages<T: DeserializeOwned>(
        &self,
        actor: Actor<'_>,
        mut first: Url,
    ) -> Result<Option<Vec<T>>, Error> {
        first.query_pairs_mut().append_pair("per_page", "100");
        let (mut items, mut visited, mut next) = (Vec::new(), HashSet::new(), Some(first));
        while let Some(url) = next {
            if !visited.insert(url.clone()) || visited.len() > MAX_PAGES {
                return Err(unexpected(&url, "its pages never end"));
            }
            let (more, following) = match self.page(actor, &url).await? {
                Some(page) => page,
                None if visited.len() == 1 => return Ok(None),
                None => return Err(unexpected(&url, "the listing vanished before its last page")),
            };
            items.extend(more);
            next = following;
        }
        Ok(Some(items))
    }

    /// Its items, and the address of the next one.
    async fn page<T: DeserializeOwned>(
        &self,
        actor: Actor<'_>,
        url: &Url,
    ) -> Result<Option<(Vec<T>, Option<Url>)>, Error> {
        let mut request = Request::get(url.clone());
        let key = (if let Actor::For(owner) = actor { owner.to_owned() } else { String::new() }, url.clone());
        let earlier = self.pages.lock().remove(&key);
        request.etag = earlier.as_ref().and_then(|page| header(&page.headers, "etag")).map(str::to_owned);
        let Some(answer) = self.send(actor, &request).await? else { return Ok(None) };
        let answer = earlier.filter(|_| answer.is_unchanged()).unwrap_or(answer);
        let (items, linked) = (octo::items(&answer).await?, linked_page(&answer)?);
        // Behind a proxy, GitLab links to its public address. Its page number works at any address.
        let next =
            header(&answer.headers, "x-next-page").map(|number| with_page(&answer.url, number)).or(linked);
        // A last page can gain a successor and keep its ETag, so it is always asked for in full.
        if next.is_some() && self.config.kind == ForgeKind::Github && answer.headers.contains_key("etag") {
            self.pages.lock().insert(key, answer);
        }
        Ok(Some((items, next)))
    }
}

/// octocrab reads only the first header and cuts it at each comma, and a listing that ends early loses consumers.
fn linked_page(page: &Answer) -> Result<Option<Url>, Error> {
    let headers = page.headers.get_all(LINK).iter().map(|value| String::from_utf8_lossy(value.as_bytes()));
    let links = Vec::from_iter(headers).join(",");
    let next = next_link(&links).map(|target| page.url.join(target)).transpose();
    next.map_err(|_| unexpected(&page.url, "its Link header cannot be read"))
}

fn next_link(links: &str) -> Option<&str> {
    links.split('<').filter_map(|link| link.split_once('>')).find_map(|(target, parameters)| {
        let is_next = parameters
            .split([';', ','])
            .filter_map(|parameter| parameter.split_once('='))
            .filter(|(name, _)| name.trim().eq_ignore_ascii_case("rel"))
            .any(|(_, relations)| relations.split(['"', ' ']).any(|rel| rel.eq_ignore_ascii_case("next")));
        is_next.then_some(target)
    })
}

fn with_page(url: &Url, number: &str) -> Url {
    let mut next = url.clone();
    let others = url.query_pairs().filter(|(name, _)| name != "page");
    next.query_pairs_mut().clear().extend_pairs(others).append_pair("page", number);
    next
}

#[test]
fn the_next_link_is_found_among_the_others() {
    assert_eq!(next_link(r#"</a?page=1>; rel="prev", </a?x=1,2>; rel="next last""#), Some("/a?x=1,2"));
    assert_eq!(next_link("</b>;rel=next"), Some("/b"));
    assert_eq!(next_link(r#"</next>; rel="first"; title="next""#), None);
}
