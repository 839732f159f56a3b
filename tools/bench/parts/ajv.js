// The peer of schema.c. It validates $BENCH_FOLDER/document.json against schema.json there, and
// prints the median ns for one validation and for one compilation.
'use strict';
const fs = require('node:fs');
const path = require('node:path');
const Ajv = require('ajv/dist/2020');

const read = (name) => fs.readFileSync(path.join(process.env.BENCH_FOLDER, name), 'utf8');

// The first third of the calls warms up V8's compilers.
function medianTime(operation, milliseconds) {
  const times = [];
  for (const end = performance.now() + milliseconds; times.length < 9 || performance.now() < end; ) {
    const start = performance.now();
    operation();
    times.push((performance.now() - start) * 1e6);
  }
  const warm = times.slice(Math.floor(times.length / 3)).sort((a, b) => a - b);
  return warm[warm.length >> 1];
}

const document = JSON.parse(read('document.json'));
const schema = JSON.parse(read('schema.json'));
const ajv = new Ajv({ strict: false });
const validate = ajv.compile(schema);

const validating = medianTime(() => {
  if (!validate(document)) throw new Error(ajv.errorsText(validate.errors));
}, 500);
const compiling = medianTime(() => ajv.removeSchema(schema).compile(schema), 200);
console.log(validating, compiling);
