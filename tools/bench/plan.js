// Which subject runs which cells on what.
//
// A job is one process: {subject, on, size, cells, input, output, check, cap, long}. `on` is the N
// or the name of the document that its figures are filed under, `check` names one of check.js, and
// `long` marks a job that is too long to run in every round.
'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { DOCUMENTS, packKeys, readTrace } = require('./inputs');
const { BULK_EDITS } = require('./js/bulk');
const { EDITS, FURTHER_EDITS } = require('./js/edits');
const { BULK_PEERS, OWN, PEERS, SIGNAL_PEERS, SUBJECTS, drive } = require('./subjects');

// The N of whatever runs at one size only, and the N from which a cell can take seconds.
const MIDDLE = 1e4;
const LARGE = 1e6;

const GRAPHS = {
  'effects:chain': 'chain of 100',
  'effects:diamond': 'diamond',
  'effects:fan': 'fan of 1,000',
};

// `memory` is how much the peak may grow with ten times the size.
const CLIFFS = {
  'cliffs:queue': { title: 'queue, items', size: 1e6, memory: 12 },
  'cliffs:churn': { title: 'keys come and go, commits', size: 2e6, memory: 1.25 },
  'cliffs:shapes': { title: 'all keys differ, objects', size: 1e6, memory: 12 },
  'cliffs:writes': { title: 'one transaction, writes', size: 1e6, memory: 12 },
  'cliffs:listeners': { title: 'added and removed, listeners', size: 1e5, memory: 12 },
};

// The listener modes that suit each edit. A path listener would be called for every shifted item.
const LISTENERS = {
  deep: ['listener'],
  toggle: ['listener', 'list'],
  userset: ['listener'],
  batch: ['listener', 'list'],
  'remove-mid': ['list'],
  push: ['listener', 'list'],
  keys: ['listener'],
  'shift-push': ['list'],
  move: ['list'],
};

function modesOf(subject, edit, size) {
  const common = EDITS.includes(edit);
  if (!OWN.includes(subject)) return common ? ['latest', 'kept'] : [];
  const everywhere = common ? ['latest', 'held', 'kept', 'ordinary'] : [];
  if (size !== MIDDLE) return everywhere;
  return [...new Set([...everywhere, 'text', ...LISTENERS[edit], 'undo', 'ordinary'])];
}

// Mutative loads and saves just as Immer does, and C++ immer has no JSON of its own. On a large
// document, the cells are left out that take a second or more and decide no comparison.
function suits(subject, cell, isLarge) {
  const [work] = cell.split(':');
  const isText = work === 'load' || work === 'save';
  if (subject === 'simdjson') return work === 'load';
  if (isText && ['cppimmer', 'mutative'].includes(subject)) return false;
  if (!isLarge || [...OWN, 'cppimmer'].includes(subject)) return true;
  if (subject === 'cjson') return isText || work === 'memory';
  return !isText && (work !== 'userset' || subject === 'immutable');
}

const TEXT_WORKLOADS = ['memory', 'save', 'load'];

// In the order in which they run on one document.
const DOCUMENT_WORKLOADS = [...TEXT_WORKLOADS, 'read', ...EDITS, ...FURTHER_EDITS];

function documentJob({ scratch }, subject, on, size, input, cells) {
  const output = path.join(scratch, `${subject}-${on}.json`);
  const job = { subject, on, size, input, output, check: 'document' };
  return cells.length > 0 ? [{ ...job, cells: [...cells, 'write'] }] : [];
}

async function planTaskLists(options) {
  const chosen = DOCUMENT_WORKLOADS.filter((name) => options.workloads.includes(name));
  const jobs = [];
  for (const size of chosen.length > 0 ? options.sizes : []) {
    const input = path.join(options.scratch, `${size}.json`);
    await drive('libstate', options.build, ['-o', input, size, 'generate']);
    for (const subject of [...OWN, ...PEERS, 'simdjson']) {
      const cells = chosen
        .flatMap((w) => (w in LISTENERS ? modesOf(subject, w, size).map((m) => `${w}:${m}`) : w))
        .filter((cell) => suits(subject, cell, size >= LARGE));
      const [job] = documentJob(options, subject, size, size, input, cells);
      if (job) jobs.push({ ...job, long: size >= LARGE });
    }
  }
  return jobs;
}

