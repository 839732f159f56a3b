// The cells of a run, and the ratios between them. What did not run gives undefined.
'use strict';

const { whole } = require('./format');
const { PEERS } = require('./subjects');

const ratioOf = (over, under, figure = 'ns') => over && under && over[figure] / under[figure];

const placeName = (on) => (typeof on === 'number' ? `N = ${whole(on)}` : on);

// The peers have no listeners, so in ordinary use libstate meets them with their versions kept.
const counterpart = (cell) => cell.replace(/:ordinary$/, ':kept');

class Sheet {
  constructor({ cells }) {
    this.cells = cells;
  }

  get(subject, cell, on) {
    return this.cells.find((c) => c.subject === subject && c.cell === cell && c.on === on);
  }

  ours(cell, on) {
    return this.get('libstate', cell, on);
  }

  // The sizes and documents that a cell ran on: the sizes first, and the smallest first.
  placesOf(cell) {
    const places = [...new Set(this.cells.filter((c) => c.cell === cell).map((c) => c.on))];
    const sizes = places.filter((on) => typeof on === 'number').sort((a, b) => a - b);
    return [...new Set([...sizes, ...places])];
  }

  // {subject, ratio}: the best of `peers`, and its figure over libstate's.
  lead(cell, on, peers = PEERS, figure = 'ns') {
    const theirs = peers.map((peer) => this.get(peer, counterpart(cell), on)).filter(Boolean);
    const [best] = theirs.sort((a, b) => a[figure] - b[figure]);
    const ratio = ratioOf(best, this.ours(cell, on), figure);
    return ratio && { subject: best.subject, ratio };
  }

  // The release's figure over today's.
  gain(cell, on, figure = 'ns') {
    return ratioOf(this.get('release', cell, on), this.ours(cell, on), figure);
  }
}

module.exports = { Sheet, counterpart, placeName, ratioOf };
