//! The model file. This is the only module that calls bincode.
//!
//! | Bytes | Content |
//! |---|---|
//! | 8 | `LRLM\r\n\x1a\n` |
//! | 4 | format version, little-endian |
//! | 32 | BLAKE3 of the payload |
//! | rest | the payload: `Payload` in bincode's standard encoding |
//!
//! Any change to a type that the payload holds, or to the numbering of LR items, is a new format
//! version, and the old version must still load.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;

use bincode::{Decode, Encode};

use super::{Layer, Level, Model, Phones, PhonesData};
use crate::grammar::Cfg;
use crate::grammar::slots::{Slot, placeholder};
use crate::limits::{LimitExceeded, MAX_MODEL_BYTES};
use crate::mixture::{Classes, ClassesData, Gate, Mixture};
use crate::ngram::{Ngram, NgramData};
use crate::table::{Table, TableData};
use crate::vocabulary::Vocabulary;
use crate::weights::{ActionCounts, Bigram, WeightedTable, Weighting};

/// The line endings show a file that was copied as text.
const MAGIC: &[u8; 8] = b"LRLM\r\n\x1a\n";
pub const FORMAT_VERSION: u32 = 1;
const HEADER_BYTES: usize = 44;

#[derive(Debug, thiserror::Error)]
pub enum ModelFileError {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("this is not a model file; `lrlm compile` makes one")]
    NotAModel,
    #[error("the model has format version {0}, and this lrlm reads version {FORMAT_VERSION}")]
    UnknownVersion(u32),
    #[error("the model is damaged or cut short: its checksum does not match")]
    Checksum,
    #[error("the model is damaged: {0}")]
    Invalid(String),
    #[error("the model is {0}")]
    Limit(#[from] LimitExceeded),
}

#[derive(Encode, Decode)]
struct Payload {
    fold_case: bool,
    grammar: Option<GrammarPayload>,
    words: LayerPayload,
    preterminals: Option<LayerPayload>,
    slots: Vec<Slot>,
    phones: Option<PhonesData>,
}

#[derive(Encode, Decode)]
struct GrammarPayload {
    cfg: Cfg,
    table: TableData,
    weighting: Weighting,
    bigram: Option<NgramData>,
    counts: ActionCounts,
}

#[derive(Encode, Decode)]
struct LayerPayload {
    tokens: Vec<String>,
    ngram: Option<NgramData>,
    mixture: Option<(Gate, Option<ClassesData>)>,
    baselines: Vec<NgramData>,
}

impl Model {
    pub fn load(path: &Path) -> Result<Self, ModelFileError> {
        let mut file = std::fs::File::open(path)?;
        let mut bytes = Vec::new();
        (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
        if bytes == MAGIC {
            LimitExceeded::check(file.metadata()?.len() as usize, MAX_MODEL_BYTES, "bytes")?;
            file.take(MAX_MODEL_BYTES as u64).read_to_end(&mut bytes)?;
        }
        Self::from_bytes(&bytes)
    }

    /// Writes the whole file or, on any failure, leaves what was there.
    pub fn save(&self, path: &Path) -> Result<(), ModelFileError> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let mut builder = tempfile::Builder::new();
        // A temporary file is private by default, and a server may run as another user.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(folder.unwrap_or(Path::new(".")))?;
        file.write_all(&self.to_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path).map_err(|error| error.error)?;
        Ok(())
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let payload = Payload {
            fold_case: self.words.vocabulary.folds_case(),
            grammar: self.grammar.as_deref().map(GrammarPayload::of),
            words: LayerPayload::of(&self.words),
            preterminals: self.preterminals.as_deref().map(LayerPayload::of),
            slots: self.slots.clone(),
            phones: self.phones.as_ref().map(|phones| phones.data.clone()),
        };
        let mut bytes = vec![0; HEADER_BYTES];
        bincode::encode_into_std_write(payload, &mut bytes, bincode::config::standard())
            .expect("plain data always encodes into memory");
        let checksum = blake3::hash(&bytes[HEADER_BYTES..]);
        self.fingerprint.get_or_init(|| fingerprint(&checksum));
        let header = [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), checksum.as_bytes()].concat();
        bytes[..HEADER_BYTES].copy_from_slice(&header);
        bytes
    }

    /// Checks the checksum and every index, so that no file can make a query panic.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelFileError> {
        let rest = bytes.strip_prefix(MAGIC).ok_or(ModelFileError::NotAModel)?;
        let (version, rest) = rest.split_first_chunk().ok_or(ModelFileError::Checksum)?;
        if u32::from_le_bytes(*version) != FORMAT_VERSION {
            return Err(ModelFileError::UnknownVersion(u32::from_le_bytes(*version)));
        }
        let (checksum, payload) = rest.split_first_chunk().ok_or(ModelFileError::Checksum)?;
        let checksum = blake3::Hash::from_bytes(*checksum);
        if blake3::hash(payload) != checksum {
            return Err(ModelFileError::Checksum);
        }
        let model = decode(payload)?.into_model()?;
        model.fingerprint.get_or_init(|| fingerprint(&checksum));
        Ok(model)
    }

    /// Equal for equal model files. Token ids hold only while it stays the same.
    pub fn fingerprint(&self) -> &str {
        if self.fingerprint.get().is_none() {
            self.to_bytes();
        }
        self.fingerprint.get().map_or("", String::as_str)
    }
}

