// The driver of the JavaScript peers. After the peer's name it takes the arguments of a C driver.
'use strict';

const fs = require('node:fs');
const { parseArgs } = require('node:util');
const { measureBulk } = require('./bulk');
const { Editor } = require('./edits');
const { Cell, medianTime, now, repeat } = require('./harness');
const { effectWork } = require('./signals');

const SUBJECTS = { ...require('./drafts'), ...require('./immutable') };
const STEPS_BETWEEN_CHECKS = 2048;
const MEMORY_CAP = 2 ** 30;

const { values: options, positionals } = parseArgs({
  options: Object.fromEntries([...'scio'].map((letter) => [letter, { type: 'string' }])),
  allowPositionals: true,
});
const [peer, size, ...cellNames] = positionals;
const limits = { slice: options.s * 1e9, cap: options.c * 1e9 };
const subject = SUBJECTS[peer]?.();
const editor = new Editor(subject, Number(size));

let text;
const fetchText = () => (text ??= fs.readFileSync(options.i, 'utf8'));

function openDocument() {
  if (!subject.snapshot()) subject.open(subject.parse(fetchText()));
}

// Some garbage goes only with a later collection.
function heapBytes() {
  for (let i = 0; i < 2; i++) global.gc();
  return process.memoryUsage().heapUsed;
}

const measure = (work) => ({ ns: medianTime(work, limits) });

function edit(cell) {
  openDocument();
  return measure(editor.work(cell));
}

const WORKLOADS = {
  memory() {
    fetchText();
    subject.parse('{"warm": [{"up": 1}]}');
    heapBytes();
    const before = heapBytes();
    openDocument();
    return { bytes: heapBytes() - before };
  },

  load(cell) {
    fetchText();
    return measure(repeat(cell, () => subject.parse(text)));
  },

  save(cell) {
    openDocument();
    return measure(repeat(cell, () => subject.print(subject.snapshot())));
  },

  write(cell) {
    openDocument();
    const last = subject.snapshot();
    editor.editOnceMore(cell);
    fs.writeFileSync(options.o, subject.print(last));
  },

  bulk: (cell) => measureBulk(subject, cell, Number(size), measure),

  effects: (cell) => measure(effectWork(peer, cell)),

  trace(cell) {
    const keys = new Uint32Array(new Uint8Array(fs.readFileSync(options.i)).buffer);
    const versions = new Array(keys.length / 2).fill(null);
    subject.open(subject.parse('{"text":[]}'));

    const heap = heapBytes();
    const start = now();
    const mayGoOn = () =>
      cell.step % STEPS_BETWEEN_CHECKS !== 0 ||
      (now() - start < limits.cap && process.memoryUsage.rss() < MEMORY_CAP);
    do {
      const code = keys[2 * cell.step + 1];
      subject.type(keys[2 * cell.step], code ? String.fromCharCode(code) : '');
      versions[cell.step++] = subject.snapshot();
    } while (cell.step < versions.length && mayGoOn());
    const figures = { ns: (now() - start) / cell.step, bytes: (heapBytes() - heap) / cell.step };

    const shown = [versions[cell.step >> 1], versions[cell.step - 1]];
    fs.writeFileSync(options.o, `[${shown.map((version) => subject.print(version))}]`);
    return figures;
  },
};

for (const name of cellNames) {
  const cell = new Cell(name);
  const figures = (WORKLOADS[name.split(':')[0]] ?? edit)(cell);
  const line = { cell: name, steps: cell.step, checksum: cell.checksum >>> 0, ...figures };
  if (figures) fs.writeSync(1, `${JSON.stringify(line)}\n`);
}
