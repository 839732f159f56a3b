// Immer and Mutative, which both edit plain objects through drafts. Where an array changes its
// length, assigning a new one is as fast as editing the draft, or many times faster.
'use strict';

function subjectOf(produce) {
  let state;
  const update = (recipe) => {
    state = produce(state, recipe);
  };
  const assign = (key, array) => update((draft) => void (draft[key] = array));

  const listing = (change) => (base, more) =>
    produce(base, (draft) => void (draft.tasks = change(base.tasks, more)));

  return {
    parse: JSON.parse,
    print: JSON.stringify,
    taskId: (version, index) => version.tasks[index].id,
    open: (initial) => void (state = initial),
    snapshot: () => state,

    setCount: (count) => update((draft) => void (draft.ui.a.b.c.d.count = count)),
    setAge: (user, age) => update((draft) => void (draft.users[user].age = age)),
    push: (task) => assign('tasks', state.tasks.concat([task])),
    truncate: (length) => assign('tasks', state.tasks.slice(0, length)),

    toggle(indices) {
      update(({ tasks }) => {
        for (let i = 0; i < indices.length; i++) {
          const task = tasks[indices[i]];
          task.done = !task.done;
        }
      });
    },

    removeInsert(removed, inserted, task) {
      const tasks = state.tasks.slice();
      tasks.splice(removed, 1);
      tasks.splice(inserted, 0, task);
      assign('tasks', tasks);
    },

    type(position, character) {
      const { text } = state;
      const rest = character ? [[character], text.slice(position)] : [text.slice(position + 1)];
      assign('text', text.slice(0, position).concat(...rest));
    },

    bulk: {
      concat: listing((tasks, { added }) => tasks.concat(added)),
      splice: listing((tasks, { added, drawn }) => {
        const copy = tasks.slice();
        copy.splice(drawn, 0, ...added);
        return copy;
      }),
      filter: listing((tasks) => tasks.filter((task) => task.id % 2 === 0)),
      map: listing((tasks) => tasks.map((task) => ({ ...task, done: true }))),
      sort: listing((tasks) => tasks.slice().sort((a, b) => a.id - b.id)),
      reverse: listing((tasks) => tasks.slice().reverse()),
      find(base, { drawn }) {
        const index = base.tasks.findIndex((task) => task.id === drawn);
        return produce(base, (draft) => void (draft.tasks[index].done = true));
      },
    },
  };
}

function immer() {
  const { produce, setAutoFreeze } = require('immer');
  setAutoFreeze(false); // as in Mutative; frozen arrays are far slower to copy
  return subjectOf(produce);
}

const mutative = () => subjectOf(require('mutative').create);

module.exports = { immer, mutative };
