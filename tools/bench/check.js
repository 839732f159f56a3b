// Cells are capped by time, so each subject gets through its own number of steps. The model takes
// the same steps, and the two must end alike. Each check throws if they do not.
'use strict';

const fs = require('node:fs');
const { EDITS, Editor } = require('./js/edits');
const { Cell, replay } = require('./js/harness');
const { Model } = require('./js/model');
const { SEEN } = require('./js/preact');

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
  const where = difference(readJson(file), expected, tolerance);
  if (where) throw new Error(`${file} differs from the model at ${where}`);
}

function expectChecksum(line, expected) {
  if (line.checksum !== expected >>> 0)
    throw new Error(
      `${line.cell} read values that add up to ${line.checksum}, not ${expected >>> 0}`,
    );
}

function checkDocument({ input, output, size }, lines, tolerance) {
  const model = new Model(readJson(input));
  const editor = new Editor(model, size);
  for (const line of lines) {
    if (!['read', ...EDITS].includes(line.cell.split(':')[0])) continue;
    const cell = new Cell(line.cell);
    replay(editor.work(cell), line.steps);
    model.finish();
    expectChecksum(line, cell.checksum);
  }
  expectDocument(output, model.document, tolerance);
}

function checkEffects(lines) {
  for (const line of lines) {
    let sum = 0;
    for (let step = 1; step <= line.steps; step++) sum = (sum + SEEN[line.cell](step)) | 0;
    expectChecksum(line, sum);
  }
}

// The driver wrote the version that it kept halfway, and its last.
function checkTrace(output, { keys, endContent }, steps) {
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

module.exports = { checkDocument, checkEffects, checkTrace };
