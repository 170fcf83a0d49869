//! Sizes, times and counts as operators write them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// Largest first. The B is optional, as in Kubernetes.
const UNITS: [(&str, usize); 7] = [
    ("GiB", 1 << 30),
    ("GB", 1_000_000_000),
    ("MiB", 1 << 20),
    ("MB", 1_000_000),
    ("KiB", 1 << 10),
    ("kB", 1000),
    ("", 1),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bytes(pub usize);

impl FromStr for Bytes {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
        let (number, unit) = text.split_at(digits);
        let stem = |unit: &str| unit.trim().to_ascii_lowercase().trim_end_matches('b').to_owned();
        let factor = UNITS.iter().find(|(name, _)| stem(name) == stem(unit));
        let bytes = factor.and_then(|&(_, factor)| positive(number).ok()?.checked_mul(factor));
        bytes.map(Self).ok_or("expected a whole size above 0, such as 65536, 500MB or 2GiB")
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let exact = UNITS.into_iter().find(|&(_, factor)| self.0.is_multiple_of(factor));
        let (name, factor) = exact.unwrap_or(("", 1));
        write!(formatter, "{}{name}", self.0 / factor)
    }
}

#[derive(Clone, Copy)]
pub struct Seconds(pub Duration);

impl Seconds {
    pub fn positive(text: &str) -> Result<Self, &'static str> {
        let seconds: Self = text.parse()?;
        if seconds.0.is_zero() { Err("expected more than 0 seconds") } else { Ok(seconds) }
    }
}

impl FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
        let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        duration.map(Self).ok_or("expected a number of seconds, such as 30 or 0.5")
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.as_secs_f64().fmt(formatter)
    }
}

pub fn positive(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("expected a whole number above 0")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        for (text, bytes) in
            [("7", 7), ("2kB", 2000), ("2Ki", 2048), ("3 MiB", 3 << 20), ("1g", 1_000_000_000)]
        {
            assert_eq!(text.parse(), Ok(Bytes(bytes)));
            assert_eq!(Bytes(bytes).to_string().parse(), Ok(Bytes(bytes)));
        }
        for text in ["", "0", "-1", "1.5GB", "MB", "5 words", "99999999999999999GiB"] {
            assert!(text.parse::<Bytes>().is_err(), "{text}");
        }
    }
}
