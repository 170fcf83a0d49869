//! Cuts a stream into one record per lattice, without parsing them or holding more than one.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use flate2::bufread::MultiGzDecoder;
use lrlm_engine::lattice::Lattice;
use lrlm_engine::limits::{LimitExceeded, MAX_LATTICE_LINES, MAX_LATTICES_AT_ONCE};

use super::{LatticeOptions, kaldi, nbest, slf};
use crate::{Error, Result, Text, Warning, quoted};

const GZIP: &[u8] = b"\x1f\x8b";
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const PEEKED_BYTES: u64 = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    Slf,
    Kaldi,
    NbestJson,
    NbestTable,
    NbestSrilm,
}

/// The text of one lattice.
#[derive(Debug)]
pub struct Record {
    file: Arc<str>,
    format: Format,
    /// How many records and lines of the file come before this one.
    index: usize,
    lines_before: usize,
    bytes: Vec<u8>,
}

impl Record {
    pub fn parse(&self, options: &LatticeOptions, warnings: &mut Vec<Warning>) -> Result<Lattice> {
        let place = |mut error: Error| {
            error.line = match error.line {
                Some(line) => Some(line + self.lines_before),
                None => (self.index > 0).then_some(self.lines_before + 1),
            };
            error
        };
        let mut found = Vec::new();
        let text = Text::from_bytes(&self.file, &self.bytes, &options.text(), &mut found);
        warnings.extend(found.into_iter().map(place));
        let text = text.map_err(place)?;
        let lattice = match self.format {
            Format::Slf => slf::read(&text, self.default_id(), &options.text()),
            Format::Kaldi => kaldi::read(&text, options),
            Format::NbestJson => nbest::read_json(&text),
            Format::NbestTable => nbest::read_table(&text),
            Format::NbestSrilm => nbest::read_srilm(&text, self.default_id()),
        };
        let lattice = lattice.map_err(place)?;
        if self.format != Format::NbestJson && !text.as_str().ends_with(['\n', '\x1a']) {
            if self.format == Format::Slf {
                slf::check_last_link(&text).map_err(place)?;
            }
            let cause = "the last line has no line break, so the file may be cut short";
            warnings.push(place(text.error(text.lines().count(), cause)));
        }
        Ok(lattice)
    }

    /// The id of a lattice that may be too damaged to parse.
    pub fn id(&self, options: &LatticeOptions) -> String {
        let stated = |text: Text| match self.format {
            Format::Slf => slf::stated_id(&text, &options.text()),
            Format::Kaldi | Format::NbestTable => {
                let (_, line) = text.filled_lines().find(|(_, line)| !line.starts_with('#'))?;
                line.split_ascii_whitespace().next().map(str::to_owned)
            }
            Format::NbestJson | Format::NbestSrilm => None,
        };
        let text = Text::from_bytes(&self.file, &self.bytes, &options.text(), &mut Vec::new());
        text.ok().and_then(stated).unwrap_or_else(|| self.default_id())
    }

    /// The record's text, after gunzip.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The file and line where the record starts.
    pub fn origin(&self) -> String {
        format!("{}:{}", self.file, self.lines_before + 1)
    }

    /// The file's name without its extensions. A dot before a digit starts no extension, since
    /// ids such as `call_12.50_14.75` are common.
    fn default_id(&self) -> String {
        let name = Path::new(&*self.file).file_name().and_then(|name| name.to_str());
        let mut id = name.unwrap_or(&self.file).trim_matches(['<', '>']);
        while let Some((stem, extension)) = id.rsplit_once('.')
            && !stem.is_empty()
            && extension.starts_with(|c: char| c.is_ascii_alphabetic())
            && extension.bytes().all(|byte| byte.is_ascii_alphanumeric())
        {
            id = stem;
        }
        let id = crate::text::nfc(id);
        if self.index == 0 { id.into_owned() } else { format!("{id}-{}", self.index + 1) }
    }
}

type Input<'a> = Box<dyn BufRead + Send + 'a>;

/// The records of a file, gzipped or not. The first error ends them.
pub struct Records<'a> {
    file: Arc<str>,
    input: Input<'a>,
    format: Format,
    max_bytes: usize,
    limit_is_on_total: bool,
    /// Lines read so far that belong to the next record, the last of which is yet to be examined.
    pending: Vec<u8>,
    last_line: usize,
    index: usize,
    lines_read: usize,
    lines_before: usize,
    bytes_before: usize,
}

