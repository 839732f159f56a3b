// Runs libstate and its peers in turn, checks what they did, and prints and saves the figures.
'use strict';

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { checkDocument, checkEffects, checkTrace } = require('./check');
const { DOCUMENTS, packKeys, readTrace } = require('./inputs');
const { EDITS } = require('./js/edits');
const { median } = require('./js/harness');
const { PEERS, SUBJECTS, drive } = require('./subjects');
const { CLIFFS, GRAPHS, MODES, render } = require('./tables');

const FULL = { slice: 0.08, cap: 2, sizes: [100, 1e4, 1e6], shrink: 1, runs: 3 };
const QUICK = { slice: 0.008, cap: 0.1, sizes: [100, 1e4], shrink: 10, runs: 1 };

// In the order in which they run on one document.
const DOCUMENT_WORKLOADS = ['memory', 'save', 'load', 'read', ...EDITS];
const OTHER_WORKLOADS = ['floor', 'notify', 'diff', 'snapshots', 'effects', 'trace', 'cliffs'];
const WORKLOADS = [...DOCUMENT_WORKLOADS, ...OTHER_WORKLOADS];

const USAGE = `usage: make bench BENCH='[OPTION]... [WORKLOAD]...'
  --quick         shorter samples and smaller sizes
  --size N        only this N for the task list; may be repeated
  --subject NAME  only this one; may be repeated: ${Object.keys(SUBJECTS).join(' ')}
  --data FOLDER   where editing-traces/ is (../shared/data)
workloads: ${WORKLOADS.join(' ')}`;

function parseOptions() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      build: { type: 'string', default: 'build/bench' },
      data: { type: 'string', default: '../shared/data' },
      help: { type: 'boolean' },
      quick: { type: 'boolean' },
      size: { type: 'string', multiple: true },
      subject: { type: 'string', multiple: true },
    },
  });
  const wrong = [
    ...positionals.filter((name) => !WORKLOADS.includes(name)),
    ...(values.subject ?? []).filter((name) => !Object.hasOwn(SUBJECTS, name)),
    ...(values.size ?? []).filter((size) => !/^[1-9]\d*$/.test(size)),
  ];
  if (wrong.length > 0) throw new Error(`cannot use "${wrong[0]}"\n${USAGE}`);
  const preset = values.quick ? QUICK : FULL;
  return {
    ...preset,
    ...values,
    sizes: values.size?.map(Number) ?? preset.sizes,
    subjects: values.subject ?? Object.keys(SUBJECTS),
    workloads: positionals.length > 0 ? positionals : WORKLOADS,
    whole: !values.quick && !values.size && !values.subject && positionals.length === 0,
  };
}

// A job is one process: {subject, on, size, cells, input, output, cap, check(lines)}. `on` is the
// N or the name of the document that its figures are filed under.
function documentJobs(scratch, on, size, input, cells) {
  return ['libstate', ...PEERS].map((subject) => {
    const output = path.join(scratch, `${subject}-${on}.json`);
    const job = { subject, on, size, input, output, cells: [...cells, 'write'] };
    return { ...job, check: (lines) => checkDocument(job, lines, SUBJECTS[subject].tolerance) };
  });
}

async function planDocuments(options, scratch) {
  const chosen = DOCUMENT_WORKLOADS.filter((name) => options.workloads.includes(name));
  const cells = chosen.flatMap((w) => (EDITS.includes(w) ? MODES.map((m) => `${w}:${m}`) : w));
  const jobs = [];
  for (const size of cells.length > 0 ? options.sizes : []) {
    const input = path.join(scratch, `${size}.json`);
    await drive('libstate', options.build, ['-o', input, size, 'generate']);
    jobs.push(...documentJobs(scratch, size, size, input, cells));
  }
  const textCells = cells.filter((name) => ['memory', 'save', 'load'].includes(name));
  for (const name of textCells.length > 0 && !options.size ? Object.keys(DOCUMENTS) : []) {
    const input = path.join(scratch, `${name}.json`);
    fs.writeFileSync(input, DOCUMENTS[name]());
    jobs.push(...documentJobs(scratch, name, 1, input, textCells));
  }
  return jobs;
}

function planTrace(options, scratch) {
  const file = path.join(options.data, 'editing-traces/automerge-paper.json.gz');
  if (!fs.existsSync(file)) {
    console.error(`Skipping the trace: ${file} is not there.`);
    return [];
  }
  const trace = readTrace(file);
  const input = path.join(scratch, 'keys');
  const size = trace.keys.length;
  fs.writeFileSync(input, packKeys(trace.keys));
  return ['libstate', ...PEERS].map((subject) => {
    const output = path.join(scratch, `${subject}-trace.json`);
    const check = ([line]) => checkTrace(output, trace, line.steps);
    const cap = subject === 'libstate' ? 600 : options.cap; // its targets are for the whole trace
    return { subject, on: size, size, input, output, cells: ['trace'], check, cap };
  });
}

