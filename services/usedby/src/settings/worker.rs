//! The `worker` and `retention` sections.

use std::time::Duration;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::text::{Text, duration, interval, read_or};
use super::{File, Serve, Settings};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Worker {
    concurrency: Option<Text>,
    lease: Option<Text>,
    retry_delays: Option<Vec<Text>>,
    sweep_interval: Option<Text>,
    code_interval: Option<Text>,
    drain: Option<Text>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Retention {
    deliveries: Option<Text>,
    events: Option<Text>,
    facts: Option<Text>,
    messages: Option<Text>,
    git_cache: Option<Text>,
    git_cache_size: Option<Text>,
}

impl Settings {
    pub fn concurrency(&self) -> Result<u16> {
        self.in_file(|file| file.worker.concurrency())
    }

    pub fn worker(&self, serve: &Serve) -> Result<usedby_worker::Settings> {
        let public_url = self.public_url()?;
        let mut settings = self.in_file(|file| read(file, serve, public_url))?;
        if let Some(flag) = serve.code_interval.as_ref().filter(|flag| !flag.is_empty()) {
            settings.code_interval =
                interval_or_off(flag).map_err(anyhow::Error::msg).context("--code-interval")?;
        }
        Ok(settings)
    }
}

fn read(file: &File, serve: &Serve, public_url: Option<url::Url>) -> Result<usedby_worker::Settings> {
    let File { worker, retention, access, .. } = file;
    let kept = |key: &Option<Text>, days: u64| read_or(key, Duration::from_hours(24 * days), interval);
    Ok(usedby_worker::Settings {
        reconcile_interval: match serve.reconcile_interval {
            Some(flag) => flag,
            None => read_or(&file.reconcile_interval, Duration::from_mins(15), interval)?,
        },
        concurrency: worker.concurrency()?.into(),
        lease: read_or(&worker.lease, Duration::from_secs(7), interval)?,
        retry_delays: match &worker.retry_delays {
            Some(delays) => delays.iter().map(|delay| delay.read(interval)).collect::<Result<_>>()?,
            None => [2, 10, 30, 120, 600].map(Duration::from_secs).into(),
        },
        sweep_interval: read_or(&worker.sweep_interval, Duration::from_secs(2), interval)?,
        code_interval: read_or(&worker.code_interval, Some(Duration::from_secs(5)), interval_or_off)?,
        public_url,
        names_private_consumers: read_or(&access.name_private_consumers, false, super::forges::switch)?,
        drain: read_or(&worker.drain, Duration::from_secs(20), duration)?,
        retention: usedby_store::Retention {
            deliveries: kept(&retention.deliveries, 7)?,
            events: kept(&retention.events, 400)?,
            facts: kept(&retention.facts, 90)?,
            messages: kept(&retention.messages, 30)?,
        },
        cache_limits: usedby_git::CacheLimits {
            age: kept(&retention.git_cache, 30)?,
            bytes: read_or(&retention.git_cache_size, 10 << 30, size)?,
        },
    })
}

impl Worker {
    fn concurrency(&self) -> Result<u16> {
        read_or(&self.concurrency, 4, |text| {
            let valid = text.parse().ok().filter(|number| (1..=256).contains(number));
            valid.ok_or_else(|| format!("`{text}` is not a number from 1 to 256"))
        })
    }
}

fn interval_or_off(text: &str) -> Result<Option<Duration>, String> {
    (!super::is_off(text)).then(|| interval(text)).transpose()
}

/// `500MB`, `10GiB`, or Kubernetes's `10Gi`.
fn size(text: &str) -> Result<u64, String> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let number: Option<u64> = text[..text.len() - unit.len()].parse().ok();
    let unit = unit.trim().trim_end_matches('B');
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000u64), |prefix| (prefix, 1024));
    let power =
        (0..).zip(["", "K", "M", "G", "T"]).find(|(_, known)| *known == prefix).map(|(power, _)| power);
    let bytes = number.zip(power).and_then(|(number, power)| number.checked_mul(base.pow(power)));
    bytes.ok_or_else(|| format!("`{text}` is not a size; write one like 500MB or 10GiB"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_decimal_and_binary_units() {
        assert_eq!(
            ["7", "5 MB", "2GiB", "1Ki"].map(|text| size(text).unwrap()),
            [7, 5_000_000, 2 << 30, 1024]
        );
        assert!(["", "GB", "1.5GB", "99999999999TB"].iter().all(|text| size(text).is_err()));
    }
}
