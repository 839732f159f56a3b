// Runs libstate and its peers in turn, checks what they did, and prints and saves the figures.
'use strict';

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { median } = require('./js/harness');
const { PARTS, WORKLOADS, plan } = require('./plan');
const { Sheet } = require('./sheet');
const { OWN, SUBJECTS, drive, linesOf } = require('./subjects');
const { renderTables } = require('./tables');
const { isSlower, renderTargets } = require('./targets');

// In seconds. JavaScript gets longer samples, so that each has its share of garbage collection.
const FULL = {
  slice: 0.012,
  jsSlice: 0.035,
  cap: 0.4,
  sizes: [100, 1e4, 1e6],
  shrink: 1,
  rounds: 2,
};
const QUICK = { slice: 0.002, jsSlice: 0.005, cap: 0.03, sizes: [100, 1e4], shrink: 10, rounds: 1 };

const RECHECK_ROUNDS = 3;
const RECHECK_SECONDS = 20;
const SKIPPED = 77;

const USAGE = `usage: make bench BENCH='[OPTION]... [WORKLOAD]...'
  --quick         shorter samples and smaller sizes
  --size N        only this N for the task list; may be repeated
  --subject NAME  only this one; may be repeated: ${Object.keys(SUBJECTS).join(' ')}
  --rounds N      how often each job runs; a machine whose speed varies needs more than 2
  --data FOLDER   where editing-traces/ is (../shared/data)
  --retry         only what failed in the last run with the same options, which it completes
workloads: ${WORKLOADS.join(' ')}`;

function parseOptions() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      build: { type: 'string', default: 'build/bench' },
      data: { type: 'string', default: '../shared/data' },
      help: { type: 'boolean' },
      quick: { type: 'boolean' },
      retry: { type: 'boolean' },
      rounds: { type: 'string' },
      size: { type: 'string', multiple: true },
      subject: { type: 'string', multiple: true },
    },
  });
  const wrong = [
    ...positionals.filter((name) => !WORKLOADS.includes(name)),
    ...(values.subject ?? []).filter((name) => !Object.hasOwn(SUBJECTS, name)),
    ...[...(values.size ?? []), values.rounds ?? '1'].filter((n) => !/^[1-9]\d*$/.test(n)),
  ];
  if (wrong.length > 0) throw new Error(`cannot use "${wrong[0]}"\n${USAGE}`);
  const preset = values.quick ? QUICK : FULL;
  return {
    ...preset,
    ...values,
    rounds: Number(values.rounds ?? preset.rounds),
    scratch: path.join(values.build, 'scratch'),
    sizes: values.size?.map(Number) ?? preset.sizes,
    subjects: values.subject ?? Object.keys(SUBJECTS),
    workloads: positionals.length > 0 ? positionals : WORKLOADS,
    whole: !values.quick && !values.size && !values.subject && positionals.length === 0,
  };
}

const nameOf = ({ subject, on, cells }) =>
  [subject, ...(cells.includes('write') ? [] : [cells[0]]), 'on', on].join(' ');

// Runs one step of the work and says how it went. A failure is noted, and the rest goes on.
async function attempt(results, name, step) {
  process.stderr.write(`[${Math.round(process.uptime())} s] ${name}\n`);
  try {
    await step();
  } catch (error) {
    results.failures.push(name);
    console.error(`FAILED: ${error.message}`);
  }
}

async function runJob(job, options, cells = job.cells) {
  const slice = SUBJECTS[job.subject].npm ? options.jsSlice : options.slice;
  const args = ['-s', slice, '-c', job.cap ?? options.cap];
  if (job.input) args.push('-i', job.input, '-o', job.output);
  const lines = await drive(job.subject, options.build, [...args, job.size, ...cells]);
  const inputBytes = job.input && fs.statSync(job.input).size;
  return lines.map((line) => ({ subject: job.subject, on: job.on, inputBytes, ...line }));
}

// Where a cell ran in several processes, keeps its best time, since noise only ever adds to one.
function bestOf(runs) {
  return runs[0].map((_, i) => {
    const same = runs.map((lines) => lines[i]);
    const best = same.reduce((least, cell) => (cell.ns < least.ns ? cell : least));
    return { ...best, bytes: median(same.map((cell) => cell.bytes)) };
  });
}

// A shared machine slows down for seconds at a time, so the jobs run again in later rounds, the
// long ones in every other. The first run of each writes its document and is checked.
async function measure(jobs, options, results) {
  const runs = new Map(jobs.map((job) => [job, []]));
  for (let round = 0; round < options.rounds; round++) {
    for (const job of jobs.filter(({ long }) => round % 2 === 0 || !long)) {
      if (results.failures.includes(nameOf(job))) continue;
      const cells = job.cells.filter((cell) => round === 0 || cell !== 'write');
      const output = round === 0 ? job.output : path.join(options.scratch, 'unchecked.json');
      await attempt(results, nameOf(job), async () =>
        runs.get(job).push(await runJob({ ...job, output }, options, cells)),
      );
    }
  }
  return runs;
}

// Nothing is being timed now, so the checks can have every core.
async function checkAll(runs, options, results) {
  const queue = [...runs].filter(([job, [lines]]) => job.check && lines);
  console.error(`[${Math.round(process.uptime())} s] checking ${queue.length} runs`);
  const work = async (_, worker) => {
    const file = path.join(options.scratch, `check-${worker}.json`);
    const script = path.join(__dirname, 'check.js');
    while (queue.length > 0) {
      const [job, [lines]] = queue.shift();
      fs.writeFileSync(file, JSON.stringify({ job, lines }));
      await linesOf([process.execPath, '--max-old-space-size=8192', script, file]).catch(() => {
        results.failures.push(nameOf(job));
        console.error(`FAILED its check: ${nameOf(job)}`);
      });
    }
  };
  await Promise.all(Array.from({ length: Math.min(os.cpus().length, 4) }, work));
}

