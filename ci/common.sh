# shellcheck shell=bash
# Sourced by the other scripts: it moves to the workspace root and defines their helpers.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
export PATH=$root/target/tools/bin:$PATH

step() { printf '\n== %s\n' "$*"; }

fail() {
  echo "error: $*" >&2
  exit 1
}

# Installs the Debian packages that are missing.
need_packages() {
  local package missing=() sudo=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || sudo=(sudo)
  # Scripts can run side by side, and apt does not wait for its own locks.
  flock "${BASH_SOURCE[0]}" "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive sh -c \
    'apt-get -qq update && apt-get -qq -y --no-install-recommends install "$@"' - "${missing[@]}" >/dev/null
}

# Builds a cargo tool into target/tools unless that version is on the path.
need_tool() {
  [[ $("$1" --version 2>/dev/null) == *" $2" ]] ||
    CARGO_PROFILE_DEV_DEBUG=false cargo install --quiet --locked --debug --root "$root/target/tools" "$1@$2"
}

# Puts a Python environment with the packages of ci/requirements.txt on the path.
need_python() {
  local folder=$root/target/python
  python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
  # shellcheck disable=SC2016 # the inner shell expands these
  cmp -s ci/requirements.txt "$folder/requirements.txt" || flock ci/requirements.txt sh -c \
    'python3 -m venv "$1" && "$1/bin/pip" install -q --disable-pip-version-check -r "$2" && cp "$2" "$1"' - "$folder" ci/requirements.txt
  export PATH=$folder/bin:$PATH PYTHONDONTWRITEBYTECODE=1
}

# Sets `work` to a folder that is removed on exit, after any `before_exit` function has run.
make_work_folder() {
  work=$(mktemp -d)
  trap 'if declare -F before_exit >/dev/null; then before_exit; fi; rm -rf "$work"' EXIT
  trap 'exit 1' INT TERM HUP
}

# Puts a commit in target/baseline, with a version of its own so that cargo can link it beside this tree.
unpack_baseline() {
  local commit folder=$root/target/baseline
  commit=$(git rev-parse --verify --quiet "$1^{commit}") || fail "$1 is not a commit"
  [[ $(cat "$folder/commit" 2>/dev/null) != "$commit" ]] || return 0
  rm -rf "$folder" && mkdir -p "$folder"
  git archive "$commit" | tar -x --touch -C "$folder"
  sed -i -E 's/^version = ".*"/version = "0.0.0"/; s/version = "=[^"]*"/version = "=0.0.0"/' "$folder/Cargo.toml"
  cp Cargo.lock benches/commit/
  echo "$commit" >"$folder/commit"
}
