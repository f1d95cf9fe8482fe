//! Every metric. No label holds a repository, an owner or anything else that grows with the organisation.

use std::sync::LazyLock;

use prometheus::core::Collector;
use prometheus::{
    GaugeVec, Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, Opts, Registry,
};

/// From a quick answer to an outage of hours.
const SECONDS: &[f64] = &[
    0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 90.0, 120.0, 300.0, 900.0,
    3600.0, 14400.0,
];

/// What this process has done since it started.
pub struct Metrics {
    registry: Registry,
    pub webhook_deliveries: IntCounterVec,
    pub webhook_duration: Histogram,
    pub push_to_graph: Histogram,
    pub push_to_alert: Histogram,
    pub scans: IntCounterVec,
    pub scan_duration: HistogramVec,
    pub files_parsed: IntCounter,
    pub parse_failures: IntCounter,
    pub alert_deliveries: IntCounterVec,
}

pub static METRICS: LazyLock<Metrics> = LazyLock::new(|| {
    let registry = Registry::new();
    let seconds = |name, help| HistogramOpts::from(options(name, help)).buckets(SECONDS.into());
    let histogram = |name, help| register(&registry, Histogram::with_opts(seconds(name, help)));
    let counter = |name, help| register(&registry, IntCounter::with_opts(options(name, help)));
    let counters = |name, help, labels| register(&registry, IntCounterVec::new(options(name, help), labels));
    let scan_duration =
        HistogramVec::new(seconds("scan_duration_seconds", "How long a scan takes."), &["lane"]);
    Metrics {
        webhook_deliveries: counters(
            "webhook_deliveries_total",
            "Webhook deliveries.",
            &["forge", "outcome"],
        ),
        webhook_duration: histogram("webhook_duration_seconds", "How long a webhook waits for its answer."),
        push_to_graph: histogram("push_to_graph_seconds", "From a push's arrival to the commit of its scan."),
        push_to_alert: histogram(
            "push_to_alert_seconds",
            "From a push's arrival to the delivery of its alert.",
        ),
        scans: counters("scans_total", "Finished scans.", &["lane", "outcome"]),
        scan_duration: register(&registry, scan_duration),
        files_parsed: counter("files_parsed_total", "Files that were not in the cache of facts."),
        parse_failures: counter("parse_failures_total", "Files that a scan could not read whole."),
        alert_deliveries: counters(
            "alert_deliveries_total",
            "Attempts to send a message.",
            &["channel", "outcome"],
        ),
        registry: registry.clone(),
    }
});

fn options(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("usedby")
}

fn register<T: Collector + Clone + 'static>(registry: &Registry, metric: prometheus::Result<T>) -> T {
    let metric = metric.expect("metric names are valid");
    registry.register(Box::new(metric.clone())).expect("metric names are unique");
    metric
}

/// Makes every pair of labels exist from the start. Prometheus cannot see the first step of a counter that
/// appears at 1.
pub fn start_at_zero(counters: &IntCounterVec, first: &[impl ToString], second: &[impl ToString]) {
    for (first, second) in first.iter().flat_map(|first| second.iter().map(move |second| (first, second))) {
        counters.with_label_values(&[first.to_string(), second.to_string()]);
    }
}

/// One answer to Prometheus: [`METRICS`], and gauges that were read for it. A gauge that could not be read is
/// left out, which is truer than its last value.
#[derive(Default)]
pub struct Scrape(Registry);

impl Scrape {
    pub fn gauge(&self, name: &str, help: &str, value: f64) {
        register(&self.0, prometheus::Gauge::with_opts(options(name, help))).set(value);
    }

    pub fn gauges<'a>(
        &self,
        name: &str,
        help: &str,
        label: &str,
        values: impl IntoIterator<Item = (&'a str, f64)>,
    ) {
        let gauges = register(&self.0, GaugeVec::new(options(name, help), &[label]));
        values.into_iter().for_each(|(label, value)| gauges.with_label_values(&[label]).set(value));
    }

    pub fn gauges_by_pair<'a>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; 2],
        values: impl IntoIterator<Item = ([&'a str; 2], f64)>,
    ) {
        let gauges = register(&self.0, GaugeVec::new(options(name, help), &labels));
        values.into_iter().for_each(|(labels, value)| gauges.with_label_values(&labels).set(value));
    }

    /// In Prometheus's text format.
    pub fn text(&self) -> String {
        let families = [METRICS.registry.gather(), self.0.gather()].concat();
        prometheus::TextEncoder::new().encode_to_string(&families).expect("gathered families are not empty")
    }
}
