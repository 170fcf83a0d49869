"""Draws BeRP's test perplexity against the amount of training text.

Usage: learning_curve.py LRLM BERP_FOLDER OUT.svg    (needs matplotlib)
"""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib import pyplot, ticker

SIZES = (30, 100, 300, 1000, 3000, 6217)


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def measure(lrlm: str, berp: Path, folder: Path) -> list[dict[str, float]]:
    """The perplexities at each size, all over the vocabulary of the whole training text."""
    training = (berp / "train.txt").read_text().splitlines()
    random.Random(0).shuffle(training)
    # A rule that no sentence here reaches keeps every word of the whole text known at every size.
    words = sorted({word for sentence in training for word in sentence.split()})
    keeper = " ".join(f'"{word}"' for word in ["<never>", *words])
    grammar, corpus, model = folder / "berp.pcfg", folder / "corpus.txt", folder / "berp.lrlm"
    grammar.write_text(f"{(berp / 'berp.pcfg').read_text()}\nss -> {keeper} [1]\n")
    rows = []
    for size in SIZES:
        corpus.write_text("\n".join(training[:size]) + "\n")
        run(lrlm, "compile", grammar, "--corpus", corpus, "--dev", berp / "dev.txt", "-o", model)
        result = json.loads(run(lrlm, "perplexity", "-m", model, berp / "test.txt", "--json"))
        rows.append(result["known_words"]["perplexity"])
        print(size, result["known_words"])
    return rows


def draw(rows: list[dict[str, float]], out: str) -> None:
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lrlm"})
    figure, axes = pyplot.subplots(figsize=(6.4, 3.8), layout="constrained")
    for key, label, colour, offset in (
        ("trigram", "Kneser-Ney trigram", "#777777", 7),
        ("model", "Open model", "#0b63b6", -14),
    ):
        values = [row[key] for row in rows]
        axes.loglog(SIZES, values, "o-", color=colour, label=label)
        for point in zip(SIZES, values, strict=True):
            style = {"textcoords": "offset points", "ha": "center", "color": colour}
            axes.annotate(f"{point[1]:.1f}", point, xytext=(0, offset), **style)
    axes.set(xlabel="Training sentences", ylabel="Test perplexity", ylim=(11, 190))
    for axis, ticks in ((axes.xaxis, SIZES), (axes.yaxis, (15, 20, 30, 50, 100, 150))):
        axis.set_ticks(ticks, [f"{tick:,}" for tick in ticks])
        axis.set_minor_locator(ticker.NullLocator())
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(out, metadata={"Date": None, "Creator": None} if out.endswith(".svg") else None)


if __name__ == "__main__":
    binary, berp_folder, picture = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        draw(measure(binary, Path(berp_folder), Path(scratch)), picture)
