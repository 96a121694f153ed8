#!/usr/bin/env bash
# Installs the Python module from the last commit's git URL into a clean environment, and tests that copy.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_python
make_work_folder

step "the wheel, in a clean environment"
CARGO_TARGET_DIR=$root/target/wheel pip wheel --quiet --disable-pip-version-check --wheel-dir "$work" \
  "git+file://$root#subdirectory=crates/ring-py"
wheel=$(echo "$work"/ringcodec-*-cp311-abi3-*.whl)
for file in LICENSE-APACHE LICENSE-MIT __init__.pyi py.typed; do
  python -m zipfile --list "$wheel" | grep -F "/$file" >/dev/null || fail "the wheel lacks $file"
done
python -m venv "$work/clean"
"$work/clean/bin/pip" install --quiet --disable-pip-version-check --no-index "$wheel"
# shellcheck disable=SC2016 # the backticks are Markdown's
examples() { sed -n '/^```python/,/^```$/{/^```/!p}' "$root/$1"; }
examples crates/ring-py/README.md | "$work/clean/bin/python" -

step "Python tests and stubs"
PYTHONPATH=$(echo "$work"/clean/lib/python*/site-packages):$root/ci/models
export PYTHONPATH
(cd "$work" && examples docs/python.md | python -)
pytest --quiet -p no:cacheprovider crates/ring-py/tests
(cd "$work" && python -m mypy.stubtest --concise --allowlist <(echo ringcodec.ringcodec) ringcodec)
