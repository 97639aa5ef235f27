// Draws rows of a table as an SVG chart, with Observable Plot.

import { axisX, axisY, dot, gridX, gridY, line, type Markish, plot, type PlotOptions, rect, ruleX, ruleY, text } from '@observablehq/plot';

import type { ChartChoice, Table } from '../../protocol';

export interface Colours {
  text: string;
  background: string;
  series: string[];
}

interface Size {
  width: number;
  height: number;
}

interface Point {
  /** On an axis of labels, the row's place. So two rows with one label are not added up. */
  x: number;
  y: number;
  title: string;
}

interface Series {
  name: string;
  colour: string;
  points: Point[];
}

const FONT_SIZE = 11;
const LETTER_WIDTH = 6.6;
const LABEL_LENGTH = 28;
const LABEL_GAP = 10;
const X_TICK_ROOM = 90;
const Y_TICK_ROOM = 36;
const MARGIN = 24;
const BAR_SHARE = 0.8;
const THINNEST_BAR = 4;
/** The room for a bar that lies on its side. */
const BAR_HEIGHT = 18;
/** Up to this many rows, a line has a dot for each. */
const MOST_DOTS = 200;

function shortened(label: string): string {
  const letters = Array.from(label.replace(/\s+/g, ' '));
  return letters.length > LABEL_LENGTH ? `${letters.slice(0, LABEL_LENGTH - 1).join('')}…` : letters.join('');
}

/** Years would look odd as 1,871. */
function numberText(value: number): string {
  return value.toLocaleString('en', { useGrouping: Math.abs(value) >= 10_000, maximumSignificantDigits: 8 });
}

function roomFor(labels: string[]): number {
  return LETTER_WIDTH * labels.reduce((most, label) => Math.max(most, label.length), 0) + LABEL_GAP;
}

/** Whole numbers get no ticks between them. */
function numberTicks(values: number[], wanted: number) {
  const span = values.reduce((a, b) => Math.max(a, b), -Infinity) - values.reduce((a, b) => Math.min(a, b), Infinity);
  const most = values.every(Number.isInteger) ? span : Infinity;
  return { ticks: Math.max(1, Math.min(Math.round(wanted), most)), tickFormat: numberText };
}

/** Keeps one label in `every`. */
function labelTicks(labels: string[], every: number) {
  return { ticks: [...labels.keys()].filter(row => row % every === 0), tickFormat: (row: number) => labels[row] ?? '' };
}

function legend(all: Series[]): Markish[] {
  let dx = 0;
  return all.map(({ name, colour }) => {
    const label = `■ ${shortened(name)}`;
    const mark = text([label], { frameAnchor: 'top-left', dx, dy: -17, fill: colour, ariaDescription: 'Legend' });
    dx += roomFor([label]) + LABEL_GAP;
    return mark;
  });
}

/** Where a row's bar for one of `count` series begins. With a fraction, a place within that bar. */
function barEdge(series: number, count: number) {
  return ({ x }: Point) => x + BAR_SHARE * (series / count - 0.5);
}

/** Bars that lie on their side, so that long labels can be read. Each has its value at its end. */
function sideways(all: Series[], labels: string[], width: number): PlotOptions {
  const values = all.flatMap(({ points }) => points.map(({ y }) => y));
  const marginLeft = Math.min(roomFor(labels) + LABEL_GAP, width / 2);
  const xTicks = numberTicks([0, ...values], (width - marginLeft) / X_TICK_ROOM);
  const marks = all.flatMap(({ points, colour }, series): Markish[] => [
    rect(points, { y1: barEdge(series, all.length), y2: barEdge(series + 1, all.length), x1: 0, x2: 'y', fill: colour, title: 'title' }),
    text(points, {
      x: ({ y }: Point) => Math.max(0, y),
      y: barEdge(series + 0.5, all.length),
      text: ({ y }: Point) => numberText(y),
      textAnchor: 'start',
      dx: 4,
    }),
  ]);
  return {
    width,
    height: labels.length * all.length * BAR_HEIGHT + 2 * MARGIN,
    marginLeft,
    marginRight: roomFor(values.map(numberText)) + LABEL_GAP,
    marginBottom: MARGIN,
    x: { type: 'linear', zero: true },
    y: { type: 'linear', domain: [labels.length - 0.5, -0.5] },
    marks: [
      gridX({ ticks: xTicks.ticks }),
      axisX({ label: null, ...xTicks }),
      axisY({ label: null, tickSize: 0, ...labelTicks(labels, 1) }),
      ...marks,
      ruleX([0]),
    ],
  };
}

