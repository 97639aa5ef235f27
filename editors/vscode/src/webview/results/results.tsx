// The Results pane: the switch between its views, and what they have in common.

import { useEffect, useState } from 'preact/hooks';

import type { Frame, ResultsModel, Shown } from '../../messages';
import type { ChartChoice, List, ResultView, Sorting, TableList } from '../../protocol';
import { counted, stepName } from '../../text';
import { Toggle } from '../controls';
import { Header } from '../header';
import { send } from '../host';
import { PickTools, usePicker } from '../picking';
import { ChangeList, ChangesBar } from './changes';
import { Chart } from './chart';
import { Empty } from './empty';
import { Preview } from './preview';
import { Alone, Reading } from './reading';
import { Switch } from './switch';
import { Table } from './table';
import { Xml } from './xml';

/** What the user has chosen for one query. */
interface Choices {
  view?: ResultView;
  filter: string;
  sorting?: Sorting;
  hasSources: boolean;
  isPicking: boolean;
  pickedOnly: boolean;
  chart?: ChartChoice;
}

const NO_CHOICES: Choices = { filter: '', hasSources: false, isPicking: false, pickedOnly: false };
const SOURCE_COLUMNS = ['file', 'line', 'title', 'headings'];

/** By query and step, so that choices outlast a look at another. */
const remembered = new Map<string, Choices>();

function useChoices(key: string): [Choices, (change: Partial<Choices>) => void] {
  const [choices, setChoices] = useState(remembered.get(key) ?? NO_CHOICES);
  remembered.set(key, choices);
  return [choices, change => setChoices(last => ({ ...last, ...change }))];
}

/** The columns and the order in which a view's rows are picked, copied and saved. */
function shapeOf(view: ResultView, { sorting, hasSources }: Choices, isStored: boolean): TableList {
  if (view === 'reading') return isStored ? { source: true, sourceOnly: true } : {};
  if (view !== 'table' && view !== 'chart') return {};
  return { ...sorting, filterIds: false, source: hasSources && isStored ? SOURCE_COLUMNS : undefined };
}

interface ContentProps {
  model: ResultsModel;
  view: ResultView;
  choices: Choices;
  choose: (change: Partial<Choices>) => void;
}

function Content({ model, view, choices, choose }: ContentProps) {
  const { filter, pickedOnly } = choices;
  const { revision, stored, pickStep } = model;
  const step = model.step?.id;
  const canPick = pickStep !== undefined && view !== 'chart' && view !== 'preview';
  const isPicking = canPick && choices.isPicking;
  const list: List = isPicking ? { step: pickStep, candidates: true, pickedOnly, filter } : { step, filter };
  const shape = shapeOf(view, choices, stored);
  const drawnBy = view === 'xml' || view === 'reading' ? view : 'table';
  const picker = usePicker({ ...list, ...(view === 'table' && shape), list: drawnBy });

  // While the user picks, Find is a means to that, and what is saved is all that is picked.
  const shown: Shown = { view, table: { ...shape, step, list: drawnBy, filter: isPicking || view === 'preview' ? '' : filter } };
  useEffect(() => send({ type: 'shown', shown }), [JSON.stringify(shown)]);

  if (model.changeList && !isPicking) return <ChangeList list={model.changeList} />;
  if (model.changes && model.total === 0 && !isPicking && !model.empty?.length) return <p class="hint">The query leaves every file as it is.</p>;
  if (model.total === 0 && !isPicking) return <Empty reasons={model.empty} />;
  const tools = (
    <>
      <input
        type="search"
        data-stop
        placeholder="Find"
        aria-label="Find in the whole result"
        value={filter}
        onInput={({ currentTarget }) => choose({ filter: currentTarget.value })}
      />
      {canPick && !model.changeList && (
        <Toggle title="List all candidates, with boxes to pick them by" on={isPicking} onChange={on => choose({ isPicking: on })}>
          Pick
        </Toggle>
      )}
      {isPicking && (
        <PickTools
          picker={picker}
          picked={model.picked ?? 0}
          isFiltered={filter !== ''}
          pickedOnly={pickedOnly}
          onPickedOnly={on => choose({ pickedOnly: on })}
        />
      )}
      {view === 'table' && stored && (
        <Toggle title="Add columns for the file, line, title and headings" on={choices.hasSources} onChange={on => choose({ hasSources: on })}>
          Sources
        </Toggle>
      )}
      {(view === 'table' || view === 'reading') && (
        <button class="tool" title="Save as CSV, Excel, TSV, JSON or JSON Lines" onClick={() => send({ type: 'export' })}>
          Export…
        </button>
      )}
    </>
  );
  const pane = { list, revision, tools, picker: isPicking ? picker : undefined };
  switch (view) {
    case 'table':
      return <Table {...pane} list={{ ...list, ...shape }} onSort={sorting => choose({ sorting })} />;
    case 'xml':
      return <Xml {...pane} />;
    case 'reading':
      return <Reading {...pane} />;
    case 'chart':
      return <Chart {...pane} list={{ ...list, ...shape }} wishes={[choices.chart, model.chart]} onChoose={chart => choose({ chart })} />;
    case 'preview':
      return <Preview {...pane} />;
  }
}

