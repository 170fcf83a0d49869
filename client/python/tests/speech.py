"""Made-up sentences that no model here was trained on, and noisy CTC emissions for them."""

import string

import numpy as np

from harness import ROOT

IN_GRAMMAR = [
    "start a homework timer for fifty three minutes",
    "could you dim the bedroom lamp",
    "remind me to feed the dog at six thirty",
    "wake me up at quarter to eight on friday",
    "will it snow in berlin this weekend",
    "add rice and onions to my shopping list",
    "text my brother that dinner is ready",
    "put on some folk music in the study",
    "set the heating in the hall to nineteen degrees",
    "what is forty two divided by six",
    "could you close the nursery blinds",
    "how much time is left on the oven timer",
    "make the kitchen lights pink",
    "ring the doctor on speaker",
    "how many days until the ninth of march",
    "take butter off the shopping list",
    "skip ahead twenty seconds",
    "do i need a coat on tuesday",
    "cancel my five fifteen alarm",
    "is the back door open",
    "what time is it in madrid",
    "shuffle my party playlist please",
]
OUT_OF_GRAMMAR = [
    "turn the lights off in the garden",
    "i need a timer for nine minutes",
    "is it cold in paris today",
    "put milk and tea on my list",
    "play the next song in the kitchen",
    "set my alarm to seven",
    "tell me the time in rome",
    "remind me to call the office and dad",
]
SENTENCES = IN_GRAMMAR + OUT_OF_GRAMMAR
_TRAINED_ON = (ROOT / "models/assistant.txt").read_text().splitlines()
assert not set(SENTENCES) & set(_TRAINED_ON), "the model has seen a test sentence"

LETTERS = [*string.ascii_lowercase, "'"]
# The blank comes first, then the space.
WIDTH = 2 + len(LETTERS)


def emissions(sentence, seed=0, noise=2.2):
    """Each letter and space has one noisy frame, in which it stands out, and then a blank."""
    columns = [1 if letter == " " else 2 + LETTERS.index(letter) for letter in sentence + " "]
    logits = np.zeros((2 * len(columns), WIDTH))
    logits[0::2] = np.random.default_rng(seed).normal(0, noise, (len(columns), WIDTH))
    logits[np.arange(0, len(logits), 2), columns] += 6
    logits[1::2, 0] = 12
    return (logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)).astype(np.float32)


def word_errors(truth, guess):
    row = list(range(len(guess.split()) + 1))
    for word in truth.split():
        above, row = row, [row[0] + 1]
        for index, guessed in enumerate(guess.split()):
            row.append(min(above[index] + (word != guessed), above[index + 1] + 1, row[-1] + 1))
    return row[-1]


def count_errors(name, decode, sentences):
    errors = sum(
        word_errors(sentence, decode(emissions(sentence, seed)))
        for seed, sentence in enumerate(sentences)
    )
    print(f"{name}: {errors} errors in {len(' '.join(sentences).split())} words")
    return errors
