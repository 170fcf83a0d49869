#!/usr/bin/env bash
# Builds a static lrlm and an image that holds nothing else. Needs Linux, Rust and Docker.
#
# Usage: deploy/build-image.sh [TAG]
set -euo pipefail
cd "$(dirname "$0")/.."

tag=${1:-lrlm:latest}
# Naming the target keeps the static flag away from build scripts and macros.
target=$(rustc --print host-tuple)
[[ $target == *-linux-* ]] || { echo "the image must be built on Linux, not $target" >&2; exit 1; }
RUSTFLAGS="${RUSTFLAGS:-} -C target-feature=+crt-static" \
    cargo build --locked --release --target "$target" --bin lrlm

context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
install -m 755 "${CARGO_TARGET_DIR:-target}/$target/release/lrlm" "$context"
install -m 644 LICENSE deploy/Dockerfile "$context"
docker build --tag "$tag" "$context"
