// Immutable.js, with Maps and Lists as fromJS() makes them.
'use strict';

function immutable() {
  const { List, Map } = require('immutable');
  const COUNT = ['ui', 'a', 'b', 'c', 'd', 'count'];
  const flipped = (task) => task.set('done', !task.get('done'));
  const flip = (tasks, index) => tasks.set(index, flipped(tasks.get(index)));
  const taskOf = ({ id, title, done, tags }) => Map({ id, title, done, tags: List(tags) });

  // fromJS() gives the same, in twice the time.
  function convert(value) {
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return List(value.map(convert));
    return Map().withMutations((map) => {
      for (const key in value) map.set(key, convert(value[key]));
    });
  }

  let state;
  const update = (key, change) => {
    state = state.set(key, change(state.get(key)));
  };

  const listing = (change) => (base, more) => base.set('tasks', change(base.get('tasks'), more));
  const finished = (task) => task.set('done', true);

  return {
    parse: (text) => convert(JSON.parse(text)),
    print: (version) => JSON.stringify(version.toJS()),
    taskId: (version, index) => version.get('tasks').get(index).get('id'),
    open: (initial) => void (state = initial),
    snapshot: () => state,

    setCount: (count) => void (state = state.setIn(COUNT, count)),
    setAge: (key, age) => update('users', (all) => all.set(key, all.get(key).set('age', age))),
    push: (task) => update('tasks', (tasks) => tasks.push(taskOf(task))),
    truncate: (length) => update('tasks', (tasks) => tasks.setSize(length)),

    toggle(indices) {
      update('tasks', (tasks) =>
        indices.length === 1
          ? flip(tasks, indices[0])
          : tasks.withMutations((draft) => indices.forEach((index) => flip(draft, index))),
      );
    },

    removeInsert(removed, inserted, task) {
      update('tasks', (tasks) => tasks.delete(removed).insert(inserted, taskOf(task)));
    },

    type(position, character) {
      update('text', (text) =>
        character ? text.insert(position, character) : text.delete(position),
      );
    },

    bulk: {
      concat: listing((tasks, { added }) => tasks.concat(added)),
      splice: listing((tasks, { added, drawn }) =>
        tasks.slice(0, drawn).concat(added, tasks.slice(drawn)),
      ),
      filter: listing((tasks) => tasks.filter((task) => task.get('id') % 2 === 0)),
      map: listing((tasks) => tasks.map(finished)),
      sort: listing((tasks) => tasks.sortBy((task) => task.get('id'))),
      reverse: listing((tasks) => tasks.reverse()),
      find: listing((tasks, { drawn }) => {
        const index = tasks.findIndex((task) => task.get('id') === drawn);
        return tasks.update(index, finished);
      }),
    },
  };
}

module.exports = { immutable };
