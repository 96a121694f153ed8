// Times the tasks of each module in turns, and prints a Markdown table.
// usage: node race.mjs NAME=MODULE...
import { readFileSync } from "node:fs";

const modules = process.argv.slice(2).map((argument) => {
  const [name, path] = argument.split("=");
  return { name, run: new WebAssembly.Instance(new WebAssembly.Module(readFileSync(path))).exports.run };
});

function speed(run, task) {
  run(task, true);
  const start = performance.now();
  let calls = 0;
  for (; performance.now() - start < 10; calls++) run(task, false);
  return (calls * 10 * 65536) / 1e6 / (performance.now() - start);
}

const round = () => modules.map(({ run }) => [0, 1, 2, 3].map((task) => speed(run, task)));
// The first rounds let the engine finish optimising.
const rounds = Array.from({ length: 51 }, round).slice(10);
const quartiles = (values) => [1, 2, 3].map((n) => values.sort((a, b) => a - b)[(n * (values.length - 1)) / 4]);

console.log(`Node ${process.version}\n`);
console.log("| Build | Encode GB/s | ÷ `reed-solomon-simd` | Rebuild four GB/s | ÷ `reed-solomon-simd` |\n|---|---|---|---|---|");
modules.forEach(({ name }, n) => {
  const cells = [0, 1].flatMap((task) => {
    const [low, ratio, high] = quartiles(rounds.map((speeds) => speeds[n][task] / speeds[n][task + 2]));
    const median = quartiles(rounds.map((speeds) => speeds[n][task]))[1];
    return [median.toFixed(1), `${ratio.toFixed(2)} ±${((50 * (high - low)) / ratio).toFixed(0)}%`];
  });
  console.log(`| ${[name, ...cells].join(" | ")} |`);
});
