// The graphs of c/effects.c in Preact's signals and in alien-signals.
'use strict';

const { repeat } = require('./harness');

const CHAIN_LENGTH = 100;
const FAN_WIDTH = 1000;

// Each gives a source, and how to set it and to make the computed values and effects of `cell`.
const LIBRARIES = {
  preact(cell) {
    const { computed, effect, signal } = require('@preact/signals-core');
    const source = signal(0);
    return {
      source,
      set: () => void (source.value = cell.step),
      plus: (input, offset) => computed(() => input.value + offset),
      sum: (left, right) => computed(() => left.value + right.value),
      observe: (input) => effect(() => void (cell.checksum = (cell.checksum + input.value) | 0)),
    };
  },

  alien(cell) {
    const { computed, effect, signal } = require('alien-signals');
    const source = signal(0);
    return {
      source,
      set: () => source(cell.step),
      plus: (input, offset) => computed(() => input() + offset),
      sum: (left, right) => computed(() => left() + right()),
      observe: (input) => effect(() => void (cell.checksum = (cell.checksum + input()) | 0)),
    };
  },
};

function effectWork(library, cell) {
  const { source, set, plus, sum, observe } = LIBRARIES[library](cell);
  const graphs = {
    'effects:chain'() {
      let last = source;
      for (let i = 0; i < CHAIN_LENGTH; i++) last = plus(last, 1);
      observe(last);
    },
    'effects:diamond'() {
      observe(sum(plus(source, 1), plus(source, 2)));
    },
    'effects:fan'() {
      for (let i = 0; i < FAN_WIDTH; i++) observe(plus(source, i));
    },
  };
  graphs[cell.name]();
  cell.checksum = 0;
  return repeat(cell, set);
}

// What the effects of a graph see, added up, once the source is set to `s`.
const SEEN = {
  'effects:chain': (s) => s + CHAIN_LENGTH,
  'effects:diamond': (s) => 2 * s + 3,
  'effects:fan': (s) => FAN_WIDTH * s + (FAN_WIDTH * (FAN_WIDTH - 1)) / 2,
};

module.exports = { SEEN, effectWork };
