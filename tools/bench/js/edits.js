// The read and the edits of c/document.c, c/edits.c and c/modes.c, on a subject as c/subject.h has
// it. The JavaScript peers are timed on the first six edits, and the model replays them all.
'use strict';

const { repeat } = require('./harness');

const BATCH = 1000;
const FIRST_NEW_AGE = 90;
const EDITS = ['deep', 'toggle', 'userset', 'batch', 'remove-mid', 'push'];
const FURTHER_EDITS = ['keys', 'shift-push', 'move'];
const KEPT_VERSIONS = 100;

const taskWith = (id) => ({ id, title: `task number ${id}`, done: false, tags: ['a', 'b'] });

class Editor {
  constructor(subject, size) {
    this.subject = subject;
    this.size = size;
    this.pushed = 0;
    this.haveRun = new Set();
    this.made = 0;
    this.firstUser = 0;
  }

  transaction(edit, cell) {
    const { subject, size } = this;
    const toggles = (count) => {
      const indices = new Int32Array(count);
      return () => {
        for (let i = 0; i < count; i++) indices[i] = cell.pick(size);
        subject.toggle(indices);
      };
    };
    switch (edit) {
      case 'deep':
        return () => subject.setCount(cell.step);
      case 'toggle':
        return toggles(1);
      case 'batch':
        return toggles(BATCH);
      case 'userset':
        this.users ??= Array.from({ length: size }, (_, i) => `u${this.firstUser + i}`);
        return () => subject.setAge(this.users[cell.pick(size)], FIRST_NEW_AGE + cell.step);
      case 'remove-mid':
        return () =>
          subject.removeInsert(cell.pick(size), cell.pick(size), taskWith(size + this.made++));
      case 'push':
        return () => {
          subject.push(taskWith(size + this.made++));
          this.pushed++;
        };
      case 'keys':
        this.users = null;
        return () => subject.replaceUser(this.firstUser, size + this.firstUser++);
      case 'shift-push':
        return () => subject.shiftAndPush(taskWith(size + this.made++));
      case 'move':
        return () => {
          const from = cell.pick(size);
          subject.move(from, (from + 1 + cell.pick(size - 1)) % size);
        };
      default:
        throw new Error(`there is no cell ${cell.name}`);
    }
  }

  makeRoom() {
    const most = this.size > 1000 ? Math.floor(this.size / 10) : 100;
    if (this.pushed === most) {
      this.subject.truncate(this.size);
      this.pushed = 0;
    }
    return most - this.pushed;
  }

  // A loop of its own lets the compiler inline so short an operation.
  reading(cell) {
    const { subject, size } = this;
    const version = subject.snapshot();
    const run = (count) => {
      let sum = cell.checksum;
      for (let i = 0; i < count; i++) sum = (sum + subject.taskId(version, cell.pick(size))) | 0;
      cell.checksum = sum;
      cell.step += count;
    };
    return { run };
  }

  work(cell) {
    if (cell.name === 'read') return this.reading(cell);
    const [edit, mode] = cell.name.split(':');
    const transact = this.transaction(edit, cell);
    this.haveRun.add(edit);
    const prepare = edit === 'push' ? () => this.makeRoom() : undefined;
    if (mode !== 'kept') return repeat(cell, transact, prepare);

    const kept = Array(KEPT_VERSIONS).fill(this.subject.snapshot());
    const keeping = () => {
      transact();
      kept[cell.step % KEPT_VERSIONS] = this.subject.snapshot();
    };
    return { ...repeat(cell, keeping, prepare), isSettled: () => cell.step >= KEPT_VERSIONS };
  }

  editOnceMore(cell) {
    for (const edit of this.haveRun) this.transaction(edit, cell)();
  }
}

module.exports = { EDITS, Editor, FURTHER_EDITS, taskWith };
