// Draws libstate's lead over the fastest peer in each of the edits, as SVG.
'use strict';

const { time, times, whole } = require('./format');
const { EDITS } = require('./js/edits');
const { Sheet } = require('./sheet');
const { SUBJECTS } = require('./subjects');

const MODES = {
  ordinary: 'ordinary: text paths, a listener, 100 versions kept',
  kept: 'kept: compiled paths, 100 versions kept',
};

const LEFT = 170;
const TOP = 96;
const PANEL = 400;
const PLOT = 230; // the part of a panel that bars may fill; the rest is for their labels
const ROW = 20;
const GROUP_GAP = 10;
const AHEAD = '#0969da';
const BEHIND = '#d1600a';
const INK = '#1f2328';
const FAINT = '#59636e';

function element(name, attributes, content) {
  const rounded = (value) => (typeof value === 'number' ? +value.toFixed(1) : value);
  const pairs = Object.entries(attributes).map(([key, value]) => `${key}="${rounded(value)}"`);
  return `<${name} ${pairs.join(' ')}${content === undefined ? '/>' : `>${content}</${name}>`}`;
}

const label = (x, y, content, more) => element('text', { x, y, fill: INK, ...more }, content);
const upright = (x, y1, y2, stroke, more) =>
  element('line', { x1: x, x2: x, y1, y2, stroke, ...more });

function drawPanel(sheet, rows, mode, left, decades, bottom) {
  const [least, most] = decades;
  const x = (ratio) => left + (PLOT * (Math.log10(ratio) - least)) / (most - least);
  const parts = [label(left, TOP - 14, MODES[mode], { 'font-weight': 'bold' })];
  for (let decade = least; decade <= most; decade++) {
    const at = x(10 ** decade);
    parts.push(upright(at, TOP - 4, bottom, decade === 0 ? FAINT : '#e3e7eb'));
    parts.push(
      label(at, bottom + 16, times(10 ** decade), { 'text-anchor': 'middle', fill: FAINT }),
    );
  }
  for (const { edit, size, y } of rows) {
    const { subject, ratio } = sheet.lead(`${edit}:${mode}`, size);
    const { ns } = sheet.get('libstate', `${edit}:${mode}`, size);
    const [from, to] = [x(Math.min(1, ratio)), x(Math.max(1, ratio))];
    const fill = ratio >= 1 ? AHEAD : BEHIND;
    const words = `${times(ratio)} ${SUBJECTS[subject].title}, ${time(ns)}`;
    parts.push(
      element('rect', { x: from, y: y + 3, width: to - from, height: ROW - 6, fill }),
      label(to + 6, y + 14, words),
    );
  }
  return parts;
}

function drawChart(results) {
  const sheet = new Sheet(results);
  const modes = Object.keys(MODES);
  const sizes = sheet.placesOf('deep:latest');
  const rows = EDITS.flatMap((edit, i) =>
    sizes.map((size, j) => ({ edit, size, y: TOP + (i * sizes.length + j) * ROW + i * GROUP_GAP })),
  );
  const logs = rows.flatMap(({ edit, size }) =>
    modes.map((mode) => Math.log10(sheet.lead(`${edit}:${mode}`, size).ratio)),
  );
  const decades = [Math.floor(Math.min(0, ...logs)), Math.ceil(Math.max(1, ...logs))];
  const bottom = rows.at(-1).y + ROW + 4;
  const [width, height] = [LEFT + modes.length * PANEL, bottom + 32];

  const title = 'How many times faster libstate is than the fastest peer';
  const key = "Log scale. Each bar names that peer and gives libstate's time.";
  const parts = [
    element('rect', { width, height, fill: '#fff' }),
    label(16, 30, title, { 'font-size': 17, 'font-weight': 'bold' }),
    label(16, 52, `${key} Orange means that the peer is faster.`, { fill: FAINT }),
    label(LEFT - 16, TOP - 14, 'N', { 'text-anchor': 'end', 'font-weight': 'bold' }),
    ...rows.flatMap(({ edit, size, y }) => [
      ...(size === sizes[0] ? [label(16, y + 14, edit, { 'font-weight': 'bold' })] : []),
      label(LEFT - 16, y + 14, whole(size), { 'text-anchor': 'end', fill: FAINT }),
    ]),
    ...modes.flatMap((mode, i) => drawPanel(sheet, rows, mode, LEFT + i * PANEL, decades, bottom)),
  ];
  const svg = {
    xmlns: 'http://www.w3.org/2000/svg',
    viewBox: `0 0 ${width} ${height}`,
    role: 'img',
    'aria-label': title,
    'font-family': 'Helvetica, Arial, sans-serif',
    'font-size': 12,
  };
  return `${element('svg', svg, `\n${parts.join('\n')}\n`)}\n`;
}

module.exports = { drawChart };
