// The subject that says what is right: one plain document, edited in place.
'use strict';

const CHUNK = 1000;

class Model {
  constructor(document) {
    this.document = document;
    this.chunks = null; // the tasks during remove-mid and move, which would take too long on one array
  }

  finish() {
    if (this.chunks) this.document.tasks = this.chunks.flat();
    this.chunks = null;
    return this.document;
  }

  snapshot() {
    return this.document;
  }

  taskId(version, index) {
    return version.tasks[index].id;
  }

  setCount(count) {
    this.document.ui.a.b.c.d.count = count;
  }

  toggle(indices) {
    const { tasks } = this.document;
    for (const index of indices) tasks[index].done = !tasks[index].done;
  }

  setAge(user, age) {
    this.document.users[user].age = age;
  }

  push(task) {
    this.document.tasks.push(task);
  }

  truncate(length) {
    this.document.tasks.length = length;
  }

  replaceUser(leaving, joining) {
    this.document.users[`u${joining}`] = { name: `user ${joining}`, age: joining % 90 };
    delete this.document.users[`u${leaving}`];
  }

  shiftAndPush(task) {
    this.document.tasks.shift();
    this.document.tasks.push(task);
  }

  remove(index) {
    const { tasks } = this.document;
    this.chunks ??= Array.from({ length: Math.ceil(tasks.length / CHUNK) }, (_, i) =>
      tasks.slice(i * CHUNK, (i + 1) * CHUNK),
    );
    let i = 0;
    while (index >= this.chunks[i].length) index -= this.chunks[i++].length;
    return this.chunks[i].splice(index, 1)[0];
  }

  insert(index, task) {
    let i = 0;
    while (index > this.chunks[i].length) index -= this.chunks[i++].length;
    this.chunks[i].splice(index, 0, task);
  }

  removeInsert(removed, inserted, task) {
    this.remove(removed);
    this.insert(inserted, task);
  }

  move(from, to) {
    this.insert(to, this.remove(from));
  }
}

// The list that a bulk edit leaves of `tasks`, which it may change. `drawn` is its random number.
function afterBulkEdit(name, tasks, added, drawn) {
  if (name === 'concat') tasks.push(...added);
  if (name === 'splice') tasks.splice(drawn, 0, ...added);
  if (name === 'reverse') tasks.reverse();
  for (const task of tasks) task.done = name === 'map' || (name === 'find' && task.id === drawn);
  return name === 'filter' ? tasks.filter((_, index) => index % 2 === 0) : tasks;
}

module.exports = { Model, afterBulkEdit };
