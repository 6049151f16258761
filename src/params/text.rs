//! Parameter files as editors save them and as people type them.

/// Text in UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(file: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&file.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let text = match file {
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(file).into_owned(),
    };
    text.trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .split(['\r', '\n'])
        .map(with_plain_boolean)
        .collect::<Vec<_>>()
        .join("\n")
}

/// TOML knows only `true` and `false`, but people also write them as Python and Fortran do.
fn with_plain_boolean(line: &str) -> String {
    let setting = line.split('#').next().unwrap_or_default().split_once('=');
    match setting.map(|(key, value)| (key, value.trim().to_lowercase())) {
        Some((key, value)) if value == "true" || value == "false" => format!("{key}= {value}"),
        _ => line.to_owned(),
    }
}
