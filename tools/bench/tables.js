// The results as tables, and the list of the cells that a peer wins. What did not run is left out.
'use strict';

const { bytes, table, time, times, whole } = require('./format');
const { BULK_EDITS } = require('./js/bulk');
const { EDITS, FURTHER_EDITS } = require('./js/edits');
const { CLIFFS, GRAPHS, MIDDLE } = require('./plan');
const { Sheet, counterpart, placeName, ratioOf } = require('./sheet');
const { BULK_PEERS, PEERS, SIGNAL_PEERS, SUBJECTS } = require('./subjects');

const timeOf = (cell) => cell && time(cell.ns);
const ratioText = (ratio) => ratio && times(ratio);
const titlesOf = (subjects) => subjects.map((subject) => SUBJECTS[subject].title);

// A section is {title, note, header, rows, losses}. Each loss is {work, where, subject, ratio}.
//
// This makes one that sets libstate beside `peers`. Each of `contests` is a row: {cell, on, work,
// where}, of which the last two are its labels.
function contest(sheet, { title, note, labels, peers, figure = 'ns', show = timeOf }, contests) {
  const losses = [];
  const rows = contests.map(({ cell, on, work, where }) => {
    const lead = sheet.lead(cell, on, peers, figure);
    if (lead?.ratio < 1) losses.push({ work, where, ...lead });
    const cells = [sheet.ours(cell, on), ...peers.map((p) => sheet.get(p, counterpart(cell), on))];
    const figures = cells.map((c) => c && show(c));
    return [
      work,
      where,
      ...figures,
      ratioText(lead?.ratio),
      ratioText(sheet.gain(cell, on, figure)),
    ];
  });
  const header = [...labels, ...titlesOf(['libstate', ...peers]), 'Lead', 'Gain'];
  return { title, note, header, rows, losses };
}

const MODE_NOTES = {
  ordinary: 'One transaction. The peers run in *kept*, with no listener and no paths to parse.',
  kept: 'One transaction, with the last 100 versions alive.',
  latest: 'One transaction, whose old version is freed at once.',
};

function edits(sheet, mode) {
  const contests = EDITS.flatMap((work) => {
    const cell = `${work}:${mode}`;
    return sheet.placesOf(cell).map((on) => ({ cell, on, work, where: placeName(on) }));
  });
  const about = { title: `Edits, ${mode}`, note: MODE_NOTES[mode], labels: ['Edit', 'Size'] };
  return contest(sheet, { ...about, peers: PEERS }, contests);
}

const timeAndGain = (sheet, cell, on) => {
  const [ours, gain] = [sheet.ours(cell, on), sheet.gain(cell, on)];
  return ours && `${time(ours.ns)}${gain ? ` (${times(gain)})` : ''}`;
};

function features(sheet) {
  const modes = ['text', 'listener', 'list', 'undo', 'ordinary'];
  const rows = [...EDITS, ...FURTHER_EDITS]
    .filter((edit) => sheet.ours(`${edit}:text`, MIDDLE))
    .map((edit) => [edit, ...modes.map((mode) => timeAndGain(sheet, `${edit}:${mode}`, MIDDLE))]);
  const note = `libstate alone: one transaction at ${placeName(MIDDLE)}, and in brackets its gain.`;
  return { title: 'Listeners and undo', note, header: ['Edit', ...modes], rows };
}

function bulk(sheet) {
  const contests = Object.entries(BULK_EDITS).flatMap(([name, work]) =>
    sheet.placesOf(`bulk:${name}`).map((on) => ({ cell: `bulk:${name}`, on, work })),
  );
  const note = `One edit of a list of ${whole(MIDDLE)} tasks.`;
  return contest(
    sheet,
    { title: 'Bulk edits', note, labels: ['Edit', ''], peers: BULK_PEERS },
    contests,
  );
}

const onEveryPlace = (sheet, cell) =>
  sheet.placesOf(cell).map((on) => ({ cell, on, work: placeName(on) }));

function read(sheet) {
  const about = { title: 'Read', note: 'One read.', labels: ['Size', ''], peers: PEERS };
  return contest(sheet, about, onEveryPlace(sheet, 'read'));
}

