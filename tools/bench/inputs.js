// The documents besides the task list, and the trace.
'use strict';

const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const { Cell } = require('./js/harness');

const ISO_CODES = '/usr/share/iso-codes/json';

// Coordinates with all their digits, as in GeoJSON.
function doubles() {
  const cell = new Cell('doubles');
  const degrees = (range) => (cell.pick(2 ** 30) / (2 ** 30 - 1) - 0.5) * range;
  const points = Array.from({ length: 25000 }, () => [degrees(360), degrees(180)]);
  return JSON.stringify({ points });
}

// Strings in which most characters are escaped, surrogate pairs among them.
function escapes() {
  const cell = new Cell('escapes');
  const pieces = String.raw`\n \t \" \\ \u001b \u00e9 \u0416 \u65e5 \ud83d\ude00 a b`.split(' ');
  const line = () => Array.from({ length: 10 + cell.pick(80) }, () => pieces[cell.pick(11)]);
  return `{"lines":[${Array.from({ length: 5000 }, () => `"${line().join('')}"`)}]}`;
}

const isoCodes = (name) => () => fs.readFileSync(`${ISO_CODES}/${name}`, 'utf8');

const compatData = (build) =>
  fs.readFileSync(path.join(build, 'node_modules/@mdn/browser-compat-data/data.json'), 'utf8');

const REAL_FILES = ['browser-compat-data', 'iso_639-3', 'iso_3166-2'];

const DOCUMENTS = {
  'browser-compat-data': compatData,
  'iso_639-3': isoCodes('iso_639-3.json'),
  'iso_3166-2': isoCodes('iso_3166-2.json'),
  doubles,
  escapes,
};

// Each of `keys` is [position, character], where "" deletes.
function readTrace(file) {
  const { txns, endContent } = JSON.parse(zlib.gunzipSync(fs.readFileSync(file)));
  const keys = [];
  for (const [position, deleted, inserted] of txns.flatMap((txn) => txn.patches)) {
    for (let i = 0; i < deleted; i++) keys.push([position, '']);
    for (let i = 0; i < inserted.length; i++) keys.push([position + i, inserted[i]]);
  }
  return { keys, endContent };
}

// In the form that c/trace.c reads.
const packKeys = (keys) => Uint32Array.from(keys.flatMap(([at, c]) => [at, c.charCodeAt(0) || 0]));

module.exports = { DOCUMENTS, REAL_FILES, packKeys, readTrace };