function fileName(uri: string): string {
  return decodeURIComponent(uri.slice(uri.lastIndexOf('/') + 1));
}

function summaryOf({ total, step, caller, changes }: ResultsModel, query: string): string {
  if (step) return `${step.summary} · ${stepName(step)}`;
  if (changes) return total > 0 ? `${counted(total, 'item')} · ${changes.summary}` : changes.summary;
  // A library module has no result of its own.
  return counted(total, 'item') + (caller === undefined ? '' : `, from this caller of ${query}`);
}

function Loaded({ frame, model, subject }: { frame: Frame<ResultsModel>; model: ResultsModel; subject: string }) {
  const [choices, choose] = useChoices(subject);
  const view = choices.view && model.views.includes(choices.view) ? choices.view : model.best;
  // A pick changes the result, and with it the view that fits best. The one in use stays.
  const chooseHere = (change: Partial<Choices>) => choose(change.isPicking ? { ...change, view } : change);
  const name = model.caller === undefined || model.step ? undefined : fileName(model.caller);
  return (
    <>
      <Header frame={frame} name={name} summary={summaryOf(model, frame.query?.name ?? '')}>
        {model.step && !model.alone && (
          <button class="link" data-stop title="Leave this step, and show the query's result" onClick={() => send({ type: 'leaveStep' })}>
            ‹ Result
          </button>
        )}
        {(model.total > 0 || (model.changeList && choices.isPicking)) && !model.alone && <Switch fitting={model.views} current={view} onChoose={chosen => choose({ view: chosen })} />}
      </Header>
      {model.alone && <Alone key={JSON.stringify(model.alone)} place={model.alone} revision={model.revision} />}
      <div id="pane" class={frame.notice === undefined ? 'pane' : 'pane stale'} role="tabpanel" aria-label="Results" hidden={Boolean(model.alone)}>
        {model.changes && (
          <ChangesBar changes={model.changeList ?? model.changes} isStale={frame.notice !== undefined}>
            {model.changeList && model.pickStep !== undefined && (
              <Toggle title="List all targets, with boxes to pick them by" on={choices.isPicking} onChange={on => chooseHere({ isPicking: on })}>
                Pick
              </Toggle>
            )}
          </ChangesBar>
        )}
        <Content model={model} view={view} choices={choices} choose={chooseHere} />
      </div>
    </>
  );
}

export function Results(frame: Frame<ResultsModel>) {
  const subject = JSON.stringify([frame.query?.uri, frame.model?.step?.id]);
  return frame.model ? <Loaded key={subject} frame={frame} model={frame.model} subject={subject} /> : <Header frame={frame} />;
}
