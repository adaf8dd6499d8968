#!/usr/bin/env bash
# A sampler's CI, once mewcheck is installed. Any status but 0 fails the job, 3 (inconclusive) too.
set -euo pipefail

# Keep this folder between runs, as with actions/cache, and nothing is compiled twice.
export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-$PWD/.mewcheck-cache}"

mewcheck check sampler.py:step --junit mewcheck.xml --html mewcheck.html
pytest -q
