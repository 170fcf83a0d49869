#!/usr/bin/env bash
# Builds a static lrlm and an image that holds nothing else. Needs Linux, Rust and Docker.
#
# Usage: deploy/build-image.sh [TAG]
set -euo pipefail
cd "$(dirname "$0")/.."

tag=${1:-lrlm:latest}
[[ $(uname) == Linux ]] || { echo "the image must be built on Linux" >&2; exit 1; }
# Only the link needs the flag, so the crates of an ordinary release build are used again.
cargo rustc --locked --release --bin lrlm -- -C target-feature=+crt-static

context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
install -m 755 "${CARGO_TARGET_DIR:-target}/release/lrlm" "$context"
install -m 644 LICENSE deploy/Dockerfile "$context"
docker build --tag "$tag" "$context"
