// Who is measured, and how a driver is run.
'use strict';

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');
const readline = require('node:readline');

// One that `needs` something is left out where its driver could not be built.
const SUBJECTS = {
  libstate: { title: 'libstate' },
  release: { title: 'Release 1.0', needs: "the project's git history" },
  immer: { title: 'Immer', npm: 'immer' },
  mutative: { title: 'Mutative', npm: 'mutative' },
  immutable: { title: 'Immutable.js', npm: 'immutable' },
  cppimmer: { title: 'C++ immer', debian: 'libimmer-dev', needs: "immer's headers" },
  jq: { title: 'libjq', debian: 'libjq-dev' },
  jansson: { title: 'Jansson', debian: 'libjansson-dev' },
  // It prints 15 digits wherever those read back as nearly the same double.
  cjson: { title: 'cJSON', debian: 'libcjson-dev', tolerance: 1e-15 },
  preact: { title: 'Preact signals', npm: '@preact/signals-core' },
  alien: { title: 'alien-signals', npm: 'alien-signals' },
  simdjson: { title: 'simdjson', debian: 'libsimdjson-dev' },
  urcu: { title: 'liburcu', debian: 'liburcu-dev' },
  ajv: { title: 'ajv', npm: 'ajv' }, // parts/schema.c runs it
  floor: { title: 'floor' },
};

const OWN = ['libstate', 'release'];

// The peers that hold a document, those of them that make the bulk edits, and those with effects.
const PEERS = ['immer', 'mutative', 'immutable', 'cppimmer', 'jq', 'jansson', 'cjson'];
const BULK_PEERS = ['immer', 'mutative', 'immutable', 'cppimmer'];
const SIGNAL_PEERS = ['preact', 'alien'];

function commandOf(subject, build) {
  if (!SUBJECTS[subject].npm) return [path.resolve(build, subject)];
  const driver = path.join(__dirname, 'js/driver.js');
  return [process.execPath, '--expose-gc', '--max-old-space-size=8192', driver, subject];
}

// Runs a program to its end and returns its lines of JSON. An error has its exit `status`.
async function linesOf([program, ...args], env = process.env) {
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const lines = [];
  readline.createInterface({ input: child.stdout }).on('line', (text) => lines.push(text));
  const [status, signal] = await once(child, 'close');
  const message = `${signal ?? `exit ${status}`}: ${program} ${args.join(' ')}`;
  if (status !== 0) throw Object.assign(new Error(message), { status });
  return lines.map((text) => JSON.parse(text));
}

function drive(subject, build, args) {
  const modules = path.resolve(build, 'node_modules');
  const env = { ...process.env, NODE_ENV: 'production', NODE_PATH: modules };
  return linesOf([...commandOf(subject, build), ...args], env);
}

module.exports = { BULK_PEERS, OWN, PEERS, SIGNAL_PEERS, SUBJECTS, drive, linesOf };