function planFiles(options) {
  const chosen = TEXT_WORKLOADS.filter((name) => options.workloads.includes(name));
  return Object.entries(chosen.length > 0 && !options.size ? DOCUMENTS : {}).flatMap(
    ([name, make]) => {
      const input = path.join(options.scratch, `${name}.json`);
      fs.writeFileSync(input, make(options.build));
      const isLarge = fs.statSync(input).size > 1e7;
      const others = isLarge ? ['immer'] : ['immer', 'immutable', 'jq', 'jansson'];
      return [...OWN, 'simdjson', 'cjson', ...others].flatMap((subject) => {
        const cells = chosen.filter((cell) => suits(subject, cell, false));
        return documentJob(options, subject, name, 1, input, cells);
      });
    },
  );
}

function planTrace(options) {
  const trace = path.join(options.data, 'editing-traces/automerge-paper.json.gz');
  if (!fs.existsSync(trace)) {
    console.error(`Skipping the trace: ${trace} is not there.`);
    return [];
  }
  const { keys } = readTrace(trace);
  const input = path.join(options.scratch, 'keys');
  const size = keys.length;
  fs.writeFileSync(input, packKeys(keys));
  return [...OWN, ...PEERS].map((subject) => {
    const output = path.join(options.scratch, `${subject}-trace.json`);
    const cap = [...OWN, 'cppimmer'].includes(subject) ? 600 : options.cap;
    const job = { subject, on: size, size, input, output, trace, cap };
    return { ...job, cells: ['trace'], check: 'trace', long: true };
  });
}

const jobsOf = (subjects, size, cells, more) =>
  subjects.map((subject) => ({ subject, on: size, size, cells, ...more }));

const DIFFS = ['diff:toggle', 'diff:remove'];
const BULK_CELLS = Object.keys(BULK_EDITS).map((name) => `bulk:${name}`);

// Where a job names no check, its driver checks itself.
const OTHER_PLANS = {
  bulk: () => jobsOf([...OWN, ...BULK_PEERS], MIDDLE, BULK_CELLS, { check: 'bulk' }),
  floor: ({ sizes }) => sizes.flatMap((size) => jobsOf(['floor'], size, ['floor'])),
  notify: ({ shrink }) => jobsOf(OWN, 1e5 / shrink, ['notify:alone', 'notify:crowd']),
  diff: ({ shrink }) => [...jobsOf(OWN, 1e3, DIFFS), ...jobsOf(OWN, LARGE / shrink, DIFFS)],
  snapshots: () => jobsOf(OWN, MIDDLE, ['snapshots']),
  fresh: () => [
    ...jobsOf(['libstate', 'urcu'], 1, ['fresh:renew']),
    ...jobsOf(OWN, 1, ['fresh:snapshot']),
  ],
  empty: () => jobsOf(OWN, 1, ['empty:new', 'empty:used']),
  effects: () => jobsOf([...OWN, ...SIGNAL_PEERS], 1, Object.keys(GRAPHS), { check: 'effects' }),
  trace: planTrace,
  cliffs: ({ shrink }) =>
    Object.entries(CLIFFS).flatMap(([cell, { size }]) =>
      [size / 10, size].flatMap((n) => jobsOf(OWN, n / shrink, [cell], { long: true })),
    ),
};

// Each program of parts/ measures one optional library, and is a workload of that name.
const PARTS = ['schema', 'sqlite', 'etcd'];
const WORKLOADS = [...DOCUMENT_WORKLOADS, ...Object.keys(OTHER_PLANS), ...PARTS];

function isBuilt(subject, build) {
  const { needs, title } = SUBJECTS[subject];
  if (!needs || fs.existsSync(path.join(build, subject))) return true;
  console.error(`Leaving out ${title}, which needs ${needs}.`);
  return false;
}

async function plan(options) {
  const others = Object.keys(OTHER_PLANS).filter((name) => options.workloads.includes(name));
  const jobs = [
    ...(await planTaskLists(options)),
    ...planFiles(options),
    ...others.flatMap((name) => OTHER_PLANS[name](options)),
  ];
  const subjects = options.subjects.filter((subject) => isBuilt(subject, options.build));
  return jobs.filter((job) => subjects.includes(job.subject));
}

module.exports = { CLIFFS, GRAPHS, LARGE, MIDDLE, PARTS, WORKLOADS, plan };
