"""Runs the example on synthetic speech, from flite."""

import subprocess
import sys

from harness import ROOT, run
from speech import SENTENCES, word_errors

EXAMPLE = [sys.executable, ROOT / "client/python/examples/transcribe.py"]
VOICES = ["slt", "rms", "awb", "kal16"]


def test_from_sound_to_text(server, tmp_path):
    sentences = SENTENCES[::2]
    files = [tmp_path / f"{index}.wav" for index in range(len(sentences))]
    for index, (text, file) in enumerate(zip(sentences, files, strict=True)):
        run("flite", "-voice", VOICES[index % len(VOICES)], "-t", text, "-o", file)
    output = run(*EXAMPLE, "--server", server.address, "--model", "open", *files)
    rows = [line.split("\t") for line in output.splitlines()]
    first, rescored = (
        sum(word_errors(text, row[column]) for text, row in zip(sentences, rows, strict=True))
        for column in (1, 2)
    )
    words = len(" ".join(sentences).split())
    print(f"pocketsphinx: {first} errors in {words} words, and {rescored} once rescored")
    assert rescored < first


def test_another_sample_rate_is_refused(server, tmp_path):
    run("flite", "-voice", "kal", "-t", "stop", "-o", tmp_path / "8k.wav")
    command = [*EXAMPLE, "--server", server.address, tmp_path / "8k.wav"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "8k.wav must be a WAV file of 16-bit mono at 16 kHz" in done.stderr
