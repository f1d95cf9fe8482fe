//! Why code is as it is.

use std::time::Duration;

use usedby_code::Miss;
use usedby_code::history::{Period, Reasons, Topic};
use usedby_model::Timestamp;
use usedby_model::text::count;

use super::prelude::*;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(deny_unknown_fields)]
pub struct CodeWhyQuery {
    /// A file, a folder or a symbol, or words to look for. Default: the whole repository.
    pub target: Option<String>,
    /// A date such as `2024-03-01`, or an age such as `90d`.
    #[arg(long, value_name = "TIME")]
    pub since: Option<String>,
    /// Likewise; that day is included.
    #[arg(long, value_name = "TIME")]
    pub until: Option<String>,
    /// Any spelling. Default: this clone.
    #[arg(long)]
    pub repo: Option<String>,
    /// Of each list. Default: 10.
    #[schemars(range(min = 1, max = 500))]
    #[arg(long, value_name = "N", value_parser = limits())]
    pub limit: Option<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CodeWhy {
    pub target: String,
    /// The target named no code, so its words were looked for.
    pub is_search: bool,
    #[serde(flatten)]
    pub reasons: Reasons,
    pub freshness: CodeFreshness,
}

/// A bare date stands for `time_of_day` on it.
fn moment(text: Option<&str>, time_of_day: &str) -> Result<Option<Timestamp>> {
    let Some(text) = text else { return Ok(None) };
    let ago = |age: Duration| Timestamp::now().minus(age);
    let time = Timestamp::parse(text).or_else(|| Timestamp::parse(&format!("{text}T{time_of_day}Z")));
    let time = time.or_else(|| humantime::parse_duration(text.trim_end_matches(" ago")).ok().map(ago));
    let invalid = || {
        CodeError::Invalid(format!(
            "`{text}` is not a time; write a date like 2024-03-01, or an age like 90d"
        ))
    };
    Ok(Some(time.ok_or_else(invalid)?))
}

impl Question for CodeWhyQuery {
    type Answer = CodeWhy;

    async fn complete(&mut self, backend: &mut Backend) -> anyhow::Result<()> {
        backend.locate(&mut self.repo, &mut self.target).await
    }

    async fn answer(&self, cx: &mut Context) -> Result<CodeWhy> {
        let period = Period {
            since: moment(self.since.as_deref(), "00:00:00")?,
            until: moment(self.until.as_deref(), "23:59:59")?,
        };
        if period.since.zip(period.until).is_some_and(|(since, until)| since > until) {
            return Err(CodeError::Invalid("`since` is later than `until`; swap them".into()).into());
        }
        let (limit, index) = (limit(self.limit)?, cx.code(&self.repo, Reach::Itself).await?);
        let (history, asked) = (index.history(), self.target.as_deref().unwrap_or("."));
        let found = index.graph.target(asked);
        let files = found.as_ref().map_or_else(|_| index.graph.under(""), |target| target.files.clone());
        let mut freshness = index.freshness(files, Some(&history));
        let (target, topic) = match found {
            Ok(target) => (target.name.clone(), Topic::Code(target)),
            Err(miss @ Miss::Ambiguous(_)) => return Err(index.explain(asked, miss)),
            Err(Miss::Unknown(alike)) => {
                let topic = Topic::words(asked);
                let Reasons { decisions, comments, commits } =
                    history.reasons(&index.graph, &topic, Period::default(), 1);
                if decisions.total + comments.total + commits.total == 0 && !asked.contains(' ') {
                    // A mistyped path is an error, but a plain word may as well be a search that finds nothing.
                    if asked.contains(['/', '.', ':']) {
                        return Err(index.explain(asked, Miss::Unknown(alike)));
                    }
                    let hint = || format!("No code has that name; did you mean {}?", alike.join(" or "));
                    freshness.caveats.extend((!alike.is_empty()).then(hint));
                }
                let cut = index.log.commits.iter().filter(|commit| commit.is_message_shortened()).count();
                let caveat =
                    || format!("The middle of {} was not searched.", count(cut, "long commit message"));
                freshness.caveats.extend((cut > 0).then(caveat));
                (asked.to_owned(), topic)
            }
        };
        Ok(CodeWhy {
            target,
            is_search: matches!(topic, Topic::Words(_)),
            reasons: history.reasons(&index.graph, &topic, period, limit),
            freshness,
        })
    }
}
