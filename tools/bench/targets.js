// The targets, for the terminal: each with its figure, and whether it holds.
'use strict';

const { bytes, table, time, times, whole } = require('./format');
const { REAL_FILES } = require('./inputs');
const { CLIFFS, MIDDLE } = require('./plan');
const { Sheet, placeName, ratioOf } = require('./sheet');
const { SUBJECTS } = require('./subjects');

const SLOWER_AT_MOST = 1.1;

// Ten times the work may cost about ten times as much: the rest is for deeper trees and the cache.
const CLIFF_TIME = 15;

// How many times as fast as in the release, at N = 10,000.
const GAINS = {
  'toggle:kept': 2,
  'userset:kept': 2,
  'keys:listener': 3,
  'shift-push:list': 3,
  'move:list': 3,
  'push:latest': 1.7,
  'bulk:concat': 8,
  'bulk:splice': 8,
  'bulk:filter': 2,
  'bulk:map': 2,
  'bulk:sort-sorted': 3,
  'bulk:sort-reversed': 3,
  'bulk:reverse': 3,
};

// Each target is a row: what, the figure, the target, and whether it holds.
const row = (what, figure, target, holds) =>
  figure ? [what, figure, target, holds ? 'holds' : 'MISSED'] : [what, '', target, 'not run'];
const atLeast = (what, ratio, least) =>
  row(what, ratio && times(ratio), `≥ ${least}×`, ratio >= least);
const atMost = (what, ratio, most) => row(what, ratio && times(ratio), `≤ ${most}×`, ratio <= most);

function edits(sheet) {
  const over = (cell, other) => ratioOf(sheet.ours(cell, MIDDLE), sheet.ours(other, MIDDLE));
  const ahead = (cell) =>
    sheet.placesOf(cell).map((size) => {
      const lead = sheet.lead(cell, size);
      const peer = lead ? SUBJECTS[lead.subject].title : 'the peers';
      return atLeast(`${cell}, ${placeName(size)}, lead over ${peer}`, lead?.ratio, 1);
    });
  return [
    ...Object.entries(GAINS).map(([cell, gain]) =>
      atLeast(`${cell}, gain`, sheet.gain(cell, MIDDLE), gain),
    ),
    ...['toggle:kept', 'userset:kept'].flatMap(ahead),
    atMost('toggle:listener over toggle:text', over('toggle:listener', 'toggle:text'), 1.75),
    atMost('toggle:list over toggle:text', over('toggle:list', 'toggle:text'), 2.5),
  ];
}

function others(sheet) {
  const lead = (cell, on, peer) => sheet.lead(cell, on, [peer])?.ratio;
  const fresh = ratioOf(sheet.ours('fresh:renew', 1), sheet.get('urcu', 'fresh:renew', 1));
  const empty = sheet.ours('empty:new', 1)?.bytes;
  return [
    atMost("a fresh reader's time over liburcu's", fresh, 2),
    ...REAL_FILES.flatMap((file) => [
      atLeast(`load ${file}, lead over simdjson`, lead('load', file, 'simdjson'), 0.45),
      atLeast(`load ${file}, lead over cJSON`, lead('load', file, 'cjson'), 4),
    ]),
    row('an empty store', empty && `${whole(empty)} B`, '≤ 1,500 B', empty <= 1500),
    atLeast('effects:diamond, lead over Preact', lead('effects:diamond', 1, 'preact'), 1),
  ];
}

function growth(sheet) {
  const grown = (cell, figure) => {
    const [small, large] = sheet.placesOf(cell).map((on) => sheet.ours(cell, on));
    return ratioOf(large, small, figure);
  };
  const [crowd] = sheet.placesOf('notify:crowd');
  const notify = ratioOf(sheet.ours('notify:crowd', crowd), sheet.ours('notify:alone', crowd));
  const trace = sheet.ours('trace', sheet.placesOf('trace')[0])?.bytes;
  return [
    atMost('notify:crowd over notify:alone', notify, 1.5),
    ...['diff:toggle', 'diff:remove'].map((cell) => atMost(`${cell}, growth`, grown(cell), 10)),
    ...Object.entries(CLIFFS).flatMap(([cell, { memory }]) => [
      atMost(`${cell}, growth of time`, grown(cell), CLIFF_TIME),
      atMost(`${cell}, growth of memory`, grown(cell, 'bytes'), memory),
    ]),
    row('trace, memory a version', trace && bytes(trace), '≤ 2 KiB', trace <= 2048),
  ];
}

// Today's time over the release's, each at its best.
function slowdown(sheet, cell, on) {
  const [ours, theirs] = ['libstate', 'release'].map((subject) => sheet.get(subject, cell, on));
  return ours?.ns && theirs?.ns && (ours.rechecked ?? ours.ns) / (theirs.rechecked ?? theirs.ns);
}

const isSlower = (sheet, cell, on) => slowdown(sheet, cell, on) > SLOWER_AT_MOST;

// The worst cell, and every other one that is too slow.
function noSlower(sheet) {
  const compared = sheet.cells
    .filter(({ subject, cell, on }) => subject === 'libstate' && slowdown(sheet, cell, on))
    .map(({ cell, on }) => ({ cell, on, ratio: slowdown(sheet, cell, on) }))
    .sort((a, b) => b.ratio - a.ratio);
  if (compared.length === 0)
    return [atMost("any cell's time over the release's", undefined, SLOWER_AT_MOST)];
  return compared
    .filter(({ ratio }, i) => i === 0 || ratio > SLOWER_AT_MOST)
    .map(({ cell, on, ratio }, i) => {
      const what = `time over the release's${i === 0 ? `, worst of ${compared.length} cells` : ''}`;
      return atMost(`${what}: ${cell}, ${placeName(on)}`, ratio, SLOWER_AT_MOST);
    });
}

const parts = ({ tables }) =>
  tables
    .flatMap(({ rows }) => rows.filter(({ target }) => target))
    .map(({ work, ns, target, limitNs }) =>
      row(work, time(ns), `${target}: ${time(limitNs)}`, ns <= limitNs),
    );

function renderTargets(results) {
  const sheet = new Sheet(results);
  const all = [
    ...[edits, others, growth, noSlower].flatMap((rowsOf) => rowsOf(sheet)),
    ...parts(results),
  ];
  const rows = all.filter(([, figure]) => figure || results.whole);
  return rows.length > 0 ? `${table(['Target', 'Figure', 'Must be', ''], rows)}\n` : '';
}

module.exports = { isSlower, renderTargets };
