// A chart of the result's table, and the choice of its kind and its columns.

import { useLayoutEffect, useRef, useState } from 'preact/hooks';

import type { ChartChoice, Table, TableList } from '../../protocol';
import { numeral } from '../../text';
import { send } from '../host';
import { useAnswer } from './ask';
import { Pane, type PaneProps, hintFor } from './pane';
import { type Colours, draw } from './plot';
import { useSize } from './size';

const KINDS = ['bar', 'line', 'scatter'] as const;
/** How many rows may be drawn. */
const BAR_LIMITS = [10, 25, 50, 100, 1000];
const POINT_LIMITS = [100, 1000, 10_000];
const USUAL_BARS = 25;
const USUAL_POINTS = 10_000;
const LABEL_LENGTH = 100;

const THEME: Colours = {
  text: 'var(--vscode-foreground)',
  background: 'transparent',
  series: ['blue', 'orange', 'green', 'purple', 'red', 'yellow'].map(name => `var(--series-${name})`),
};
/** A saved chart ends up on a white page, whatever the editor's theme. */
const PAPER: Colours = { text: '#222', background: 'white', series: ['#1a73c8', '#d9730d', '#388a34', '#7b3fa8', '#c9302c', '#a68500'] };
const PAPER_SIZE = { width: 900, height: 500 };

interface ChartProps extends PaneProps {
  list: TableList;
  /** The user's choice and the server's. The first whose columns the table has counts. */
  wishes: (ChartChoice | undefined)[];
  onChoose: (choice: ChartChoice) => void;
}

function numericColumns({ columns, numeric }: Table): string[] {
  return columns.filter((_, column) => numeric[column]);
}

function Select<T>(props: { label: string; options: readonly T[]; value: T; name?: (option: T) => string; onChange: (option: T) => void }) {
  const { label, options, value, name = String, onChange } = props;
  return (
    <select aria-label={label} title={label} value={options.indexOf(value)} onChange={({ currentTarget }) => onChange(options[currentTarget.selectedIndex] as T)}>
      {options.map((option, index) => (
        <option value={index}>{name(option)}</option>
      ))}
    </select>
  );
}

function Columns({ table, choice, onChoose }: { table: Table; choice: ChartChoice; onChoose: ChartProps['onChoose'] }) {
  const unused = numericColumns(table).filter(name => !choice.y.includes(name));
  const setSeries = (series: number) => (name: string | undefined) =>
    onChoose({ ...choice, y: name === undefined ? choice.y.toSpliced(series, 1) : choice.y.toSpliced(series, 1, name) });
  return (
    <>
      <Select label="Kind of chart" options={KINDS} value={choice.kind} onChange={kind => onChoose({ ...choice, kind })} />
      <span class="word">of</span>
      {choice.y.map((name, series) => (
        <Select
          label={`Values ${series + 1}`}
          options={[name, ...unused, ...(choice.y.length > 1 ? [undefined] : [])]}
          value={name}
          name={option => option ?? '(remove)'}
          onChange={setSeries(series)}
        />
      ))}
      {unused.length > 0 && (
        <button class="tool" aria-label="Add a column of values" title="Add a column of values" onClick={() => setSeries(choice.y.length)(unused[0])}>
          +
        </button>
      )}
      <span class="word">by</span>
      <Select
        label="Horizontal axis"
        options={[...table.columns, undefined]}
        value={choice.x}
        name={option => option ?? '(row)'}
        onChange={x => onChoose({ ...choice, x })}
      />
    </>
  );
}

function choiceFor(table: Table, wishes: ChartProps['wishes']): ChartChoice | undefined {
  const numbers = numericColumns(table);
  const fallback: ChartChoice = { kind: 'bar', y: numbers.slice(0, 1) };
  return [...wishes, fallback].find(
    wish => wish?.y.length && wish.y.every(name => numbers.includes(name)) && (wish.x === undefined || table.columns.includes(wish.x)),
  );
}

export function Chart({ list, revision, tools, wishes, onChoose }: ChartProps) {
  const scroller = useRef<HTMLElement>(null);
  const canvas = useRef<HTMLDivElement>(null);
  const room = useSize(scroller);
  const [isBar, setBar] = useState(wishes.find(Boolean)?.kind === 'bar');
  const [limits, setLimits] = useState({ bars: USUAL_BARS, points: USUAL_POINTS });
  const limit = isBar ? limits.bars : limits.points;
  const answer = useAnswer('table', { ...list, offset: 0, limit, maxLength: LABEL_LENGTH }, revision);
  const table = answer.result;
  const choice = table?.total ? choiceFor(table, wishes) : undefined;
  // After a change of kind, the rows of the other kind are not drawn: they may be ten thousand bars.
  const isReady = table && choice && (choice.kind === 'bar') === isBar && answer.params?.limit === limit;

  useLayoutEffect(() => {
    if (choice) setBar(choice.kind === 'bar');
    if (!choice) canvas.current?.replaceChildren();
    else if (isReady && room.width > 0) canvas.current?.replaceChildren(draw(table, choice, room, THEME));
  }, [table, isReady, JSON.stringify(choice), room]);

  const offered = isBar ? BAR_LIMITS : POINT_LIMITS;
  const save = () => {
    if (isReady) send({ type: 'saveChart', svg: new XMLSerializer().serializeToString(draw(table, choice, PAPER_SIZE, PAPER)) });
  };
  const ownTools = table && choice && (
    <>
      <Columns table={table} choice={choice} onChoose={onChoose} />
      {table.total > Math.min(...offered) && (
        <Select
          label="Rows to draw, from the first"
          options={offered.filter((option, index) => option === limit || (offered[index - 1] ?? 0) < table.total)}
          value={limit}
          name={option => (option < table.total ? `${numeral(option)} of ${numeral(table.total)}` : `all ${numeral(table.total)}`)}
          onChange={chosen => setLimits({ ...limits, [isBar ? 'bars' : 'points']: chosen })}
        />
      )}
      <button class="tool" onClick={save}>
        Save SVG…
      </button>
    </>
  );
  const hint = hintFor(list, table) ?? (table && !choice ? 'No column holds only numbers.' : undefined);
  return (
    <Pane tools={[tools, ownTools]} status={answer} hint={hint} scroller={scroller}>
      <div ref={canvas} class="chart" />
    </Pane>
  );
}
