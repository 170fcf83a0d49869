#!/usr/bin/env bash
# Checks everything in deploy/. Needs Debian, root, Python, Docker and docker-compose.
set -euo pipefail
cd "$(dirname "$0")/../.."

venv=${CARGO_TARGET_DIR:-target}/kubernetes-validate
[[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check 'kubernetes-validate~=1.37.0'
"$venv/bin/kubernetes-validate" --strict deploy/kubernetes/*.yaml

deploy/build-image.sh lrlm:test
deploy/test/build-balancer.sh lrlm-balancer:test
cargo test --locked --test e2e container_ -- --ignored --nocapture