function text(sheet, title, peers) {
  const cell = title.toLowerCase();
  const about = { title, note: 'The whole document.', labels: ['Document', 'Text'], peers };
  const sizeOf = (on) => bytes(sheet.cells.find((c) => c.cell === cell && c.on === on).inputBytes);
  const contests = onEveryPlace(sheet, cell).map((c) => ({ ...c, where: sizeOf(c.on) }));
  const section = contest(sheet, about, contests);
  return { ...section, losses: section.losses.map((loss) => ({ ...loss, where: undefined })) };
}

function memory(sheet) {
  const note =
    'For one task and one user where there is an N, and otherwise for the whole document.';
  const show = (c) => (typeof c.on === 'number' ? `${whole(c.bytes / c.on)} B` : bytes(c.bytes));
  const about = { title: 'Memory', note, labels: ['Document', ''], peers: PEERS };
  return contest(sheet, { ...about, figure: 'bytes', show }, onEveryPlace(sheet, 'memory'));
}

function emptyStore(sheet) {
  const rows = Object.entries({ 'empty:new': 'new', 'empty:used': 'after two commits' })
    .filter(([cell]) => sheet.ours(cell, 1))
    .map(([cell, name]) => [
      name,
      `${whole(sheet.ours(cell, 1).bytes)} B`,
      ratioText(sheet.gain(cell, 1, 'bytes')),
    ]);
  const note = 'libstate alone: the heap that a store of `{}` takes.';
  return { title: 'An empty store', note, header: ['Store', 'Memory', 'Gain'], rows };
}

function trace(sheet) {
  const note = 'The text grows as the trace goes on, so stopping early flatters a peer.';
  const about = { title: 'Trace', note, labels: ['', ''], peers: PEERS };
  const part = (work, more) =>
    contest(
      sheet,
      { ...about, ...more },
      sheet.placesOf('trace').map((on) => ({ cell: 'trace', on, work })),
    );
  const steps = part('edits made', { show: (c) => whole(c.steps) });
  const measured = [
    part('time an edit'),
    part('memory a version', { figure: 'bytes', show: (c) => bytes(c.bytes) }),
  ];
  const rows = [...steps.rows.map((row) => row.slice(0, -2)), ...measured.flatMap((p) => p.rows)];
  return { ...steps, rows, losses: measured.flatMap((p) => p.losses) };
}

function effects(sheet) {
  const contests = Object.entries(GRAPHS).flatMap(([cell, work]) =>
    sheet.placesOf(cell).map((on) => ({ cell, on, work })),
  );
  const about = { title: 'Effects', note: 'One change of the source.', labels: ['Graph', ''] };
  return contest(sheet, { ...about, peers: SIGNAL_PEERS }, contests);
}

function fresh(sheet) {
  const ways = { 'fresh:renew': '`state_refresh()`', 'fresh:snapshot': 'a new snapshot each time' };
  const contests = Object.entries(ways).flatMap(([cell, work]) =>
    sheet.placesOf(cell).map((on) => ({ cell, on, work })),
  );
  const note = 'Asking once for the latest version, beside a second reader, while nothing changes.';
  return contest(
    sheet,
    { title: 'A fresh reader', note, labels: ['With', ''], peers: ['urcu'] },
    contests,
  );
}

const ownCells = (sheet, cell) =>
  sheet
    .placesOf(cell)
    .map((on) => sheet.ours(cell, on))
    .filter(Boolean);

function snapshots(sheet) {
  const rows = ownCells(sheet, 'snapshots').map(({ on, perSecond, alone, ns }) => [
    placeName(on),
    `${(perSecond / 1e6).toFixed(1)} million`,
    time(alone),
    time(ns),
    times(ns / alone),
  ]);
  const note = 'libstate alone: one thread takes snapshots without a pause while another toggles.';
  const header = ['Size', 'Snapshots a second', 'Toggle alone', 'Toggle beside them', 'Slowdown'];
  return { title: 'Snapshots', note, header, rows };
}

function floor(sheet) {
  const modes = ['latest', 'held', 'kept'];
  const rows = sheet
    .placesOf('floor')
    .map((size) => [
      placeName(size),
      timeOf(sheet.get('floor', 'floor', size)),
      ...modes.map((mode) => timeAndGain(sheet, `toggle:${mode}`, size)),
    ]);
  const note = "A bare path copy beside libstate's toggle, with its gain in brackets.";
  return { title: 'The floor', note, header: ['Size', 'Floor', ...modes], rows };
}

