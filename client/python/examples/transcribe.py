"""From sound to text: pocketsphinx decodes WAV files, and the server rescores its lattices.

    lrlm serve &
    flite -voice slt -t "turn off the kitchen lights" -o speech.wav
    python client/python/examples/transcribe.py speech.wav

Prints a line per file: its name, the first pass's words and the rescored words, between tabs.
"""

import argparse
import sys
import tempfile
import wave
from pathlib import Path

import pocketsphinx

import lrlm

SAMPLE_RATE = 16_000


def read_samples(path: Path) -> bytes:
    try:
        with wave.open(str(path)) as sound:
            if (sound.getnchannels(), sound.getsampwidth(), sound.getframerate()) == (
                1,
                2,
                SAMPLE_RATE,
            ):
                return sound.readframes(sound.getnframes())
    except (wave.Error, EOFError):
        pass
    raise ValueError(f"{path} must be a WAV file of 16-bit mono at 16 kHz: sox can convert it")


def first_pass(recogniser: pocketsphinx.Decoder, samples: bytes) -> tuple[str, bytes] | None:
    """The recogniser's own words and its lattice, if it heard anything."""
    if not samples:
        return None
    recogniser.start_utt()
    recogniser.process_raw(samples, full_utt=True)
    recogniser.end_utt()
    hypothesis, lattice = recogniser.hyp(), recogniser.get_lattice()
    if hypothesis is None or lattice is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "lattice.slf")
        lattice.write_htk(str(file))
        return hypothesis.hypstr, file.read_bytes()


def transcribe(args: argparse.Namespace) -> None:
    first_model = {"lm": args.arpa} if args.arpa else {}
    recogniser = pocketsphinx.Decoder(samprate=SAMPLE_RATE, loglevel="FATAL", **first_model)
    with lrlm.Client(args.server) as client:
        for path in args.wav:
            first = rescored = ""
            if heard := first_pass(recogniser, read_samples(path)):
                first, lattice = heard
                [result] = client.rescore(
                    lattice,
                    model=args.model,
                    lm_scale=args.lm_scale,
                    word_penalty=args.word_penalty,
                )
                rescored = result.text
            print(path, first, rescored, sep="\t")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("wav", type=Path, nargs="+")
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--model", default="", help="needed only if the server has several")
    parser.add_argument("--arpa", help="the first pass's n-gram (default: general English)")
    parser.add_argument("--lm-scale", type=float, default=10.0)
    parser.add_argument("--word-penalty", type=float, default=-4.0)
    try:
        transcribe(parser.parse_args())
    except (lrlm.Error, OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
