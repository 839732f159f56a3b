// Cells are capped by time, so each subject gets through its own number of steps. The model takes
// the same steps, and the two must end alike. Each check throws if they do not.
// usage: node tools/bench/check.js FILE, where FILE holds {job, lines}
'use strict';

const fs = require('node:fs');
const { readTrace } = require('./inputs');
const { ADDED_TASKS, digest, tasksFrom } = require('./js/bulk');
const { EDITS, Editor, FURTHER_EDITS } = require('./js/edits');
const { Cell, replay } = require('./js/harness');
const { Model, afterBulkEdit } = require('./js/model');
const { SEEN } = require('./js/signals');
const { SUBJECTS } = require('./subjects');

const readJson = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));
const isContainer = (value) => typeof value === 'object' && value !== null;
const shown = (value) =>
  isContainer(value) ? 'a container' : (JSON.stringify(value) ?? 'nothing');

// The first difference, key order aside, as "/path: what"; or null.
function difference(found, expected, tolerance) {
  if (!isContainer(found) || !isContainer(expected)) {
    const numbers = typeof found === 'number' && typeof expected === 'number';
    const near = numbers && Math.abs(found - expected) <= tolerance * Math.abs(expected);
    return found === expected || near ? null : `: ${shown(found)} instead of ${shown(expected)}`;
  }
  if (Array.isArray(found) !== Array.isArray(expected)) return ': the wrong kind of container';
  const keysOf = (value) => (Array.isArray(value) ? [...value.keys()] : Object.keys(value));
  const keys = keysOf(expected);
  const length = keysOf(found).length;
  if (length !== keys.length) return `: length ${length} instead of ${keys.length}`;
  for (const key of keys) {
    const below = difference(found[key], expected[key], tolerance);
    if (below) return `/${key}${below}`;
  }
  return null;
}

function expectDocument(file, expected, tolerance = 0) {
  const text = fs.readFileSync(file, 'utf8');
  if (text === JSON.stringify(expected)) return; // much quicker, where the keys kept their order
  const where = difference(JSON.parse(text), expected, tolerance);
  if (where) throw new Error(`${file} differs from the model at ${where}`);
}

function expectChecksum(line, expected) {
  if (line.checksum !== expected >>> 0)
    throw new Error(
      `${line.cell} read values that add up to ${line.checksum}, not ${expected >>> 0}`,
    );
}

function checkDocument({ subject, input, output, size }, lines) {
  const model = new Model(readJson(input));
  const editor = new Editor(model, size);
  for (const line of lines) {
    if (!['read', ...EDITS, ...FURTHER_EDITS].includes(line.cell.split(':')[0])) continue;
    const cell = new Cell(line.cell);
    replay(editor.work(cell), line.steps);
    model.finish();
    expectChecksum(line, cell.checksum);
  }
  expectDocument(output, model.document, SUBJECTS[subject].tolerance);
}

// Only the last edit counts, since each starts from the same version.
function checkBulk({ size }, lines) {
  for (const line of lines) {
    const cell = new Cell(line.cell);
    let drawn;
    for (let step = 0; step < line.steps; step++) drawn = cell.pick(size);
    const [tasks, added] = [tasksFrom(0, size), tasksFrom(size, ADDED_TASKS)];
    expectChecksum(line, digest(afterBulkEdit(line.cell.split(':')[1], tasks, added, drawn)));
  }
}

function checkEffects(job, lines) {
  for (const line of lines) {
    let sum = 0;
    for (let step = 1; step <= line.steps; step++) sum = (sum + SEEN[line.cell](step)) | 0;
    expectChecksum(line, sum);
  }
}

// The driver wrote the version that it kept halfway, and its last.
function checkTrace({ output, trace }, [{ steps }]) {
  const { keys, endContent } = readTrace(trace);
  const text = [];
  const expected = [];
  keys.slice(0, steps).forEach(([position, character], i) => {
    if (character) text.splice(position, 0, character);
    else text.splice(position, 1);
    if (i === steps >> 1) expected.push({ text: [...text] });
  });
  expected.push({ text: steps === keys.length ? [...endContent] : text });
  expectDocument(output, expected);
}

const CHECKS = {
  document: checkDocument,
  bulk: checkBulk,
  effects: checkEffects,
  trace: checkTrace,
};

try {
  const { job, lines } = readJson(process.argv[2]);
  CHECKS[job.check](job, lines);
} catch (error) {
  console.error(`check: ${error.message}`);
  process.exitCode = 1;
}
