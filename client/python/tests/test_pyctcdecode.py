import math
import multiprocessing
from functools import partial

import pyctcdecode
import pytest

import lrlm
from harness import eventually
from lrlm.pyctcdecode import LanguageModel, build_ctcdecoder
from speech import IN_GRAMMAR, LETTERS, SENTENCES, count_errors, emissions

LABELS = ["", " ", *LETTERS]


def build(client, labels=LABELS, **options):
    return build_ctcdecoder(labels, LanguageModel(client, **options))


@pytest.mark.parametrize(("model", "sentences"), [("open", SENTENCES), ("strict", IN_GRAMMAR)])
def test_the_model_saves_word_errors(blocking, model, sentences):
    def errors(name, decoder):
        return count_errors(name, partial(decoder.decode, beam_width=25), sentences)

    alone = errors("pyctcdecode", pyctcdecode.build_ctcdecoder(LABELS))
    assert errors(f"  {model} model", build(blocking, model=model)) < alone / 2


@pytest.mark.parametrize("trailing_space", [True, False])
def test_weights_are_applied_to_the_servers_score(blocking, trailing_space):
    text = "turn off the fan"
    frames = emissions(text, noise=0)[: None if trailing_space else -2]
    decoder = build(blocking, model="home", alpha=0.3, beta=1.0)

    def added():
        words, _, _, acoustic, total = decoder.decode_beams(frames)[0]
        assert words == text
        return total - acoustic

    assert added() == pytest.approx(0.3 * math.log(0.036) + 4, abs=1e-4)
    decoder.reset_params(alpha=0.7, beta=0.5, lm_score_boundary=False)
    assert added() == pytest.approx(0.7 * math.log(0.036 / 0.8) + 2, abs=1e-4)


def test_partial_and_unknown_words(blocking):
    model = LanguageModel(blocking, model="open", alpha=1.0, beta=0.0)
    starts = ["kitch", "KITCH", "kitx", "x" * 12]
    assert [model.score_partial_token(letters) for letters in starts] == [0, 0, -10, -20]
    [unknown] = blocking.score(["kitx"], as_prefixes=True, model="open")
    for word in ("kitx", "</s>"):
        score, _ = model.score(model.get_start_state(), word)
        assert score == pytest.approx(unknown.log_prob - 10 * math.log(10))


def test_beams_that_differ_only_long_ago_are_not_merged(blocking):
    # "ring" sounds a little likelier than "ping", and only the last word tells which it was.
    middle = " one two three four five six "
    lists = {"CONTACT": [f"ring{middle}up", f"ping{middle}back"]}
    frames = emissions(f"call ring{middle}back", noise=0)
    frames[10, LABELS.index("p")] = frames[10].max() - 0.5
    assert (
        build(blocking, model="home", word_lists=lists).decode(frames) == f"call ping{middle}back"
    )


def test_word_lists_can_change_between_utterances(blocking):
    model = LanguageModel(blocking, model="open")
    decoder = build_ctcdecoder([label.upper() for label in LABELS], model)
    frames = emissions("call zelda quill", noise=0)
    frames[12, LABELS.index("i")] = frames[12].max() + 0.5
    assert "ZELDA" not in decoder.decode(frames)
    model.query["word_lists"] = {"contacts": ["Zelda Quill", "Bo"]}
    assert decoder.decode(frames) == "CALL ZELDA QUILL"


def test_a_state_carries_over_to_the_next_chunk(blocking):
    decoder = build(blocking, model="home", score_boundary=False, alpha=1.0, beta=0.0)
    state = decoder.decode_beams(emissions("turn off", noise=0))[0][1]
    *_, acoustic, total = decoder.decode_beams(emissions("the fan", noise=0), lm_start_state=state)[
        0
    ]
    assert total - acoustic == pytest.approx(math.log(0.3), abs=1e-4)


def test_a_batch_runs_in_forked_workers(blocking):
    decoder = build(blocking, model="open")
    batch = [emissions(text, seed, noise=1) for seed, text in enumerate(SENTENCES[:4])]
    expected = [decoder.decode(frames) for frames in batch]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert decoder.decode_batch(pool, batch) == expected
    assert decoder.decode(batch[0]) == expected[0]


def test_forked_workers_follow_a_change_of_word_list(blocking):
    model = LanguageModel(blocking, model="open")
    decoder, batch = build_ctcdecoder(LABELS, model), [emissions("call zuleika", noise=1)] * 2
    with multiprocessing.get_context("fork").Pool(2) as pool:
        before = decoder.decode_beams_batch(pool, batch)
        model.query["word_lists"] = {"contacts": ["zuleika"]}
        decoder.reset_params(alpha=0.7)
        after = decoder.decode_beams_batch(pool, batch)
    expected = decoder.decode_beams(batch[0])[0][-1]
    assert [beams[0][-1] for beams in after] == pytest.approx([expected] * 2)
    assert before[0][0][-1] != pytest.approx(expected)


def test_nothing_is_left_on_the_server(start_server):
    server = start_server(model="open")
    with lrlm.Client(server.address) as client:
        decoder = build(client)
        beams = decoder.decode_beams(emissions(SENTENCES[0], noise=1))
        assert server.metric("lrlm_live_states") > 0
        del beams
        for text in SENTENCES[:3]:
            decoder.decode(emissions(text, noise=1))
        eventually(lambda: server.metric("lrlm_streams") + server.metric("lrlm_live_states") == 0)
