// The subject that says what is right: one plain document, edited in place.
'use strict';

const CHUNK = 1000;

class Model {
  constructor(document) {
    this.document = document;
    this.chunks = null; // the tasks during remove-mid, which would take too long on one array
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

  removeInsert(removed, inserted, task) {
    const { tasks } = this.document;
    this.chunks ??= Array.from({ length: Math.ceil(tasks.length / CHUNK) }, (_, i) =>
      tasks.slice(i * CHUNK, (i + 1) * CHUNK),
    );
    const { chunks } = this;
    let i = 0;
    while (removed >= chunks[i].length) removed -= chunks[i++].length;
    chunks[i].splice(removed, 1);
    for (i = 0; inserted > chunks[i].length;) inserted -= chunks[i++].length;
    chunks[i].splice(inserted, 0, task);
  }
}

module.exports = { Model };
