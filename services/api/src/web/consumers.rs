//! An artifact's consumers as its page filters them, for the table and for the CSV alike.

use axum::http::header;
use itertools::Itertools;

use super::prelude::*;

/// Stands for no owner in the `team` filter. An owner has an `@` in it, or is a catalog's name without spaces.
pub const NO_TEAM: &str = "No owner";

usedby_model::named_enum! {
    /// How the provider's next change reaches a reference.
    pub enum Uptake {
        AtOnce = "at-once",
        /// It moves, but within an older series or on a side branch.
        Aside = "aside",
        Pinned = "pinned",
    }
}

impl Uptake {
    pub fn label(&self) -> &'static str {
        match self {
            Self::AtOnce => "Moves at once",
            Self::Aside => "Follows another series",
            Self::Pinned => "Pinned",
        }
    }

    pub fn meaning(&self) -> &'static str {
        match self {
            Self::AtOnce => "Gets the next change with no commit of its own",
            Self::Aside => "Moves only within an older series or on a side branch",
            Self::Pinned => "Stays where it is until someone upgrades it",
        }
    }
}

#[derive(Clone, derive_more::AsRef)]
pub struct Use {
    #[as_ref]
    pub row: Row,
    pub uptake: Uptake,
    /// The name of its version group.
    pub release: String,
}

impl Use {
    fn likeness(&self) -> impl Ord + use<> {
        let row = &self.row;
        (self.uptake, row.repo.clone(), row.version_text(), row.marks().join(" "), row.owners.clone())
    }

    pub fn teams(&self) -> impl Iterator<Item = &str> {
        self.row.owners.iter().map(String::as_str).chain(self.row.owners.is_empty().then_some(NO_TEAM))
    }
}

/// One row of the table: the references of one repository that differ only in where they are.
pub struct Consumer {
    pub first: Use,
    pub places: Vec<Row>,
}

pub fn by_consumer(uses: &[Use]) -> Vec<Consumer> {
    let groups = uses.chunk_by(|a, b| a.release == b.release && a.likeness() == b.likeness());
    let places = |group: &[Use]| group.iter().map(|it| it.row.clone()).collect();
    groups.map(|group| Consumer { first: group[0].clone(), places: places(group) }).collect()
}

/// Newest version first, and of each those that move soonest.
pub fn uses(rows: Vec<Row>, adoption_report: &AdoptionReport) -> Vec<Use> {
    let classify = |row: Row| Use {
        uptake: match &row {
            row if adoption_report.following.contains(row) => Uptake::AtOnce,
            row if row.pin.moves() && row.locked_version.is_none() => Uptake::Aside,
            _ => Uptake::Pinned,
        },
        release: row.version_group().name,
        row,
    };
    rows.into_iter()
        .map(classify)
        .sorted_by_cached_key(|it| (it.row.version_group(), it.likeness()))
        .collect()
}

pub fn question(target: &str, range: Option<&str>) -> ConsumersQuery {
    ConsumersQuery { target: target.to_owned(), version: range.map(str::to_owned), ..Default::default() }
}

/// Applies every filter but `range`, which is part of the question.
pub fn filter(here: &Link, uses: &mut Vec<Use>) {
    uses.retain(|it| {
        here.get("version").is_none_or(|version| it.release.trim() == version)
            && here.get("uptake").is_none_or(|uptake| it.uptake.as_str() == uptake)
            && here.get("team").is_none_or(|team| it.teams().any(|own| own == team))
    });
}

pub async fn csv(mut visit: Visit) -> Result<Response> {
    let target = visit.target().await?;
    let answer = visit.cx.ask(question(&target, visit.here.get("range"))).await?;
    let mut uses = uses(answer.consumers, &visit.cx.ask(AdoptionQuery { target }).await?);
    filter(&visit.here, &mut uses);
    let rows = Vec::from_iter(uses.into_iter().map(|it| it.row));
    let table = [usedby_graph::csv::header(), usedby_graph::csv::records(&rows)].concat();
    Ok(download("consumers-of", &answer.target.name, answer.hidden_consumers, table))
}

/// The file's name says how many repositories are `hidden`, since a record for them would be read as one more row.
pub fn download(prefix: &str, target: &str, hidden: usize, csv: Vec<u8>) -> Response {
    let name = usedby_model::path::file_name(target).replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    let hidden = if hidden > 0 { format!("-without-{hidden}-hidden") } else { String::new() };
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{prefix}-{name}{hidden}.csv\"")),
    ];
    (headers, csv).into_response()
}
