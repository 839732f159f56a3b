// The targets, and the tables that hold the results against them. What did not run is left out.
'use strict';

const { bytes, table, time, times, whole } = require('./format');
const { EDITS } = require('./js/edits');
const { PEERS, SUBJECTS } = require('./subjects');

const MODES = ['latest', 'held'];
const ALL = ['libstate', ...PEERS];
const TITLES = ALL.map((subject) => SUBJECTS[subject].title);

const GRAPHS = {
  'effects:chain': 'chain of 100',
  'effects:diamond': 'diamond',
  'effects:fan': 'fan of 1,000',
};

// Ten times the work may cost about ten times as much: the rest is for deeper trees and the cache.
const CLIFF_TIME = 15;
const CLIFFS = {
  'cliffs:queue': { title: 'queue, items', size: 1e6, memory: 12 },
  'cliffs:churn': { title: 'keys come and go, commits', size: 1e7, memory: 1.25 },
  'cliffs:shapes': { title: 'all keys differ, objects', size: 1e6, memory: 12 },
  'cliffs:writes': { title: 'one transaction, writes', size: 1e6, memory: 12 },
  'cliffs:listeners': { title: 'added and removed, listeners', size: 1e5, memory: 12 },
};

function editTarget(edit, mode, size) {
  if (mode === 'held') return 2;
  return edit === 'deep' || size <= 100 ? 3 : 5;
}

const nameOf = (on) => (typeof on === 'number' ? `N = ${whole(on)}` : on);

// The results, and what the tables have found in them so far.
class Sheet {
  constructor({ cells }) {
    this.cells = cells;
    this.judged = 0;
    this.missed = [];
    this.lost = [];
  }

  get(subject, cell, on) {
    return this.cells.find((c) => c.subject === subject && c.cell === cell && c.on === on);
  }

  // The sizes and documents that a cell ran on.
  placesOf(cell) {
    return [...new Set(this.cells.filter((c) => c.cell === cell).map((c) => c.on))];
  }

  figures(cell, on, show) {
    return ALL.map((subject) => this.get(subject, cell, on)).map((c) => c && show(c));
  }

  // {subject, ratio}: the best of `peers`, and its figure over libstate's.
  lead(cell, on, peers = PEERS, figure = 'ns') {
    const ours = this.get('libstate', cell, on);
    const theirs = peers.map((peer) => this.get(peer, cell, on)).filter(Boolean);
    const [best] = theirs.sort((a, b) => a[figure] - b[figure]);
    return ours && best && { subject: best.subject, ratio: best[figure] / ours[figure] };
  }

  // lead(), which also notes a peer's win.
  contest(what, cell, on, peers = PEERS, figure = 'ns') {
    const lead = this.lead(cell, on, peers, figure);
    if (lead?.ratio < 1)
      this.lost.push(`${what}: ${SUBJECTS[lead.subject].title}, by ${times(1 / lead.ratio)}`);
    return lead;
  }

  // The columns for a figure and its target.
  judge(what, figure, target, met) {
    this.judged++;
    if (!met) this.missed.push(`${what}: ${figure}, for a target of ${target}`);
    return [figure, `${target} ${met ? 'met' : '**missed**'}`];
  }

  atLeast(what, ratio, target) {
    return ratio ? this.judge(what, times(ratio), `≥ ${target}×`, ratio >= target) : ['', ''];
  }

  atMost(what, ratio, target) {
    return ratio ? this.judge(what, times(ratio), `≤ ${target}×`, ratio <= target) : ['', ''];
  }
}

// Each section is {title, note, header, rows}.
const timeOf = (cell) => time(cell.ns);

function edits(sheet, mode) {
  const rows = EDITS.flatMap((edit) => {
    const cell = `${edit}:${mode}`;
    return sheet.placesOf(cell).map((size) => {
      const what = `${edit}, ${mode}, ${nameOf(size)}`;
      const lead = sheet.contest(what, cell, size);
      const verdict = sheet.atLeast(what, lead?.ratio, editTarget(edit, mode, size));
      return [edit, whole(size), ...sheet.figures(cell, size, timeOf), ...verdict];
    });
  });
  const note = "One transaction. The lead is the fastest peer's time over libstate's.";
  return {
    title: `Edits, ${mode}`,
    note,
    header: ['Edit', 'N', ...TITLES, 'Lead', 'Target'],
    rows,
  };
}

