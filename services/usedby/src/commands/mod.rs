//! The commands that do more than ask one question.

pub mod check;
pub mod doctor;
pub mod export;
pub mod exposure;
pub mod graph;
pub mod jobs;
pub mod keys;
pub mod lint;
pub mod manual;
pub mod mcp;
pub mod notify;
pub mod scan;
pub mod serve;
pub mod setup;
mod survey;
pub mod upgrade_check;
pub mod upkeep;
