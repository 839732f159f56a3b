// Puts the figures of a run into docs/benchmarks.md, its chart and the README, between markers.
// usage: node tools/bench/report.js RESULTS [PROJECT]
'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { drawChart } = require('./chart');
const { table, times, whole } = require('./format');
const { EDITS } = require('./js/edits');
const { MODES, Sheet, render } = require('./tables');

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

function headline(results) {
  const sheet = new Sheet(results);
  const sizes = sheet.placesOf('deep:latest');
  const leads = (cells, peers, figure) =>
    sizes.map((size) => {
      const ratios = cells.map((cell) => sheet.lead(cell, size, peers, figure).ratio);
      return [...new Set([Math.min(...ratios), Math.max(...ratios)])].map(times).join(' to ');
    });
  const [latest, held] = MODES.map((mode) => leads(EDITS.map((edit) => `${edit}:${mode}`)));
  return table(
    ["The other's cost over libstate's", ...sizes.map((size) => `${whole(size)} tasks`)],
    [
      ['Six kinds of edit, the fastest peer', ...latest],
      ['The same while a snapshot is held', ...held],
      ['Loading JSON, cJSON', ...leads(['load'], ['cjson'])],
      ['Saving JSON, cJSON', ...leads(['save'], ['cjson'])],
      ['Memory, Immer', ...leads(['memory'], ['immer'], 'bytes')],
    ],
  );
}

function main(resultsFile, project = '.') {
  if (!fs.existsSync(resultsFile))
    throw new Error(`${resultsFile} is not there: run the whole of \`make bench\` first`);
  const results = JSON.parse(fs.readFileSync(resultsFile, 'utf8'));
  const [page, chart, readme] = ['docs/benchmarks.md', 'docs/benchmarks.svg', 'README.md'].map(
    (file) => path.join(project, file),
  );
  const picture = "![libstate's lead over the fastest peer in each edit](benchmarks.svg)";
  const figures = `${picture}\n\n${render(results)}`;
  const machine = Object.entries(results.machine).map(([name, value]) => `- ${name}: ${value}`);
  const outputs = [
    [chart, () => drawChart(results)],
    [page, () => filled(page, { figures, machine: machine.join('\n') })],
    [readme, () => filled(readme, { headline: headline(results) })],
  ];
  for (const [file, content] of outputs) {
    fs.writeFileSync(file, content());
    console.log(`Wrote ${file}`);
  }
}

try {
  main(...process.argv.slice(2));
} catch (error) {
  console.error(`bench-report: ${error.message}`);
  process.exitCode = 1;
}
