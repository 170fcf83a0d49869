"""Prints genlm-grammar's seconds for each next-word distribution along some sentences.

Standard input is the grammar, a rule a line as `probability head symbol ...` with the start symbol
first and `#` before each nonterminal; then a blank line; then the sentences.
"""

import sys
import time

from genlm.grammar import CFG, EarleyLM, Float


def main() -> None:
    rule_lines, sentence_lines = sys.stdin.read().split("\n\n")
    start, *rules = (line.split() for line in rule_lines.splitlines())
    words = {symbol for rule in rules for symbol in rule[2:] if not symbol.startswith("#")}
    grammar = CFG(Float, start[0], words)
    for probability, head, *body in rules:
        grammar.add(float(probability), head, *body)
    model = EarleyLM(grammar)

    seconds, count = 0.0, 0
    for line in sentence_lines.splitlines():
        sentence = tuple(line.split())
        model.clear_cache()
        model.p_next(())
        started = time.perf_counter()
        for length in range(1, len(sentence) + 1):
            model.p_next(sentence[:length])
        seconds += time.perf_counter() - started
        count += len(sentence)
    print(seconds / count)


if __name__ == "__main__":
    main()
