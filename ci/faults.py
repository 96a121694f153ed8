#!/usr/bin/env python3
"""Plants the faults of fuzz/faults.toml one at a time, and reports how long each takes to catch.

They go into a copy of the tree under target/, and never into the checkout.
"""

import argparse
import os
import re
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / "target/faults"
SECONDS = 60
ENVIRONMENT = os.environ | {"FUZZ_SEED": "1", "PATH": f"{ROOT}/target/tools/bin{os.pathsep}{os.environ['PATH']}"}


@dataclass(frozen=True)
class Fault:
    name: str
    target: str
    file: str
    old: str
    new: str

    def planted(self) -> str:
        text = (ROOT / "crates" / self.file).read_text()
        if text.count(self.old) != 1:
            sys.exit(f"error: crates/{self.file} must have the old text of '{self.name}' just once")
        return text.replace(self.old, self.new)


def refresh_copy(files: dict[str, bytes]) -> None:
    """Writes only what differs, so that cargo builds no more than it must."""
    for name, contents in files.items():
        path = COPY / name
        if not path.exists() or path.read_bytes() != contents:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents)
            path.chmod(0o755)


def run(*command: str) -> tuple[bool, str]:
    done = subprocess.run(command, cwd=COPY, env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output = done.stdout.decode(errors="replace")
    if "could not compile" in output or "failed to run custom build command" in output:
        sys.exit(f"{output}\nerror: the copy does not build")
    return done.returncode == 0, output


def failing_test(target: str) -> str | None:
    """The target's seeded cases are quick to build and to run, so they go before all the tests."""
    for selection in (["-p", "ring-check", "--test", "differential", "--", f"::{target}"], ["--workspace"]):
        passed, output = run("cargo", "test", *selection)
        if not passed:
            named = re.search(r"^test (\S+) \.\.\. FAILED|test exited abnormally|signal: \d+", output, re.MULTILINE)
            return (named[1] or "a crash") if named else sys.exit(output)
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="plant only the faults whose names have one of these")
    parser.add_argument("--check", action="store_true", help="only check that each fault still applies")
    arguments = parser.parse_args()
    listed = tomllib.loads((ROOT / "fuzz/faults.toml").read_text())
    faults = [Fault(name, **fields) for name, fields in listed.items()]
    faults = [fault for fault in faults if any(word in fault.name for word in arguments.words or [""])]
    texts = [fault.planted() for fault in faults]
    if not faults:
        sys.exit("error: no fault has such a name")
    if arguments.check:
        return 0

    names = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True).split("\0")[:-1]
    files = {name: (ROOT / name).read_bytes() for name in names}
    print("| Fault | Fuzz target | Caught after | Test that fails |\n|---|---|---|---|")
    survivors = 0
    for fault, text in zip(faults, texts, strict=True):
        faulty = files | {f"crates/{fault.file}": text.encode()}
        refresh_copy(faulty)
        caught = re.search(r"failed after (\d+) s", run("ci/fuzz.sh", str(SECONDS), fault.target)[1])
        # The tests must do without the case that the fuzzer has just saved.
        refresh_copy(faulty)
        test = failing_test(fault.target)
        survivors += not (caught and test)
        after = f"under {int(caught[1]) + 1} s" if caught else "NOT CAUGHT"
        print(f"| {fault.name} | {fault.target} | {after} | {test or 'NONE'} |", flush=True)
    refresh_copy(files)
    print(f"{len(faults) - survivors} of {len(faults)} faults were caught by both")
    return min(survivors, 1)


if __name__ == "__main__":
    sys.exit(main())
