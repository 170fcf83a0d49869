#!/usr/bin/env bash
# Prints the figures of docs/results.md.    Usage: accuracy.sh LRLM BERP_FOLDER
set -euo pipefail
lrlm=$1 berp=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
model=$scratch/berp.lrlm rules=$scratch/berp.cfg
sed 's/ \[[^]]*\]$//' "$berp/berp.pcfg" >"$rules"

compile() {
    printf '\n== %s\n' "${*//$berp\//}"
    "$lrlm" compile "$rules" "$@" -o "$model" 2>&1 | grep -E '^(table|unpruned|error)'
    "$lrlm" perplexity -m "$model" "$berp/test.txt"
}

rescore() {
    "$lrlm" rescore -m "$model" "$berp/lattices/$1/lat" --ref "$berp/lattices/$1/ref.txt" "${@:2}" 2>&1 >/dev/null
}

# Chooses the scale and the penalty on dev, and reports the word error rate on test.
word_errors() {
    [[ -d $berp/lattices ]] || return 0
    read -ra best < <(rescore dev --sweep | sed -n 's/^best: \(.*\) (WER.*/\1/p')
    echo "chosen on dev: ${best[*]}"
    rescore test "${best[@]}" --baseline "$berp/lattices/test/trigram-best.txt"
}

train=(--corpus "$berp/train.txt") dev=(--dev "$berp/dev.txt")
compile "${train[@]}" "${dev[@]}"
word_errors
compile "${train[@]}"
compile "${train[@]}" "${dev[@]}" --weights ngram
compile "${train[@]}" "${dev[@]}" --weights pcfg
word_errors
for arpa in "$berp"/trigram{,-100}.arpa; do
    [[ -f $arpa ]] || continue
    compile --arpa "$arpa" "${dev[@]}"
    compile --arpa "$arpa"
done
compile "${train[@]}" --strict
for weights in ngram pglr pcfg; do
    compile "${train[@]}" --strict --weights "$weights"
done
compile "${train[@]}" --strict --learn-connections

# The connection table rejects sentences, so both tables are measured on those that it keeps.
"$lrlm" score -m "$model" "$berp/test.txt" | sed -n 's/^ *[-0-9.]* *in grammar *//p' >"$scratch/kept.txt"
"$lrlm" compile "$rules" "${train[@]}" --strict -o "$model" >/dev/null 2>&1
printf '\n== without the connection table, on the sentences that it keeps\n'
"$lrlm" perplexity -m "$model" "$scratch/kept.txt"
