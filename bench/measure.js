export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** The median of what each contestant gives. They take turns, and whoever went last goes first in the next round. */
export async function interleaved(rounds, contestants) {
  const entries = Object.entries(contestants).map(([name, measure]) => ({ name, measure, results: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { measure, results } of round % 2 ? entries.toReversed() : entries) results.push(await measure());
  }
  return Object.fromEntries(entries.map(({ name, results }) => [name, median(results)]));
}

export function printTable(rows) {
  const cell = (value) => (typeof value === "number" ? String(Number(value.toPrecision(3))) : value);
  for (const [index, row] of rows.entries()) {
    console.log(`| ${row.map(cell).join(" | ")} |`);
    if (index === 0) console.log(`|${" --- |".repeat(row.length)}`);
  }
  console.log();
}