impl<'a> Records<'a> {
    /// Reads just far enough to tell the format.
    pub fn open(
        name: &str,
        input: impl Read + Send + 'a,
        options: &LatticeOptions,
    ) -> Result<Self> {
        let unreadable = |error| unreadable(name, &error);
        let (mut head, mut input) = peek(input).map_err(unreadable)?;
        if head.starts_with(GZIP) {
            (head, input) = peek(MultiGzDecoder::new(input)).map_err(unreadable)?;
        }
        if is_binary_kaldi(&head) {
            return Err(Error::new(name, None, "this is a binary Kaldi lattice")
                .with_help("write it as text with `lattice-copy ark:FILE ark,t:-`"));
        }
        if head.starts_with(b"# getcwd:") {
            return Err(Error::new(name, None, "this is a lattice in Sphinx's own format")
                .with_help("have pocketsphinx write SLF, with `-outlatfmt htk` or `write_htk`"));
        }
        if !has_plain_lines(&head) {
            let text = Text::from_reader(name, input, &options.text(), &mut Vec::new())?;
            input = Box::new(Cursor::new(text.as_str().to_owned()));
        }

        let mut records = Self {
            file: name.into(),
            input,
            format: Format::Slf,
            max_bytes: options.max_bytes,
            limit_is_on_total: false,
            pending: Vec::new(),
            last_line: 0,
            index: 0,
            lines_read: 0,
            lines_before: 0,
            bytes_before: 0,
        };
        while is_blank_or_comment(records.line()) {
            if !records.read_line()? {
                return Err(Error::new(name, None, "there is no lattice in this file"));
            }
        }
        let line = String::from_utf8_lossy(records.line());
        records.format = recognise(&line).ok_or_else(|| {
            let cause = format!("{} starts no SLF, Kaldi lattice or N-best list", quoted(&line));
            Error::new(name, Some(records.lines_read), cause)
        })?;
        Ok(records)
    }

    /// Whether the file is in a format that as a rule holds just one lattice.
    pub fn expects_one(&self) -> bool {
        matches!(self.format, Format::Slf | Format::NbestSrilm)
    }

    /// For a caller that keeps all results: the limits then hold for the file as a whole.
    #[must_use]
    pub fn with_limit_on_total(self) -> Self {
        Self { limit_is_on_total: true, ..self }
    }

    fn line(&self) -> &[u8] {
        let line = &self.pending[self.last_line..];
        line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii()
    }

    /// Whether there was another line.
    fn read_line(&mut self) -> Result<bool> {
        self.last_line = self.pending.len();
        let (spent, forgiven_lines) =
            if self.limit_is_on_total { (self.bytes_before, 0) } else { (0, self.lines_before) };
        let room = self.max_bytes.saturating_sub(spent + self.pending.len()) as u64;
        let read =
            self.input.by_ref().take(room.saturating_add(1)).read_until(b'\n', &mut self.pending);
        let read = read.map_err(|error| unreadable(&self.file, &error))?;
        self.lines_read += usize::from(read > 0);
        let lines = self.lines_read - forgiven_lines;
        let what = "bytes in a lattice, after gunzip";
        LimitExceeded::check(spent + self.pending.len(), self.max_bytes, what)
            .and_then(|()| LimitExceeded::check(lines, MAX_LATTICE_LINES, "lines in a lattice"))
            .map_err(|limit| Error::over_limit(&*self.file, None, limit))?;
        Ok(read > 0)
    }

    fn read_record(&mut self) -> Result<Record> {
        if self.limit_is_on_total {
            LimitExceeded::check(self.index + 1, MAX_LATTICES_AT_ONCE, "lattices at once")
                .map_err(|limit| Error::over_limit(&*self.file, None, limit))?;
        }
        let mut boundary = Boundary::default();
        while !boundary.starts_next(self.format, self.line()) && self.read_line()? {}
        let next = self.pending.split_off(self.last_line);
        let bytes = std::mem::replace(&mut self.pending, next);
        let (file, format) = (self.file.clone(), self.format);
        let record =
            Record { file, format, index: self.index, lines_before: self.lines_before, bytes };
        self.last_line = 0;
        self.index += 1;
        self.lines_before = self.lines_read - 1;
        self.bytes_before += record.bytes.len();
        Ok(record)
    }
}

