"""The server as pyctcdecode's language model."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Any

from pyctcdecode import constants
from pyctcdecode.alphabet import Alphabet
from pyctcdecode.decoder import BeamSearchDecoderCTC
from pyctcdecode.language_model import AbstractLanguageModel

from ._blocking import Client
from ._decoder import END, UNKNOWN
from ._requests import Query
from ._utterance import History, Utterance, Words

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["LanguageModel", "build_ctcdecoder"]

_WEIGHTS = ("alpha", "beta", "unk_score_offset", "score_boundary")


class LanguageModel(AbstractLanguageModel):
    """Weighs scores as pyctcdecode's KenLM model does, so tuned weights carry over.

    Each utterance has its own stream, which ends when the decoder drops its states. `query` is
    read as an utterance starts, so its word lists can change between utterances.
    """

    def __init__(
        self,
        client: Client,
        *,
        alpha: float = constants.DEFAULT_ALPHA,
        beta: float = constants.DEFAULT_BETA,
        unk_score_offset: float = constants.DEFAULT_UNK_LOGP_OFFSET,
        score_boundary: bool = constants.DEFAULT_SCORE_LM_BOUNDARY,
        **query: Unpack[Query],
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.unk_score_offset = unk_score_offset
        self.score_boundary = score_boundary
        self.query = query
        self._client = client
        with client.decode(**query) as decoder:
            self._words = Words(decoder.tokens)

    @property
    def order(self) -> int:
        """Beams that share their last `order - 1` words are merged, but a grammar never forgets."""
        return sys.maxsize

    def get_start_state(self) -> Any:
        utterance = Utterance(self._client.decode(**self.query), self._words)
        self._words = utterance.words
        return History(utterance, utterance.decoder.start)

    def score_partial_token(self, partial_token: str) -> float:
        if self._words.any_starts_with(partial_token):
            return 0.0
        return self.unk_score_offset * max(1.0, len(partial_token) / constants.AVG_TOKEN_LEN)

    def score(self, prev_state: Any, word: str, is_last_word: bool = False) -> tuple[float, Any]:
        history: History = prev_state
        score = 0.0
        # After a trailing space, the last word is empty.
        if word:
            token = history.utterance.words.id(word)
            log_prob, history = history.step(token)
            if token == UNKNOWN:
                # pyctcdecode adds this offset to KenLM's log10.
                log_prob += self.unk_score_offset * math.log(10)
            score = self.alpha * log_prob + self.beta
        if is_last_word and self.score_boundary:
            score += self.alpha * history.step(END)[0]
        return score, history

    def reset_params(self, **params: Any) -> None:
        for name, value in params.items():
            if name not in _WEIGHTS:
                raise TypeError(f"unexpected keyword argument {name!r}")
            if value is not None:
                setattr(self, name, value)


class _Decoder(BeamSearchDecoderCTC):
    """A pool's workers have the model as it was at the fork, so each task carries its settings."""

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        model = self._language_model
        return vars(self), {name: getattr(model, name) for name in (*_WEIGHTS, "query")}

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        vars(self).update(state[0])
        # An error here would hang the pool. A worker that lacks the model fails in its task.
        if model := self.model_container.get(self._model_key):
            vars(model).update(state[1])


def build_ctcdecoder(labels: list[str], language_model: LanguageModel) -> BeamSearchDecoderCTC:
    """Like pyctcdecode's function of this name, which takes only KenLM files."""
    return _Decoder(Alphabet.build_alphabet(labels), language_model)