function notifyAndDiff(sheet) {
  const row = (what, small, large) => [
    what,
    timeOf(small),
    timeOf(large),
    ratioText(ratioOf(large, small)),
  ];
  const rows = ownCells(sheet, 'notify:crowd').map((crowd) =>
    row(`notify, 1 and ${whole(crowd.on)} listeners`, sheet.ours('notify:alone', crowd.on), crowd),
  );
  for (const edit of ['toggle', 'remove']) {
    const [small, large] = ownCells(sheet, `diff:${edit}`);
    if (large)
      rows.push(
        row(`diff of a ${edit}, ${placeName(small.on)} and ${whole(large.on)}`, small, large),
      );
  }
  const note = 'libstate alone: one toggle with its notification, or one diff.';
  return { title: 'Notify and diff', note, header: ['', 'Small', 'Large', 'Ratio'], rows };
}

function cliffs(sheet) {
  const rows = Object.entries(CLIFFS).flatMap(([cell, { title }]) => {
    const [small, large] = ownCells(sheet, cell);
    if (!large) return [];
    const growth = (figure, show) => [
      `${show(small[figure])}, ${show(large[figure])}`,
      times(ratioOf(large, small, figure)),
    ];
    const sizes = `${whole(small.on)} and ${whole(large.on)}`;
    return [[title, sizes, ...growth('ns', time), ...growth('bytes', bytes)]];
  });
  const note = 'libstate alone, at two sizes ten times apart.';
  return {
    title: 'Cliffs',
    note,
    header: ['Use', 'Sizes', 'Time', 'Ratio', 'Peak memory', 'Ratio'],
    rows,
  };
}

// A table that a program of parts/ printed. A baseline that has a subject's name is a peer.
function ofPart({ title, terms, rows }) {
  const line = ({ work, ns, baseline, baselineNs }) =>
    baseline
      ? [work, time(ns), baseline, time(baselineNs), times(ns / baselineNs)]
      : [work, time(ns)];
  const header = ['Work', 'Time', 'Compared with', 'Its time', 'Time over that'];
  const losses = rows
    .filter(({ ns, baseline, baselineNs }) => baseline in SUBJECTS && baselineNs < ns)
    .map(({ work, ns, baseline, baselineNs }) => ({
      work,
      subject: baseline,
      ratio: baselineNs / ns,
    }));
  return { title, note: terms, header, rows: rows.map(line), losses };
}

function sectionsOf(results) {
  const sheet = new Sheet(results);
  const later = [
    memory,
    emptyStore,
    trace,
    effects,
    fresh,
    snapshots,
    floor,
    notifyAndDiff,
    cliffs,
  ];
  return [
    ...Object.keys(MODE_NOTES).map((mode) => edits(sheet, mode)),
    ...[features, bulk, read].map((section) => section(sheet)),
    text(sheet, 'Load', ['simdjson', ...PEERS]),
    text(sheet, 'Save', PEERS),
    ...later.map((section) => section(sheet)),
    ...results.tables.map(ofPart),
  ].filter(({ rows }) => rows.length > 0);
}

const renderTables = (results) =>
  sectionsOf(results)
    .map(({ title, note, header, rows }) => `### ${title}\n\n${note}\n\n${table(header, rows)}\n`)
    .join('\n');

// One item for each table in which a peer is ahead: who, in which rows, and by how much.
function renderLosses(results) {
  const items = sectionsOf(results).flatMap(({ title, losses = [] }) => {
    const winners = [...new Set(losses.map(({ subject }) => subject))];
    const wins = winners.map((winner) => {
      const rows = losses
        .filter(({ subject }) => subject === winner)
        .map(
          ({ work, where, ratio }) => `${work}${where ? ` at ${where}` : ''} (${times(1 / ratio)})`,
        );
      return `${SUBJECTS[winner].title}: ${rows.join('; ')}.`;
    });
    return wins.length > 0 ? [`- **${title}.** ${wins.join(' ')}`] : [];
  });
  return items.length > 0 ? items.join('\n') : 'No peer was ahead in any row of this run.';
}

module.exports = { renderLosses, renderTables };
