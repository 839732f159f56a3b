// The graphs of c/effects.c in Preact's signals.
'use strict';

const { repeat } = require('./harness');

const CHAIN_LENGTH = 100;
const FAN_WIDTH = 1000;

function effectWork(cell) {
  const { computed, effect, signal } = require('@preact/signals-core');
  const source = signal(0);
  const plus = (input, offset) => computed(() => input.value + offset);
  const observe = (input) => effect(() => void (cell.checksum = (cell.checksum + input.value) | 0));

  const graphs = {
    'effects:chain'() {
      let last = source;
      for (let i = 0; i < CHAIN_LENGTH; i++) last = plus(last, 1);
      observe(last);
    },
    'effects:diamond'() {
      const left = plus(source, 1);
      const right = plus(source, 2);
      observe(computed(() => left.value + right.value));
    },
    'effects:fan'() {
      for (let i = 0; i < FAN_WIDTH; i++) observe(plus(source, i));
    },
  };
  graphs[cell.name]();
  cell.checksum = 0;
  return repeat(cell, () => void (source.value = cell.step));
}

// What the effects of a graph see, added up, once the source is set to `s`.
const SEEN = {
  'effects:chain': (s) => s + CHAIN_LENGTH,
  'effects:diamond': (s) => 2 * s + 3,
  'effects:fan': (s) => FAN_WIDTH * s + (FAN_WIDTH * (FAN_WIDTH - 1)) / 2,
};

module.exports = { SEEN, effectWork };
