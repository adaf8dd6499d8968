#!/usr/bin/env bash
# A sampler's CI, once mewcheck is installed. Any status but 0 fails the job, 3 (inconclusive) too.
set -euo pipefail

mewcheck check sampler.py:step --junit mewcheck.xml --html mewcheck.html
pytest -q