// Among hundreds of cells, noise makes a few look slower than in the release. Both libraries run
// those again by turns, and each cell gets the best of all its times as `rechecked`. The tables do
// not use that, since the peers had no such second chance.
async function recheck(jobs, options, results) {
  const sheet = new Sheet(results);
  const deadline = process.uptime() + RECHECK_SECONDS;
  for (let round = 0; round < RECHECK_ROUNDS; round++) {
    for (const job of jobs.filter(({ subject }) => subject === 'libstate')) {
      const cells = job.cells.filter((cell) => isSlower(sheet, cell, job.on));
      for (const subject of cells.length > 0 && process.uptime() < deadline ? OWN : []) {
        console.error(`[${Math.round(process.uptime())} s] again: ${subject} ${cells.join(' ')}`);
        for (const { cell, ns } of await runJob({ ...job, subject }, options, cells)) {
          const first = sheet.get(subject, cell, job.on);
          first.rechecked = Math.min(first.rechecked ?? first.ns, ns);
        }
      }
    }
  }
}

// A part's program prints the heads and rows of its own tables: see c/rows.h. A script of the same
// name runs it instead, to start the servers that it needs.
async function runPart(part, options, results) {
  const [program, folder] = [
    path.join(options.build, 'parts', part),
    path.join(options.scratch, part),
  ];
  const script = path.join(__dirname, 'parts', `${part}.sh`);
  if (!fs.existsSync(program)) return console.error(`Leaving out ${part}, which was not built.`);
  fs.mkdirSync(folder);
  const command = [program, folder].map((file) => path.resolve(file));
  if (fs.existsSync(script)) command.unshift(script);
  if (options.quick) command.push('--quick');
  const lines = await linesOf(command).catch((error) =>
    error.status === SKIPPED ? [] : Promise.reject(error),
  );
  for (const line of lines) {
    if (line.title) results.tables.push({ ...line, rows: [] });
    else results.tables.at(-1).rows.push(line);
  }
}

function firstLineOf(program, ...args) {
  try {
    return execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' }).split('\n')[0];
  } catch {
    return 'of unknown version';
  }
}

function describeMachine({ cells, tables }, rounds) {
  const ran = [
    ...cells.map((c) => c.subject),
    ...tables.flatMap((t) => t.rows.map((r) => r.baseline)),
  ];
  const pinned = require('./package.json').dependencies;
  const versionOf = ({ npm, debian }) =>
    pinned[npm] ?? firstLineOf('dpkg-query', '-Wf', '${source:Upstream-Version}', debian);
  const peers = Object.keys(SUBJECTS)
    .filter((subject) => ran.includes(subject))
    .map((subject) => SUBJECTS[subject])
    .filter(({ npm, debian }) => npm || debian);
  const memory = Math.round(os.totalmem() / 2 ** 30);
  return {
    Processor: `${os.cpus()[0]?.model ?? os.arch()}, ${os.cpus().length} cores, ${memory} GiB`,
    System: `${os.type()}, glibc ${process.report.getReport().header.glibcVersionRuntime}`,
    Compiler: `${firstLineOf('sh', '-c', '${CC:-cc} --version')}, ${process.env.CFLAGS}`,
    Rounds: String(rounds),
    'Node.js': process.versions.node,
    Peers: peers.map((peer) => `${peer.title} ${versionOf(peer)}`).join(', '),
    Documents: `browser-compat-data ${pinned['@mdn/browser-compat-data']}, iso-codes ${versionOf({ debian: 'iso-codes' })}`,
  };
}

async function main() {
  const options = parseOptions();
  if (options.help) return console.log(USAGE);
  const file = path.join(options.build, options.whole ? 'results.json' : 'partial.json');
  const earlier = options.retry && JSON.parse(fs.readFileSync(file, 'utf8'));
  const isDue = (name) => !earlier || earlier.failures.includes(name);
  const results = { whole: options.whole, cells: [], tables: [], ...earlier, failures: [] };
  fs.rmSync(options.scratch, { recursive: true, force: true });
  fs.mkdirSync(options.scratch);

  const jobs = (await plan(options)).filter((job) => isDue(nameOf(job)));
  const runs = await measure(jobs, options, results);
  await checkAll(runs, options, results);
  const passed = jobs.filter((job) => !results.failures.includes(nameOf(job)));
  results.cells.push(...passed.flatMap((job) => bestOf(runs.get(job))));
  if (!options.quick)
    await recheck(passed, options, results).catch((error) => console.error(error.message));
  for (const part of options.subjects.includes('libstate') ? PARTS : [])
    if (options.workloads.includes(part) && isDue(part))
      await attempt(results, part, () => runPart(part, options, results));

  results.machine = describeMachine(results, options.rounds);
  fs.writeFileSync(file, JSON.stringify(results, null, 1));
  console.log(`\n${renderTables(results)}\n${renderTargets(results)}`);
  console.log(`The figures are in ${file}, after ${Math.round(process.uptime())} s.`);
  if (results.failures.length > 0)
    throw new Error(
      ['these failed, and --retry runs them again:', ...results.failures].join('\n  '),
    );
  console.log('Every subject passed its checks.');
  fs.rmSync(options.scratch, { recursive: true });
}

main().catch((error) => {
  console.error(`bench: ${error.message}`);
  process.exitCode = 1;
});
