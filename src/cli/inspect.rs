//! The command `inspect`.

use crate::comm::Comm;
use crate::error::Result;
use crate::params::InputParams;
use crate::snapshot::{Snapshot, Summary};
use serde_json::Value;
use std::path::PathBuf;

/// Collective.
pub fn describe(comm: &Comm, path: PathBuf, json: bool) -> Result<String> {
    let snapshot = Snapshot::open(comm, &InputParams::of(path))?;
    let summary = serde_json::json!(Summary::of(comm, &snapshot)?);
    if json {
        return Ok(format!("{summary:#}\n"));
    }
    let entries = summary.as_object().into_iter().flatten();
    Ok(entries
        .map(|(name, value)| format!("{:<15}{}\n", name.replace('_', " "), plain(value)))
        .collect())
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => "not in the file".into(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Number(number) if number.is_f64() => {
            let seven_digits = format!("{:.6e}", number.as_f64().unwrap_or_default());
            seven_digits
                .parse::<f64>()
                .map_or(seven_digits, |rounded| format!("{rounded:?}"))
        }
        _ => value.to_string(),
    }
}
