"""What both adapters share: word-by-word scores from few round trips."""

from __future__ import annotations

import bisect
import math
import unicodedata
from collections import OrderedDict

from ._blocking import Decoder
from ._decoder import UNKNOWN
from ._results import Floats, NextTokens
from ._states import State

# Stands for probability zero. Both decoders need a finite score to rank what is left when a strict
# model allows no hypothesis, and a weight of 0 would turn an infinity into NaN.
IMPOSSIBLE = -50.0

_CACHE_BYTES = 256 << 20
_FEWEST_CACHED = 128
_MOST_CACHED = 4096
_MARKS = ("</s>", "<s>", "<unk>")


class Words:
    """Finds a decoder's words in a model's vocabulary.

    An acoustic model spells in one case, so a word that has no exact match is matched in any case.
    """

    def __init__(self, tokens: tuple[str, ...]) -> None:
        self.tokens = tokens
        self.ids = {text: token for token, text in enumerate(tokens) if text not in _MARKS}
        self._folded = {fold(text): token for text, token in reversed(self.ids.items())}
        self._sorted = sorted(self._folded)

    def id(self, word: str) -> int:
        exact = self.ids.get(unicodedata.normalize("NFC", word))
        return self._folded.get(fold(word), UNKNOWN) if exact is None else exact

    def any_starts_with(self, letters: str) -> bool:
        letters = fold(letters)
        index = bisect.bisect_left(self._sorted, letters)
        return index < len(self._sorted) and self._sorted[index].startswith(letters)


def fold(word: str) -> str:
    # Decomposed, so that a word starts with its letters even if an accent is yet to come.
    return unicodedata.normalize("NFD", word.casefold())


class Utterance:
    """One stream, and the distributions of its latest states. Dropping it ends the stream."""

    def __init__(self, decoder: Decoder, known: Words | None) -> None:
        self.decoder = decoder
        self.words = known if known and known.tokens == decoder.tokens else Words(decoder.tokens)
        fitting = _CACHE_BYTES // (8 * len(decoder.tokens))
        self._capacity = min(max(fitting, _FEWEST_CACHED), _MOST_CACHED)
        self._cache: OrderedDict[State, Floats] = OrderedDict()

    def extend(self, state: State, token: int) -> State:
        [(step, following)] = self.decoder.advance([(state, token)])
        if step.state not in self._cache:
            self._remember(step.state, following)
        return step.state

    def distribution(self, state: State) -> Floats:
        if state in self._cache:
            self._cache.move_to_end(state)
        else:
            self._remember(state, self.decoder.predict([state])[0])
        return self._cache[state]

    def _remember(self, state: State, following: NextTokens) -> None:
        self._cache[state] = following.dense(len(self.decoder.tokens))
        if len(self._cache) > self._capacity:
            self._cache.popitem(last=False)


class History:
    """The words of a hypothesis.

    Most hypotheses are pruned before their next word, so the server hears of the last word only
    once something is scored after it.
    """

    __slots__ = ("_state", "_unsent", "utterance")

    def __init__(self, utterance: Utterance, state: State, unsent: int | None = None) -> None:
        self.utterance = utterance
        self._state = state
        self._unsent = unsent

    def step(self, token: int) -> tuple[float, History]:
        """An impossible token is skipped at a cost, so that the words after it still count."""
        if self._unsent is not None:
            self._state, self._unsent = self.utterance.extend(self._state, self._unsent), None
        log_prob: float = self.utterance.distribution(self._state).item(token)
        if log_prob == -math.inf:
            return IMPOSSIBLE, self
        return log_prob, History(self.utterance, self._state, token)