/** Without `labels`, the horizontal axis is one of numbers. */
function upright(all: Series[], { kind, x: xName }: ChartChoice, labels: string[] | undefined, room: Size): PlotOptions {
  const marks = all.flatMap(({ points, colour }, series): Markish[] => {
    if (kind === 'bar') {
      return [rect(points, { x1: barEdge(series, all.length), x2: barEdge(series + 1, all.length), y1: 0, y2: 'y', fill: colour, title: 'title' })];
    }
    const dots = dot(points, { x: 'x', y: 'y', r: 2.5, fill: colour, fillOpacity: 0.8, title: 'title' });
    if (kind === 'scatter') return [dots];
    const path = line(points.toSorted((a, b) => a.x - b.x), { x: 'x', y: 'y', stroke: colour });
    return points.length > MOST_DOTS ? [path] : [path, dots];
  });
  const points = all.flatMap(series => series.points);
  const values = [...points.map(({ y }) => y), ...(kind === 'bar' ? [0] : [])];
  const marginLeft = roomFor(['0000', ...values.map(value => numberText(Math.round(value)))]) + LABEL_GAP;
  const marginBottom = 40;
  // Many bars scroll sideways.
  const width = Math.max(room.width, kind === 'bar' ? points.length * THINNEST_BAR : 0);
  const height = Math.max(room.height, 140);
  const xTicks = labels
    ? labelTicks(labels, Math.ceil((labels.length * roomFor(labels)) / Math.max(1, width - marginLeft - MARGIN)))
    : numberTicks(points.map(({ x }) => x), width / X_TICK_ROOM);
  const yTicks = numberTicks(values, (height - marginBottom - MARGIN) / Y_TICK_ROOM);
  return {
    width,
    height,
    marginLeft,
    marginRight: MARGIN,
    marginBottom,
    x: { type: 'linear', ...(labels ? { domain: [-0.5, labels.length - 0.5] } : { inset: 8 }) },
    y: { type: 'linear', nice: true, zero: kind === 'bar' },
    marks: [
      gridY({ ticks: yTicks.ticks }),
      axisX({ label: xName ?? 'row', labelAnchor: 'center', labelArrow: false, labelOffset: marginBottom - 6, ...xTicks }),
      axisY({ label: null, ...yTicks }),
      ...marks,
      kind === 'bar' ? ruleY([0]) : undefined,
    ],
  };
}

export function draw({ columns, numeric, rows }: Table, choice: ChartChoice, room: Size, colours: Colours): Element {
  const xColumn = choice.x === undefined ? -1 : columns.indexOf(choice.x);
  const names = rows.map((cells, row) => cells[xColumn]?.text ?? `${row + 1}`);
  const hasWords = xColumn >= 0 && !numeric[xColumn];
  const labels = choice.kind === 'bar' || hasWords ? names.map(shortened) : undefined;
  const all = choice.y.map((name, series): Series => {
    const yColumn = columns.indexOf(name);
    const points = rows.flatMap((cells, row): Point[] => {
      const x = labels ? row : xColumn < 0 ? row + 1 : cells[xColumn]?.number;
      const y = cells[yColumn]?.number;
      return x === undefined || y === undefined ? [] : [{ x, y, title: `${names[row] ?? ''}\n${name}: ${cells[yColumn]?.text ?? ''}` }];
    });
    return { name, points, colour: colours.series[series % colours.series.length] ?? colours.text };
  });
  const isCrowded = labels && choice.kind === 'bar' && hasWords && labels.length * roomFor(labels) > room.width - 4 * MARGIN;
  const layout = isCrowded ? sideways(all, labels, room.width) : upright(all, choice, labels, room);
  return plot({
    ...layout,
    marginTop: MARGIN,
    style: { color: colours.text, background: colours.background, fontSize: `${FONT_SIZE}px`, maxWidth: 'none' },
    ariaLabel: `${choice.kind} chart of ${choice.y.join(', ')} by ${choice.x ?? 'row'}`,
    marks: [layout.marks, legend(all)],
  });
}
