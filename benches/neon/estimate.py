"""Gives llvm-mca the instructions that a job runs under qemu, and prints its cycles for each byte of data."""

import re
import subprocess
import sys
from pathlib import Path

MODELS = ["neoverse-n1", "neoverse-v2"]
# Whole blocks for both sides. The figure is what a call of twice this takes more, so the call itself is left out.
LENGTH = 3840
LINE = re.compile(r"^ *([0-9a-f]+):\s+([^<\n/]+)", re.MULTILINE)
ADDRESS = re.compile(r"^(b|b\.\w+|bl|cbn?z|tbn?z|adrp?)\b(.*?)0x[0-9a-f]+\s*$")


def output(*command: str | Path, text: str = "") -> str:
    return subprocess.run(command, input=text, text=True, stdout=subprocess.PIPE, check=True).stdout


class Program:
    def __init__(self, path: Path) -> None:
        self.path = path
        listing = output("llvm-objdump-22", "-d", "--no-show-raw-insn", path)
        self.mark = int(re.findall(r"^(\w+) <mark>:", listing, re.MULTILINE)[0], 16)
        # The model follows no jump, and takes a call for 100 cycles.
        plain = ((at, ADDRESS.sub(r"\1\2.", text)) for at, text in LINE.findall(listing))
        self.instructions = {int(at, 16): re.sub(r"^bl(r?)\b", r"b\1", text) for at, text in plain}
        self.stepping = "-one-insn-per-tb" if "one-insn" in output("qemu-aarch64", "-h") else "-singlestep"

    def trace(self, *job: str) -> str:
        log = self.path.with_suffix(".log")
        # This CPU has none of the newer atomic instructions, which the models lack.
        output("qemu-aarch64", "-cpu", "cortex-a72", self.stepping, "-d", "exec,nochain", "-D", log, self.path, *job)
        addresses = [int(at, 16) for at in re.findall(r"\[\w+/(\w+)/", log.read_text())]
        start, end = (n for n, at in enumerate(addresses) if at == self.mark)
        return "\n".join(self.instructions[at] for at in addresses[start:end])


def cycles(trace: str, model: str) -> int:
    options = ["-mtriple=aarch64", f"-mcpu={model}", "-iterations=1", "-all-views=false", "-summary-view"]
    # A return would draw a warning.
    report = output("llvm-mca-22", *options, text=re.sub(r"^ret\b.*", "br x30", trace, flags=re.MULTILINE))
    return int(re.findall(r"Total Cycles: +(\d+)", report)[0])


def main() -> None:
    program = Program(Path(sys.argv[1]))
    print("| Job |", " | ".join(f"{model}: ours | ISA-L | Ratio" for model in MODELS), "|")
    print("|---" * (1 + 3 * len(MODELS)) + "|")
    for k, r in (4, 2), (10, 4):
        for job, label in ("encode", "Encode"), ("rebuild", f"Rebuild {r} of"), ("add", "Add a shard to"):
            data_bytes, cells = LENGTH * (1 if job == "add" else k), []
            sides = [
                [program.trace(side, job, str(k), str(r), str(n * LENGTH)) for n in (1, 2)]
                for side in ("ours", "isa-l")
            ]
            for model in MODELS:
                ours, theirs = ((cycles(long, model) - cycles(short, model)) / data_bytes for short, long in sides)
                cells.append(f"{ours:.3f} | {theirs:.3f} | {theirs / ours:.2f}")
            print(f"| {label} {k}+{r} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
