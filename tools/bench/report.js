// Puts the figures of a run into docs/benchmarks.md, its chart and the README, between markers,
// and prints the targets. Only a whole run may go into the project itself: for a trial, name a copy.
// usage: node tools/bench/report.js RESULTS [COPY]
'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { drawChart } = require('./chart');
const { table, time, times, whole } = require('./format');
const { EDITS } = require('./js/edits');
const { median } = require('./js/harness');
const { Sheet } = require('./sheet');
const { PEERS, SUBJECTS } = require('./subjects');
const { renderLosses, renderTables } = require('./tables');
const { renderTargets } = require('./targets');

// The text of `file` with what is between <!-- NAME --> and <!-- /NAME --> replaced.
function filled(file, parts) {
  let page = fs.readFileSync(file, 'utf8');
  for (const [name, content] of Object.entries(parts)) {
    const marked = new RegExp(`(<!-- ${name} -->\n)[^]*?(<!-- /${name} -->)`);
    if (!marked.test(page)) throw new Error(`${file} has no markers <!-- ${name} -->`);
    page = page.replace(marked, (_, open, close) => `${open}\n${content.trim()}\n\n${close}`);
  }
  return page;
}

// A median says what is typical, where the greatest lead would only say which peer is worst at what.
function headline(results) {
  const sheet = new Sheet(results);
  const sizes = sheet.placesOf('deep:latest');
  const leads = (mode, size) => EDITS.map((edit) => sheet.lead(`${edit}:${mode}`, size).ratio);
  const over = (cell, peer, figure) => (size) =>
    times(sheet.lead(cell, size, [peer], figure).ratio);
  const rows = {
    'Ordinary use: the time to flip one flag': (size) =>
      time(sheet.ours('toggle:ordinary', size).ns),
    'Ordinary use: median lead over the fastest peer': (size) =>
      times(median(leads('ordinary', size))),
    'Ordinary use: least lead': (size) => times(Math.min(...leads('ordinary', size))),
    'Compiled paths and no listener: median lead': (size) => times(median(leads('kept', size))),
    'Loading JSON: lead over cJSON': over('load', 'cjson'),
    'Loading JSON: lead over simdjson': over('load', 'simdjson'),
    'Saving JSON: lead over cJSON': over('save', 'cjson'),
    'Memory: lead over Immer': over('memory', 'immer', 'bytes'),
  };
  const figures = table(
    ['', ...sizes.map((size) => `${whole(size)} tasks`)],
    Object.entries(rows).map(([name, figure]) => [name, ...sizes.map(figure)]),
  );
  const peers = PEERS.filter((peer) => sheet.get(peer, 'deep:kept', sizes[0]));
  const names = new Intl.ListFormat('en-GB').format(peers.map((peer) => SUBJECTS[peer].title));
  return `${figures}\n\nThe peers are ${names}.\nThe machine: ${results.machine.Processor}.`;
}

function main(resultsFile, copy) {
  if (!fs.existsSync(resultsFile))
    throw new Error(`${resultsFile} is not there: run the whole of \`make bench\` first`);
  const results = JSON.parse(fs.readFileSync(resultsFile, 'utf8'));
  if (!results.whole && !copy) throw new Error(`${resultsFile} is not from a whole run`);
  if (results.failures.length > 0)
    throw new Error(`${results.failures[0]} failed: complete the run with BENCH=--retry`);
  const [page, chart, readme] = ['docs/benchmarks.md', 'docs/benchmarks.svg', 'README.md'].map(
    (file) => path.join(copy ?? '.', file),
  );
  const picture = "![libstate's lead over the fastest peer in each edit](benchmarks.svg)";
  const parts = {
    losses: renderLosses(results),
    figures: `${picture}\n\n${renderTables(results)}`,
    machine: Object.entries(results.machine)
      .map(([name, value]) => `- ${name}: ${value}`)
      .join('\n'),
  };
  const outputs = [
    [chart, drawChart(results)],
    [page, filled(page, parts)],
    [readme, filled(readme, { headline: headline(results) })],
  ];
  console.log(renderTargets(results));
  for (const [file, content] of outputs) {
    fs.writeFileSync(file, content);
    console.log(`Wrote ${file}`);
  }
}

try {
  main(...process.argv.slice(2));
} catch (error) {
  console.error(`bench-report: ${error.message}`);
  process.exitCode = 1;
}
