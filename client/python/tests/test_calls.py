"""The calls that keep no state. Probabilities are worked out from the grammar in conftest.py."""

import gzip
import math
import pickle

import grpc
import numpy as np
import pytest

import lrlm

LATTICE = b"""VERSION=1.0
N=5 L=5
I=0 t=0.0
I=1 t=0.3
I=2 t=0.5
I=3 t=0.6
I=4 t=1.0
J=0 S=0 E=1 W=turn a=-1
J=1 S=1 E=2 W=on a=-2
J=2 S=1 E=2 W=off a=-1.5
J=3 S=2 E=3 W=the a=-1
J=4 S=3 E=4 W=fan a=-1
"""


def test_only_ascii_white_space_separates_words(client):
    (score,) = client.score(["turn\ton the\u00a0lamp"], model="home")
    assert len(score.token_log_probs) == 4


def test_score(client):
    texts = ["turn on the lamp", ["turn", "off", "the", "cafe\u0301"], "lamp on"]
    lamp, cafe, rejected = client.score(texts, model="home")
    assert np.exp(lamp.token_log_probs) == pytest.approx([0.6, 0.75, 1, 0.5, 0.8])
    assert (lamp.log_prob, lamp.in_grammar) == (pytest.approx(math.log(0.18)), True)
    assert math.exp(cafe.raw_log_prob) == pytest.approx(0.6 * 0.25 * 0.8 * 0.2)
    assert (rejected.log_prob, rejected.in_grammar) == (-math.inf, False)
    [prefix] = client.score(["turn on"], as_prefixes=True, model="home")
    assert math.exp(prefix.log_prob) == pytest.approx(0.45)


def test_predict(client):
    first, thing, dead = client.predict(["", "turn on the", "lamp"], model="home")
    assert first.tokens == ["turn", "call"]
    assert thing.tokens == ["lamp", "fan", "café"]
    assert np.exp(thing.log_probs) == pytest.approx([0.5, 0.3, 0.2])
    assert math.exp(thing.prefix_log_prob) == pytest.approx(0.45)
    assert (dead.tokens, dead.log_probs.shape) == ([], (0,))
    for keep in ({"top_k": 2}, {"min_log_prob": math.log(0.25)}):
        assert client.predict(["turn on the"], model="home", **keep)[0].tokens == ["lamp", "fan"]


def test_word_lists_hold_for_one_call(client):
    def chance(**query):
        return math.exp(client.score(["call ada king"], model="home", **query)[0].log_prob)

    assert chance(word_lists={"CONTACT": ["ada king", "bo"]}) == pytest.approx(0.2)
    assert chance(word_lists={"CONTACT": {"ada king": 3, "bo": 1}}) == pytest.approx(0.3)
    assert chance() == 0


def test_parse(client):
    texts = ["turn on the lamp near the fan near the lamp", "turn off the fan", "fan"]
    ambiguous, plain, rejected = client.parse(texts, nbest=5, model="home")
    assert (ambiguous.count, len(ambiguous.trees)) == (2, 2)
    assert plain.trees[0].tree == "(S turn (SWITCH off) (NP the (THING fan)))"
    assert math.exp(plain.trees[0].log_prob) == pytest.approx(0.036)
    assert (rejected.count, rejected.trees) == (0, [])


def test_unspaced_text(client):
    [score] = client.score(["turnoffthefan"], unspaced=True, model="home")
    [parses] = client.parse(["turnoffthefan"], unspaced=True, model="home")
    assert (math.exp(score.log_prob), parses.count) == (pytest.approx(0.036), 1)


def test_rescore(client, tmp_path):
    (tmp_path / "one.slf.gz").write_bytes(gzip.compress(LATTICE))
    [result] = client.rescore(
        tmp_path / "one.slf.gz",
        model="home",
        lm_scale=2,
        word_penalty=-1,
        nbest=2,
        confidences=True,
    )
    best, second = result.paths
    assert (result.id, result.text, second.words[1]) == ("one", "turn on the fan", "off")
    assert best.score == pytest.approx(-5 + 2 * math.log(0.108) - 4)
    assert best.ends == pytest.approx([0.3, 0.5, 0.6, 1.0])
    assert 0.5 < best.confidences[1] < 1
    assert client.rescore(LATTICE, model="home", lm_scale=0.1)[0].text == "turn off the fan"


def test_a_damaged_lattice_spoils_no_other(client):
    archive = b"a\n0 1 1 0,1,\n1 2 2 0,1,\n2\n\nb\n0 1 1 x,y,\n1\n\nc\n0 1 1 0,1,\n1\n\n"
    a, b, c = client.rescore(archive, model="home", word_table=b"<eps> 0\ncall 1\nhome 2\n")
    assert (a.text, a.fallback, c.text, c.fallback) == ("call home", False, "call", True)
    with pytest.raises(lrlm.Refused) as refusal:
        _ = b.text
    assert refusal.value.code == grpc.StatusCode.INVALID_ARGUMENT


def test_models(client):
    home, opened, _ = client.list_models()
    assert (home.name, home.open, home.slots, opened.open) == ("home", False, ["CONTACT"], True)
    assert "words" in home.levels
    model = client.get_model("home")
    assert model.info == home
    assert (model.vocabulary[lrlm.END], model.vocabulary[lrlm.UNKNOWN]) == ("</s>", "<unk>")
    assert model.limits["idle_seconds"] > 0


def test_a_response_may_pass_four_megabytes(client):
    names = [f"{number:0500}" for number in range(10_000)]
    [prediction] = client.predict(["call"], model="home", word_lists={"CONTACT": names})
    assert sorted(prediction.tokens) == names


def test_a_refusal_has_its_code_and_crosses_processes(client):
    with pytest.raises(lrlm.Refused, match="absent") as refusal:
        client.score(["call home"], model="absent")
    assert pickle.loads(pickle.dumps(refusal.value)).code == grpc.StatusCode.NOT_FOUND
    for call in (client.decode, lambda **query: client.rescore(LATTICE, **query)):
        with pytest.raises(lrlm.Refused, match="NOWHERE"):
            call(model="home", word_lists={"NOWHERE": ["bo"]})


def test_likely_slips_are_not_misread(client):
    with pytest.raises(TypeError, match="list of sentences"):
        client.score("call home")
    with pytest.raises(TypeError, match="list of phrases"):
        client.score(["call bo"], word_lists={"CONTACT": "bo"})
    with pytest.raises(TypeError, match="wordlists"):
        client.score(["call bo"], wordlists={})
    with pytest.raises(ValueError, match="preterminals"):
        client.score(["call bo"], level="tags")
    client.close()
    with pytest.raises(lrlm.Error, match="closed"):
        client.list_models()
