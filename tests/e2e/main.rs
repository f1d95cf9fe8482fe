//! End-to-end tests of the real binary, on real git, real databases and a real mail server.
//!
//! With `USEDBY_TEST_BACKEND=fleet` the same tests run on PostgreSQL, RabbitMQ and Redis.

mod alerts;
mod api;
mod broken_files;
mod channels;
mod check;
mod code;
mod crowds;
mod damage;
mod deployment;
mod ecosystems;
mod exposure;
mod fleet;
mod forges;
mod incremental;
mod lint;
mod mcp;
mod observability;
mod operating;
mod queries;
mod routing;
mod scanning;
mod settings;
mod support;
mod tools;
mod upgrades;
mod web;
mod webhooks;