fn fingerprint(checksum: &blake3::Hash) -> String {
    checksum.to_hex()[..32].to_owned()
}

/// A length in the payload makes bincode allocate up to its limit, so the limit follows the size of
/// the file. It is a constant of the decoder's type, hence the steps.
fn decode(payload: &[u8]) -> Result<Payload, ModelFileError> {
    fn limited<const LIMIT: usize>(payload: &[u8]) -> Result<Payload, ModelFileError> {
        match bincode::decode_from_slice(payload, bincode::config::standard().with_limit::<LIMIT>())
        {
            Ok((decoded, read)) if read == payload.len() => Ok(decoded),
            Ok(_) => Err(invalid("its end")),
            Err(error) => Err(ModelFileError::Invalid(error.to_string())),
        }
    }
    match payload.len() >> 20 {
        0..8 => limited::<{ 256 << 20 }>(payload),
        _ => limited::<{ usize::MAX >> 30 }>(payload),
    }
}

fn invalid(part: &str) -> ModelFileError {
    ModelFileError::Invalid(format!("{part} is not valid"))
}

impl Payload {
    fn into_model(self) -> Result<Model, ModelFileError> {
        let grammar = self.grammar.map(GrammarPayload::into_weights).transpose()?;
        let words = self.words.into_layer(grammar.as_ref(), Level::Words, self.fold_case)?;
        let preterminals =
            self.preterminals.map(|p| p.into_layer(grammar.as_ref(), Level::Preterminals, false));
        let is_phrase = |(phrase, weight): &(Vec<String>, f64)| {
            !phrase.is_empty() && weight.is_finite() && *weight >= 0.0
        };
        let is_slot = |slot: &Slot| {
            words.vocabulary.id(&placeholder(&slot.name)).is_some()
                && slot.phrases.iter().all(is_phrase)
        };
        if !self.slots.iter().all(is_slot) {
            return Err(invalid("a slot"));
        }
        let checked =
            |data| Phones::new(data, &words.vocabulary).ok_or_else(|| invalid("a pronunciation"));
        let phones = self.phones.map(checked).transpose()?.map(Arc::new);
        Ok(Model {
            phones,
            ..Model::new(grammar.map(Arc::new), words, preterminals.transpose()?, self.slots)
        })
    }
}

impl GrammarPayload {
    fn of(weights: &WeightedTable) -> Self {
        Self {
            cfg: weights.table.cfg.clone(),
            table: weights.table.data.clone(),
            weighting: weights.weighting,
            bigram: weights.bigram.as_ref().map(|bigram| bigram.ngram.data.clone()),
            counts: weights.counts.clone(),
        }
    }

    fn into_weights(self) -> Result<WeightedTable, ModelFileError> {
        let cfg = Some(self.cfg).filter(Cfg::is_valid).ok_or_else(|| invalid("the grammar"))?;
        let bigram = self.bigram.map(|data| ngram(data, cfg.preterminals.len())).transpose()?;
        let bigram = bigram.map(|ngram| Bigram::new(ngram, &cfg));
        let table = Table::from_parts(cfg, self.table).ok_or_else(|| invalid("the table"))?;
        if !self.counts.is_valid(&table) {
            return Err(invalid("an action's count"));
        }
        Ok(WeightedTable::new(Arc::new(table), self.weighting, bigram, self.counts))
    }
}

impl LayerPayload {
    fn of(layer: &Layer) -> Self {
        Self {
            tokens: layer.vocabulary.iter().map(str::to_owned).collect(),
            ngram: layer.ngram.as_ref().map(|ngram| ngram.data.clone()),
            mixture: layer
                .mixture
                .as_ref()
                .map(|m| (m.gate.clone(), m.classes.as_ref().map(Classes::to_data))),
            baselines: layer.baselines.iter().map(|ngram| ngram.data.clone()).collect(),
        }
    }

    fn into_layer(
        self,
        grammar: Option<&WeightedTable>,
        level: Level,
        fold_case: bool,
    ) -> Result<Layer, ModelFileError> {
        let vocabulary = Vocabulary::of_tokens(&self.tokens, fold_case)
            .ok_or_else(|| invalid("the vocabulary"))?;
        let count = vocabulary.len();
        let mut layer = Layer::new(
            grammar,
            level,
            vocabulary,
            self.ngram.map(|data| ngram(data, count)).transpose()?,
        );
        layer.baselines =
            self.baselines.into_iter().map(|data| ngram(data, count)).collect::<Result<_, _>>()?;
        if let (Some((gate, classes)), Some(grammar)) = (self.mixture, grammar) {
            let checked = |data| {
                Classes::from_data(data, &layer, grammar.table.cfg.column_count)
                    .ok_or_else(|| invalid("a word class"))
            };
            let classes = classes.map(checked).transpose()?;
            let gate = Some(gate).filter(Gate::is_valid).ok_or_else(|| invalid("the mixture"))?;
            layer.mixture = Some(Mixture { gate, classes });
        }
        let needs_ngram =
            layer.mixture.is_some() || grammar.is_none_or(WeightedTable::is_support_only);
        if needs_ngram && layer.ngram.is_none() {
            return Err(invalid("the n-gram"));
        }
        Ok(layer)
    }
}

fn ngram(data: NgramData, token_count: usize) -> Result<Ngram, ModelFileError> {
    Ngram::from_data(data, token_count).ok_or_else(|| invalid("an n-gram"))
}