// The drivers check these themselves, except for the effects.
function planOthers(options, scratch) {
  const job = (subject, size, ...cells) => ({ subject, on: size, size, cells });
  const own = (size, ...cells) => job('libstate', size / options.shrink, ...cells);
  const diffs = ['diff:toggle', 'diff:remove'];
  const graphs = Object.keys(GRAPHS);
  const plans = {
    floor: () => options.sizes.map((size) => job('floor', size, 'floor')),
    notify: () => [own(1e5, 'notify:alone', 'notify:crowd')],
    diff: () => [job('libstate', 1e3, ...diffs), own(1e6, ...diffs)],
    snapshots: () => [job('libstate', 1e4, 'snapshots')],
    effects: () =>
      ['libstate', 'preact'].map((s) => ({ ...job(s, 1, ...graphs), check: checkEffects })),
    trace: () => planTrace(options, scratch),
    cliffs: () =>
      Object.entries(CLIFFS).flatMap(([cell, { size }]) => [own(size / 10, cell), own(size, cell)]),
  };
  return OTHER_WORKLOADS.filter((w) => options.workloads.includes(w)).flatMap((w) => plans[w]());
}

async function runJob(job, options) {
  const args = ['-s', options.slice, '-c', job.cap ?? options.cap];
  if (job.input) args.push('-i', job.input, '-o', job.output);
  args.push(job.size, ...job.cells);
  const lines = await drive(job.subject, options.build, args, () => process.stderr.write('.'));
  job.check?.(lines);
  if (job.output) fs.rmSync(job.output);
  const inputBytes = job.input && fs.statSync(job.input).size;
  return lines.map((line) => ({ subject: job.subject, on: job.on, inputBytes, ...line }));
}

// A shared machine slows down for seconds at a time, so the short jobs run again in later rounds.
function inRounds(jobs, count) {
  const isLong = (job) => job.output && job.size > 1e5;
  const short = jobs.filter((job) => !isLong(job));
  return [...jobs, ...Array(count - 1).fill(short)].flat();
}

// Where a cell ran in several processes, keeps its best time, since noise only ever adds to one.
function mergeRuns(cells) {
  const runs = new Map();
  for (const cell of cells) {
    const key = `${cell.subject} ${cell.cell} ${cell.on}`;
    runs.set(key, [...(runs.get(key) ?? []), cell]);
  }
  return [...runs.values()].map((same) => ({
    ...same.reduce((best, cell) => (cell.ns < best.ns ? cell : best)),
    bytes: median(same.map((cell) => cell.bytes)),
  }));
}

function firstLineOf(program, ...args) {
  try {
    return execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' }).split('\n')[0];
  } catch {
    return 'of unknown version';
  }
}

function describeMachine() {
  const pinned = require('./package.json').dependencies;
  const versionOf = ({ npm, debian }) =>
    pinned[npm] ?? firstLineOf('dpkg-query', '-Wf', '${source:Upstream-Version}', debian);
  const peers = Object.values(SUBJECTS).filter(({ npm, debian }) => npm || debian);
  const memory = Math.round(os.totalmem() / 2 ** 30);
  return {
    Processor: `${os.cpus()[0]?.model ?? os.arch()}, ${os.cpus().length} cores, ${memory} GiB`,
    System: `${os.type()}, glibc ${process.report.getReport().header.glibcVersionRuntime}`,
    Compiler: `${firstLineOf('sh', '-c', '${CC:-cc} --version')}, ${process.env.CFLAGS}`,
    'Node.js': process.versions.node,
    Peers: peers.map((peer) => `${peer.title} ${versionOf(peer)}`).join(', '),
  };
}

async function main() {
  const options = parseOptions();
  if (options.help) return console.log(USAGE);
  const scratch = path.join(options.build, 'scratch');
  fs.rmSync(scratch, { recursive: true, force: true });
  fs.mkdirSync(scratch);
  const planned = [...(await planDocuments(options, scratch)), ...planOthers(options, scratch)];
  const chosen = planned.filter((job) => options.subjects.includes(job.subject));
  const jobs = inRounds(chosen, options.runs);

  const cells = [];
  const failures = [];
  for (const [i, job] of jobs.entries()) {
    const named = job.cells.includes('write') ? [] : job.cells;
    const what = [job.subject, ...named, 'on', job.on].join(' ');
    process.stderr.write(`[${i + 1}/${jobs.length}] ${what} `);
    try {
      cells.push(...(await runJob(job, options)));
      console.error(` checked, ${Math.round(process.uptime())} s`);
    } catch (error) {
      failures.push(`${what}: ${error.message}`);
      console.error(` FAILED: ${error.message}`);
    }
  }

  const whole = options.whole && failures.length === 0;
  const results = { machine: describeMachine(), cells: mergeRuns(cells) };
  const file = path.join(options.build, whole ? 'results.json' : 'partial.json');
  fs.writeFileSync(file, JSON.stringify(results, null, 1));
  console.log(`\n${render(results)}\nThe figures are in ${file}.`);
  if (failures.length > 0) throw new Error(['these are left out:', ...failures].join('\n  '));
  console.log(`All ${jobs.length} runs passed their checks.`);
  fs.rmSync(scratch, { recursive: true });
}

main().catch((error) => {
  console.error(`bench: ${error.message}`);
  process.exitCode = 1;
});
