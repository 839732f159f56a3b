// Runs some cells in today's library and in the first release by turns, and prints the best times.
// usage: node tools/bench/compare.js BUILD [DRIVER OPTION]... N CELL...
'use strict';

const { bytes, table, time, times } = require('./format');
const { OWN, drive } = require('./subjects');

const ROUNDS = 12;

async function main(build, ...args) {
  const best = new Map();
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, subject] of OWN.entries()) {
      for (const line of await drive(subject, build, ['-t', '-s', '0.003', ...args])) {
        if (!best.has(line.cell)) best.set(line.cell, { show: line.ns ? time : bytes, least: [] });
        const { least } = best.get(line.cell);
        least[i] = Math.min(least[i] ?? Infinity, line.ns ?? line.bytes);
      }
    }
  }
  const rows = [...best].map(([cell, { show, least }]) => [
    cell,
    ...least.map(show),
    times(least[1] / least[0]),
  ]);
  console.log(table(['Cell', 'Today', 'Release', 'Gain'], rows));
}

main(...process.argv.slice(2)).catch((error) => {
  console.error(`bench-compare: ${error.message}`);
  process.exitCode = 1;
});
