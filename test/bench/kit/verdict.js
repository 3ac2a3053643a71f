/** Prints a figure beside its limit. One that misses the limit fails the run, after all rows are printed. */
export function judge(what, value, { atMost, atLeast, unit = '' }) {
  const isMet = atMost === undefined ? value >= atLeast : value <= atMost;
  const limit = atMost === undefined ? `at least ${atLeast}` : `at most ${atMost}`;
  console.log(`  ${isMet ? 'ok    ' : 'MISSED'} ${what}: ${Number(value.toPrecision(3))}${unit} (${limit})`);
  if (!isMet) process.exitCode = 1;
}

/** Prints each server's figures, and their ratios to those of `base`. `columns` maps keys to titles. */
export function compare(results, base, columns) {
  const reference = results.find(({ name }) => name === base);
  const cell = (result, key) =>
    `${Number(result[key].toPrecision(3))} (${(result[key] / reference[key]).toFixed(2)})`.padEnd(20);
  console.log(
    `  ${''.padEnd(10)}${Object.values(columns)
      .map((title) => title.padEnd(20))
      .join('')}`,
  );
  for (const result of results) {
    console.log(
      `  ${result.name.padEnd(10)}${Object.keys(columns)
        .map((key) => cell(result, key))
        .join('')}`,
    );
  }
}
