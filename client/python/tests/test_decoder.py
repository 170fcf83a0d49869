import asyncio
import copy
import gc
import math
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

import lrlm
from harness import eventually
from speech import SENTENCES


def walk(decoder, text):
    state, log_probs = decoder.start, []
    for token in decoder.look_up(text.split()):
        [step] = decoder.extend([(state, token)])
        state = step.state
        log_probs.append(step.log_prob)
    return state, log_probs


def test_steps_and_distributions_agree_with_score(client):
    query = {"model": "open", "word_lists": {"contacts": ["zelda quill"]}}
    text = "call zelda quill on speaker"
    [score] = client.score([text], **query)
    # The second stream takes its vocabulary from the client's cache.
    for decoder in (client.decode(**query), client.decode(**query)):
        state, [following] = decoder.start, decoder.predict([decoder.start])
        for word, expected in zip([*text.split(), "</s>"], score.token_log_probs, strict=True):
            token, dense = decoder.tokens.index(word), following.dense(len(decoder.tokens))
            assert np.exp(dense).sum() == pytest.approx(1)
            [(step, following)] = decoder.advance([(state, token)])
            assert [dense[token], step.log_prob] == pytest.approx([expected] * 2)
            state = step.state
        assert step.in_grammar


def test_top_k_and_equal_states(client):
    decoder = client.decode(model="home")
    state, _ = walk(decoder, "turn on the")
    assert walk(decoder, "turn on the")[0] is state is copy.deepcopy(state)
    [best] = decoder.predict([state], top_k=2)
    assert [decoder.tokens[token] for token in best.tokens] == ["lamp", "fan"]
    assert walk(decoder, "turn zebra")[1][1] == -math.inf


def test_a_bad_item_leaves_the_decoder_usable(client):
    decoder, other = client.decode(model="home"), client.decode(model="home")
    with pytest.raises(lrlm.Refused) as refusal:
        decoder.extend([(decoder.start, 1 << 30)])
    assert refusal.value.code == grpc.StatusCode.INVALID_ARGUMENT
    with pytest.raises(ValueError, match="another decoder"):
        decoder.predict([other.start])
    assert walk(decoder, "call")[1] == pytest.approx([math.log(0.4)])
    decoder.close()
    with pytest.raises(lrlm.Error, match="closed"):
        decoder.predict([decoder.start])


def test_dropped_states_and_decoders_are_released(connect, start_server):
    server = start_server(model="open")
    client = connect(server.address)
    decoder = client.decode()
    kept = [walk(decoder, sentence)[0] for sentence in SENTENCES * 2][:3]
    with pytest.raises(lrlm.Refused):
        decoder.extend([(kept[0], 5), (kept[0], 1 << 30)])
    decoder.look_up([])
    assert server.metric("lrlm_live_states") == len(set(kept))
    del decoder
    gc.collect()
    # The call lets asyncio's loop turn.
    eventually(lambda: client.list_models() and server.metric("lrlm_streams") == 0)


def test_threads_share_a_decoder(blocking):
    with blocking.decode(model="open") as decoder, ThreadPoolExecutor(8) as pool:
        totals = list(pool.map(lambda text: sum(walk(decoder, text)[1]), SENTENCES))
    scores = blocking.score(SENTENCES, as_prefixes=True, model="open")
    assert totals == pytest.approx([score.log_prob for score in scores])


@pytest.mark.parametrize("turns", [1, 2, 4, 8])
def test_a_cancelled_frame_does_not_answer_the_next(server, turns):
    async def main():
        async with (
            lrlm.AsyncClient(server.address) as client,
            await client.decode(model="home") as decoder,
        ):
            turn, on, off = await decoder.look_up(["turn", "on", "off"])
            [step] = await decoder.extend([(decoder.start, turn)])
            cancelled = asyncio.create_task(decoder.extend([(step.state, on)]))
            for _ in range(turns):
                await asyncio.sleep(0)
            cancelled.cancel()
            frames = await asyncio.gather(*(decoder.extend([(step.state, t)]) for t in (off, on)))
            return [math.exp(step.log_prob) for [step] in frames]

    assert asyncio.run(main()) == pytest.approx([0.25, 0.75])
