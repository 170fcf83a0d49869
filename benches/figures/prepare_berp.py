"""Makes berp.pcfg, train.txt, dev.txt and test.txt from the public BeRP corpus.

Usage: prepare_berp.py BERP_TRANS_CHECKOUT OUT_FOLDER
"""

import re
import sys
import zlib
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

GRAMMAR = "amer_trn2456_1412rules_aug95.cfg"
PARTS = {0: "test", 1: "dev", 2: None}


def spoken_words(tokens: list[str]) -> list[str]:
    """Drops pauses, [noises], <repairs> and cut-off words, and mends a word like (th)-e."""
    words = []
    for token in tokens:
        mended = token.replace(")-", "").replace("-(", "").replace(";", "'")
        word = re.sub(r"[*!:()`~{}]", "", mended)
        if word not in ("", ".") and word[0] not in "[<-" and not word.endswith("-"):
            words.append(word)
    return words


def split_by_speaker(transcript: str) -> dict[str, list[str]]:
    parts = defaultdict(list)
    for utterance, *tokens in (line.split() for line in transcript.splitlines() if line.strip()):
        part = PARTS.get(zlib.crc32(utterance.split("_")[0].encode()) % 10, "train")
        if part and (words := spoken_words(tokens)):
            parts[part].append(" ".join(words))
    return parts


def nltk_rule(line: str) -> str:
    """Leaves out the semantic action, which follows a tab, and the sentence marks."""
    probability, head, _, *body = line.split("\t")[0].split()
    symbols = [f'"{s[1:-1]}"' if s[0] == "'" else s for s in body if s not in ("'BEG'", "'END'")]
    return f"{head} -> {' '.join(symbols)} [{Decimal(probability):f}]"


def main(source: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    lines = (source / GRAMMAR).read_text("latin-1").splitlines()
    files = {"berp.pcfg": [nltk_rule(line) for line in lines if " -> " in line]}
    for part, sentences in split_by_speaker(
        (source / "transcript.txt").read_text("latin-1")
    ).items():
        files[f"{part}.txt"] = sentences
    for name, content in files.items():
        (out / name).write_text("\n".join(content) + "\n", "utf-8")
        print(f"{name}: {len(content)} lines")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
