#!/usr/bin/env bash
# Checks the fixture of each stored format against a model that follows the manual.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_python

step "models of the stored formats"
pytest --quiet -p no:cacheprovider ci/models
