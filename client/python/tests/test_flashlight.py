import contextlib
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from flashlight.lib.text import decoder as fl
from flashlight.lib.text.dictionary import create_word_dict, load_words

import lrlm
from harness import eventually
from lrlm.flashlight import CTCDecoder, LanguageModel
from speech import IN_GRAMMAR, LETTERS, SENTENCES, WIDTH, count_errors, emissions

TOKENS = ["-", "|", *LETTERS]


@pytest.fixture
def lexicon(blocking, tmp_path):
    words = [word for word in blocking.get_model("open").vocabulary if "<" not in word]
    path = tmp_path / "lexicon.txt"
    path.write_text("".join(f"{word} {' '.join(word)} |\n" for word in words))
    return path


class OwnDecoder:
    """Builds its own dictionary and trie around a model, by the calls that torchaudio makes."""

    def __init__(self, lexicon, model, smearing=contextlib.nullcontext):
        spellings = load_words(str(lexicon))
        self.model, self.words, trie = model, create_word_dict(spellings), fl.Trie(WIDTH, 1)
        with smearing():
            start = model.start(False)
            for word, ways in spellings.items():
                index = self.words.get_index(word)
                for way in ways:
                    trie.insert(list(map(TOKENS.index, way)), index, model.score(start, index)[1])
        trie.smear(fl.SmearingMode.MAX)
        options = fl.LexiconDecoderOptions(
            50, WIDTH, 50, 2, 0, -math.inf, 0, False, fl.CriterionType.CTC
        )
        unknown = self.words.get_index("<unk>")
        self.inner = fl.LexiconDecoder(options, trie, model, 1, 0, unknown, [], False)

    def decode(self, frames):
        best = self.inner.decode(frames.ctypes.data, *frames.shape)[0]
        return " ".join(self.words.get_entry(word) for word in best.words if word >= 0)


@pytest.mark.parametrize(("model", "sentences"), [("open", SENTENCES), ("strict", IN_GRAMMAR)])
def test_the_model_saves_word_errors(blocking, lexicon, model, sentences):
    alone = count_errors("flashlight", OwnDecoder(lexicon, fl.ZeroLM()).decode, sentences)
    decoder = CTCDecoder(blocking, TOKENS, model=model)
    assert count_errors(f"  {model} model", decoder.decode, sentences) < alone


def test_threads_take_turns_at_one_decoder(blocking):
    decoder = CTCDecoder(blocking, TOKENS, model="strict")
    batch = [emissions(text, seed, noise=1) for seed, text in enumerate(IN_GRAMMAR[:4])]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(decoder.decode, batch)) == list(map(decoder.decode, batch))


def test_a_trie_needs_unigram_scores(blocking, lexicon):
    model = LanguageModel(blocking, lexicon, model="strict")
    from_start = count_errors("start-state trie", OwnDecoder(lexicon, model).decode, IN_GRAMMAR[:6])
    decoder = OwnDecoder(lexicon, model, model.unigram_scores)
    assert count_errors("unigram trie", decoder.decode, IN_GRAMMAR[:6]) < from_start / 2


def test_unigram_scores_are_the_words_shares(blocking):
    model = LanguageModel(blocking, ["on", "off", "zebra"], model="home")
    with model.unigram_scores():
        on, off, unknown = (10 ** model.score(model.start(False), word)[1] for word in range(3))
    # A sentence has 4/3 noun phrases if it begins with "turn", so 0.6 * 6 + 0.4 * 3 tokens.
    assert [on, off] == pytest.approx([0.45 / 4.8, 0.15 / 4.8], rel=0.2)
    assert 0 < unknown < off / 4


def test_scores_are_log10_and_the_same_words_give_the_same_state(blocking):
    model = LanguageModel(blocking, ["CALL", "HOME", "TURN"], model="home")
    start = model.start(False)
    called, score = model.score(start, 0)
    assert score == pytest.approx(math.log10(0.4))
    assert model.score(start, 0)[0].compare(called) == 0
    assert model.score(start, 2)[0].compare(called) != 0
    assert -math.inf < model.finish(called)[1] < -20
    assert model.finish(model.score(called, 1)[0])[1] == pytest.approx(0)
    model.start(False)
    with pytest.raises(ValueError, match="its own model"):
        model.score(called, 1)


def test_the_new_words_of_a_list_are_spelled(blocking, lexicon):
    query = {"model": "open", "word_lists": {"contacts": ["Zelda Quill", "Bo"]}}
    frames = emissions("call zelda quill", noise=1)
    assert CTCDecoder(blocking, TOKENS, **query).decode(frames) == "call Zelda Quill"
    with pytest.raises(ValueError, match="lexicon lacks 'Zelda'"):
        CTCDecoder(blocking, TOKENS, lexicon, **query)


def test_bad_input_is_refused(blocking):
    with pytest.warns(UserWarning, match="café"):
        decoder = CTCDecoder(blocking, TOKENS, model="home")
    with pytest.raises(ValueError, match="shape"):
        decoder.decode(np.zeros((4, 3)))
    with pytest.raises(ValueError, match="NaN"):
        decoder.decode(np.full((4, WIDTH), np.nan))
    assert decoder.decode(np.zeros((0, WIDTH))) == ""
    assert (
        decoder.decode(np.asfortranarray(emissions("call home", 0, 1), np.float64)) == "call home"
    )
    with pytest.raises(ValueError, match="blank_token"):
        CTCDecoder(blocking, TOKENS[1:], model="home")
    with pytest.raises(ValueError, match="'K', which is no token"):
        CTCDecoder(blocking, TOKENS, {"call": [["K"]]}, model="home")


def test_a_replica_dies_mid_utterance_and_nothing_leaks(start_server, lexicon):
    first, second = start_server(model="open"), start_server(model="open")
    with lrlm.Client(f"{first.address},{second.address}") as client:
        model = LanguageModel(client, lexicon)
        decoder = OwnDecoder(lexicon, model, model.unigram_scores).inner
        frames = emissions(SENTENCES[2])
        expected = decoder.decode(frames.ctypes.data, *frames.shape)[0]
        decoder.decode_begin()
        for index, frame in enumerate(frames):
            if index == len(frames) // 2:
                first.kill()
            decoder.decode_step(frame.ctypes.data, 1, WIDTH)
        decoder.decode_end()
        best = decoder.get_all_final_hypothesis()[0]
        assert (best.words, best.score) == (expected.words, pytest.approx(expected.score))
        assert second.metric("lrlm_live_states") > 0
        decoder.decode_begin()
        eventually(lambda: second.metric("lrlm_live_states") == 0)
        model.close()
        eventually(lambda: second.metric("lrlm_streams") == 0)
