/// A word, preterminal or phone, by its id in one version of one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Token(pub u32);

impl Token {
    /// `</s>`, which ends a sentence.
    pub const END: Self = Self(lrlm_proto::END_TOKEN);
    /// `<unk>`, which stands for every word that the model lacks.
    pub const UNKNOWN: Self = Self(lrlm_proto::UNKNOWN_TOKEN);
}