impl Iterator for Records<'_> {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.pending.is_empty() {
            return None;
        }
        Some(self.read_record().inspect_err(|_| self.pending = Vec::new()))
    }
}

/// Watches the lines of a record for the first one of the next.
#[derive(Default)]
struct Boundary {
    in_body: bool,
    after_blank: bool,
    id: Vec<u8>,
    openers: Vec<usize>,
}

impl Boundary {
    fn starts_next(&mut self, format: Format, line: &[u8]) -> bool {
        let after_blank = std::mem::replace(&mut self.after_blank, line.is_empty());
        if format == Format::Slf {
            let is_body = line.starts_with(b"J=") || line.starts_with(b"I=");
            self.in_body |= is_body;
            let Some(opener) = slf::opener(line) else { return false };
            // A lattice that was cut in its header has no body, but a header says nothing twice.
            let is_repeat = self.openers.contains(&opener);
            self.openers.push(opener);
            return self.in_body || is_repeat;
        }
        if is_blank_or_comment(line) {
            return false;
        }
        let in_body = std::mem::replace(&mut self.in_body, true);
        match format {
            Format::Kaldi => in_body && kaldi::is_key(line, after_blank),
            Format::NbestJson => in_body,
            Format::NbestTable => {
                let id = line.split(u8::is_ascii_whitespace).next().unwrap_or_default();
                if !in_body {
                    self.id = id.to_owned();
                }
                self.id != id
            }
            Format::Slf | Format::NbestSrilm => false,
        }
    }
}

fn recognise(line: &str) -> Option<Format> {
    let fields: Vec<&str> = line.split_ascii_whitespace().take(1000).collect();
    let is_field_name = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphabetic());
    let is_score = |field: &str| field.replace(',', ".").parse::<f64>().is_ok();
    let is_state = |field: &&str| field.parse::<u32>().is_ok();
    Some(match fields[..] {
        [first, ..] if first.starts_with('{') => Format::NbestJson,
        [first, ..] if first.split_once('=').is_some_and(|(name, _)| is_field_name(name)) => {
            Format::Slf
        }
        [_] | [_, _] => Format::Kaldi,
        _ if fields.iter().take(3).all(is_state) => Format::Kaldi,
        [acoustic, lm, count, ..]
            if is_score(acoustic)
                && !is_state(&acoustic)
                && is_score(lm)
                && is_state(&count)
                && (acoustic.starts_with('-') || count.parse() == Ok(fields.len() - 3)) =>
        {
            Format::NbestSrilm
        }
        [_, acoustic, lm, ..] if is_score(acoustic) && is_score(lm) => Format::NbestTable,
        _ => return None,
    })
}

/// The first bytes of a stream, and all of the stream.
fn peek<'a>(mut input: impl Read + Send + 'a) -> io::Result<(Vec<u8>, Input<'a>)> {
    let mut head = Vec::new();
    input.by_ref().take(PEEKED_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(BufReader::new(Cursor::new(head).chain(input)))))
}

/// Whether lines can be cut at `\n` before decoding: not so in UTF-16 or a binary file, nor where
/// lines end in `\r` alone.
fn has_plain_lines(head: &[u8]) -> bool {
    let is_binary = head.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace());
    !is_binary && (head.contains(&b'\n') || !head.contains(&b'\r'))
}

fn is_binary_kaldi(head: &[u8]) -> bool {
    const OPENFST_MAGIC: &[u8] = b"\xd6\xfd\xb2\x7e";
    let after_key = head.splitn(2, |&byte| byte == b' ').nth(1).unwrap_or_default();
    let after_key = after_key.strip_prefix(b"\0B").unwrap_or(after_key);
    head.starts_with(OPENFST_MAGIC) || after_key.starts_with(OPENFST_MAGIC)
}

fn is_blank_or_comment(line: &[u8]) -> bool {
    matches!(line, [] | [b'#', ..] | [0x1a])
}

fn unreadable(name: &str, error: &io::Error) -> Error {
    let cause = match error.kind() {
        io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => {
            "damaged or truncated gzip data"
        }
        _ => "cannot be read",
    };
    Error::new(name, None, format!("{cause}: {error}"))
}
