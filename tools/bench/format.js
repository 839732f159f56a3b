// Figures and tables as text. A table is Markdown that lines up in a terminal too.
'use strict';

const DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });

function scaled(value, base, units) {
  let unit = 0;
  for (; value >= 999.5 && unit < units.length - 1; unit++) value /= base;
  return `${DIGITS.format(value)} ${units[unit]}`;
}

const time = (ns) => scaled(ns, 1000, ['ns', 'µs', 'ms', 's']);
const bytes = (count) => scaled(count, 1024, ['B', 'KiB', 'MiB', 'GiB']);
const times = (ratio) => `${DIGITS.format(ratio)}×`;
const whole = (count) => count.toLocaleString('en-US', { maximumFractionDigits: 0 });

// The first column is text, and the rest figures. Columns with nothing in them go.
function table(header, rows) {
  const used = [...header.keys()].filter((i) => rows.some((row) => row[i]));
  const width = (i) => Math.max(3, ...[header, ...rows].map((row) => (row[i] ?? '').length));
  const pad = (text, i) => (i === 0 ? text.padEnd(width(i)) : text.padStart(width(i)));
  const line = (row) => `| ${used.map((i) => pad(row[i] ?? '', i)).join(' | ')} |`;
  const rule = header.map((_, i) => '-'.repeat(width(i) - 1) + (i === 0 ? '-' : ':'));
  return [header, rule, ...rows].map(line).join('\n');
}

module.exports = { bytes, table, time, times, whole };
