// Who is measured, and how a driver is run.
'use strict';

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');
const readline = require('node:readline');

const SUBJECTS = {
  libstate: { title: 'libstate' },
  release: { title: 'Release 1.0' },
  immer: { title: 'Immer', npm: 'immer' },
  mutative: { title: 'Mutative', npm: 'mutative' },
  immutable: { title: 'Immutable.js', npm: 'immutable' },
  jq: { title: 'libjq', debian: 'libjq-dev' },
  jansson: { title: 'Jansson', debian: 'libjansson-dev' },
  // It prints 15 digits wherever those read back as nearly the same double.
  cjson: { title: 'cJSON', debian: 'libcjson-dev', tolerance: 1e-15 },
  preact: { title: 'Preact signals', npm: '@preact/signals-core' },
  floor: { title: 'floor' },
};

// The peers that hold a document.
const PEERS = ['immer', 'mutative', 'immutable', 'jq', 'jansson', 'cjson'];

function commandOf(subject, build) {
  if (!SUBJECTS[subject].npm) return [path.resolve(build, subject)];
  const driver = path.join(__dirname, 'js/driver.js');
  return [process.execPath, '--expose-gc', '--max-old-space-size=8192', driver, subject];
}

// Runs a driver to its end and returns its lines, each of which `onLine` sees as it comes.
async function drive(subject, build, args, onLine = () => {}) {
  const [program, ...rest] = [...commandOf(subject, build), ...args];
  const modules = path.resolve(build, 'node_modules');
  const env = { ...process.env, NODE_ENV: 'production', NODE_PATH: modules };
  const child = spawn(program, rest, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const lines = [];
  readline.createInterface({ input: child.stdout }).on('line', (text) => {
    lines.push(JSON.parse(text));
    onLine(lines.at(-1));
  });
  const [status, signal] = await once(child, 'close');
  if (status !== 0) throw new Error(`${signal ?? `exit ${status}`}: ${program} ${rest.join(' ')}`);
  return lines;
}

module.exports = { PEERS, SUBJECTS, drive };