function floor(sheet) {
  const rows = sheet.placesOf('floor').map((size) => {
    const { ns } = sheet.get('floor', 'floor', size);
    const toggles = MODES.map((mode) => sheet.get('libstate', `toggle:${mode}`, size));
    return [
      whole(size),
      time(ns),
      ...toggles.map((c) => c && `${time(c.ns)}, ${times(c.ns / ns)}`),
    ];
  });
  const note = "A bare path copy, and how far above it libstate's toggle is.";
  return { title: 'The floor', note, header: ['N', 'Floor', 'Latest', 'Held'], rows };
}

function read(sheet) {
  const rows = sheet.placesOf('read').map((size) => {
    const what = `read, ${nameOf(size)}`;
    sheet.contest(what, 'read', size);
    const lead = sheet.lead('read', size, ['jansson']);
    const verdict = sheet.atMost(what, lead && 1 / lead.ratio, 1.25);
    return [whole(size), ...sheet.figures('read', size, timeOf), ...verdict];
  });
  const note = "One read. The ratio is libstate's time over Jansson's.";
  return { title: 'Read', note, header: ['N', ...TITLES, 'Ratio', 'Target'], rows };
}

function text(sheet, title, target) {
  const cell = title.toLowerCase();
  const rows = sheet.placesOf(cell).map((on) => {
    const what = `${cell}, ${nameOf(on)}`;
    const { inputBytes } = sheet.cells.find((c) => c.cell === cell && c.on === on);
    sheet.contest(what, cell, on);
    const verdict = sheet.atLeast(what, sheet.lead(cell, on, ['cjson'])?.ratio, target);
    return [nameOf(on), bytes(inputBytes), ...sheet.figures(cell, on, timeOf), ...verdict];
  });
  const note = "The whole document. The lead is cJSON's time over libstate's.";
  return { title, note, header: ['Document', 'Text', ...TITLES, 'Lead', 'Target'], rows };
}

function memory(sheet) {
  const rows = sheet.placesOf('memory').map((on) => {
    const what = `memory, ${nameOf(on)}`;
    const show = (c) => (typeof on === 'number' ? `${whole(c.bytes / on)} B` : bytes(c.bytes));
    const row = [nameOf(on), ...sheet.figures('memory', on, show)];
    sheet.contest(what, 'memory', on, PEERS, 'bytes');
    const lead = sheet.lead('memory', on, ['immer'], 'bytes');
    if (on !== 1e6 || !lead) return row;
    const ours = sheet.get('libstate', 'memory', on);
    const met = ours.bytes / on <= 400 && lead.ratio > 1;
    return [...row, sheet.judge(what, show(ours), '≤ 400 B and < Immer', met)[1]];
  });
  const note = 'For a task and a user where there is an N, and otherwise for the whole document.';
  return { title: 'Memory', note, header: ['Document', ...TITLES, 'Target'], rows };
}

function trace(sheet) {
  const rows = sheet.placesOf('trace').flatMap((total) => {
    const ours = sheet.get('libstate', 'trace', total);
    const lead = sheet.contest('trace', 'trace', total);
    sheet.contest('trace, memory', 'trace', total, PEERS, 'bytes');
    const row = (name, show) => [name, ...sheet.figures('trace', total, show)];
    const kept =
      ours && sheet.judge('trace, memory', bytes(ours.bytes), '≤ 2 KiB', ours.bytes <= 2048);
    return [
      row('edits made', (c) => whole(c.steps)),
      [...row('time an edit', timeOf), ...sheet.atLeast('trace', lead?.ratio, 1)],
      [...row('memory a version', (c) => bytes(c.bytes)), '', kept?.[1]],
    ];
  });
  const note = 'Each peer replays as much of the trace as the caps on time and memory allow.';
  return { title: 'Trace', note, header: ['', ...TITLES, 'Lead', 'Target'], rows };
}

