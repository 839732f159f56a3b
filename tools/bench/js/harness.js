// The seeded choices and the measuring of c/harness.c, for JavaScript.
'use strict';

// Three more than in C, for the compiler.
const WARM_UPS = 5;
const SAMPLES = 5;

class Cell {
  constructor(name) {
    let seed = 2166136261;
    for (const c of name) seed = Math.imul(seed ^ c.charCodeAt(0), 16777619);
    this.name = name;
    this.random = Int32Array.of(seed | 1); // as a plain field it might be boxed
    this.step = 0;
    this.checksum = 0; // modulo 2^32
  }

  pick(bound) {
    let x = this.random[0];
    x ^= x << 13;
    x ^= x >>> 17;
    x ^= x << 5;
    this.random[0] = x;
    return (((x >>> 0) / 2 ** 32) * bound) | 0;
  }
}

const now = () => performance.now() * 1e6;

// The lower of the middle two, where there are two.
const median = (numbers) => [...numbers].sort((a, b) => a - b)[(numbers.length - 1) >> 1];

// Work is {run(count), prepare()}. prepare() is optional: it runs off the clock, and says how many
// operations may follow before it must run again. Work may also have isSettled(), which is false
// until it has reached a steady state.
const allowed = (work, count) => (work.prepare ? Math.min(count, work.prepare()) : count);

function repeat(cell, operation, prepare) {
  const run = (count) => {
    for (let i = 0; i < count; i++) {
      cell.step++;
      operation();
    }
  };
  return { run, prepare };
}

function sample(work, slice) {
  let elapsed = 0;
  let done = 0;
  for (let round = 1; elapsed < slice;) {
    round = allowed(work, round);
    const start = now();
    work.run(round);
    elapsed += now() - start;
    done += round;
    round = 1 + Math.floor(Math.min(done, (done * (slice - elapsed)) / (elapsed + 1)));
  }
  return elapsed / done;
}

function medianTime(work, { slice, cap }) {
  const settled = now() + cap;
  while (work.isSettled?.() === false && now() < settled) sample(work, slice);

  const times = [];
  const deadline = now() + cap;
  while (times.length < 2 || (times.length < WARM_UPS + SAMPLES && now() < deadline))
    times.push(sample(work, slice));
  return median(times.slice(Math.max(1, times.length - SAMPLES)));
}

function replay(work, steps) {
  for (let left = steps; left > 0;) {
    const round = allowed(work, left);
    work.run(round);
    left -= round;
  }
}

module.exports = { Cell, median, medianTime, now, repeat, replay };
