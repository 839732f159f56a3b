// The bulk edits of c/bulk.c. A subject's `bulk` has a function for each, from version to version.
'use strict';

const { taskWith } = require('./edits');
const { repeat } = require('./harness');

const ADDED_TASKS = 500;

// What the tables call each. An edit whose name starts with "sort" is a sort.
const BULK_EDITS = {
  concat: 'concat',
  splice: 'splice',
  filter: 'filter',
  map: 'map',
  find: 'find and update',
  sort: 'sort, shuffled',
  'sort-sorted': 'sort, sorted',
  'sort-reversed': 'sort, reversed',
  reverse: 'reverse',
};

const tasksFrom = (first, length) => Array.from({ length }, (_, i) => taskWith(first + i));

const digest = (tasks) =>
  tasks.reduce((sum, { id, done }) => (Math.imul(sum, 31) + 2 * id + done) | 0, 0);

function arranged(name, tasks, cell) {
  if (name === 'sort-reversed') tasks.reverse();
  for (let i = 0; name === 'sort' && i < tasks.length; i++) {
    const other = cell.pick(i + 1);
    [tasks[i], tasks[other]] = [tasks[other], tasks[i]];
  }
  return tasks;
}

function measureBulk(subject, cell, size, measure) {
  const name = cell.name.split(':')[1];
  const tasks = arranged(name, tasksFrom(0, size), cell);
  const base = subject.parse(JSON.stringify({ tasks, users: {}, ui: {} }));
  const more = { added: subject.parse(JSON.stringify(tasksFrom(size, ADDED_TASKS))), drawn: 0 };
  const edit = subject.bulk[name.split('-')[0]];
  let result;
  const figures = measure(
    repeat(cell, () => {
      more.drawn = cell.pick(size);
      result = edit(base, more);
    }),
  );
  cell.checksum = digest(JSON.parse(subject.print(result)).tasks);
  return figures;
}

module.exports = { ADDED_TASKS, BULK_EDITS, digest, measureBulk, tasksFrom };