function effects(sheet) {
  const rows = Object.entries(GRAPHS).flatMap(([cell, graph]) =>
    sheet.placesOf(cell).map((on) => {
      const both = ['libstate', 'preact'].map((subject) => sheet.get(subject, cell, on));
      const lead = sheet.contest(`effects, ${graph}`, cell, on, ['preact']);
      return [graph, ...both.map((c) => c && time(c.ns)), lead && times(lead.ratio)];
    }),
  );
  const note = "One change of the source. The lead is Preact's time over libstate's.";
  const header = ['Graph', 'libstate', SUBJECTS.preact.title, 'Lead'];
  return { title: 'Effects', note, header, rows };
}

const ownCells = (sheet, cell) => sheet.placesOf(cell).map((on) => sheet.get('libstate', cell, on));

function notifyAndDiff(sheet) {
  const row = (what, small, large, target) => {
    const verdict = sheet.atMost(what, large.ns / small.ns, target);
    return [what, time(small.ns), time(large.ns), ...verdict];
  };
  const rows = ownCells(sheet, 'notify:crowd').map((crowd) => {
    const alone = sheet.get('libstate', 'notify:alone', crowd.on);
    return row(`notify, 1 and ${whole(crowd.on)} listeners`, alone, crowd, 1.5);
  });
  for (const edit of ['toggle', 'remove']) {
    const [small, large] = ownCells(sheet, `diff:${edit}`);
    if (large)
      rows.push(
        row(`diff of a ${edit}, ${nameOf(small.on)} and ${whole(large.on)}`, small, large, 10),
      );
  }
  const note = 'libstate alone: one toggle with its notification, or one diff.';
  return {
    title: 'Notify and diff',
    note,
    header: ['', 'Small', 'Large', 'Ratio', 'Target'],
    rows,
  };
}

function snapshots(sheet) {
  const rows = ownCells(sheet, 'snapshots').map(({ on, perSecond, alone, ns }) => [
    whole(on),
    `${(perSecond / 1e6).toFixed(1)} million`,
    time(alone),
    time(ns),
    times(ns / alone),
  ]);
  const note = 'libstate alone: one thread takes snapshots without a pause while another toggles.';
  const header = ['N', 'Snapshots a second', 'Toggle alone', 'Toggle beside them', 'Slowdown'];
  return { title: 'Snapshots', note, header, rows };
}

function cliffs(sheet) {
  const rows = Object.entries(CLIFFS).flatMap(([cell, cliff]) => {
    const [small, large] = ownCells(sheet, cell);
    if (!large) return [];
    const growth = (name, figure, show, target) => [
      `${show(small[figure])}, ${show(large[figure])}`,
      ...sheet.atMost(`${cliff.title}, ${name}`, large[figure] / small[figure], target),
    ];
    const row = [
      cliff.title,
      `${whole(small.on)} and ${whole(large.on)}`,
      ...growth('time', 'ns', time, CLIFF_TIME),
      ...growth('memory', 'bytes', bytes, cliff.memory),
    ];
    return [row];
  });
  const note = 'libstate alone, at two sizes ten times apart.';
  const header = ['Use', 'Sizes', 'Time', 'Ratio', 'Target', 'Peak memory', 'Ratio', 'Target'];
  return { title: 'Cliffs', note, header, rows };
}

function summary({ judged, missed, lost }) {
  const list = (title, items) =>
    items.length > 0 ? [title, items.map((item) => `- ${item}`).join('\n')] : [];
  return [
    '### Summary',
    `${judged - missed.length} of ${judged} targets are met.`,
    ...list('Missed:', missed),
    ...list('A peer wins:', lost),
  ];
}

function render(results) {
  const sheet = new Sheet(results);
  const sections = [
    ...MODES.map((mode) => edits(sheet, mode)),
    floor(sheet),
    read(sheet),
    text(sheet, 'Load', 3),
    text(sheet, 'Save', 4),
    ...[memory, trace, effects, notifyAndDiff, snapshots, cliffs].map((section) => section(sheet)),
  ];
  const blocks = sections
    .filter(({ rows }) => rows.length > 0)
    .flatMap(({ title, note, header, rows }) => [`### ${title}`, note, table(header, rows)]);
  return `${[...blocks, ...summary(sheet)].join('\n\n')}\n`;
}

module.exports = { CLIFFS, GRAPHS, MODES, Sheet, editTarget, render };
