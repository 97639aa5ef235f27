// The tabs that switch between the views of a result.

import type { ResultView } from '../../protocol';
import { consume } from '../keys';

const TABS: { view: ResultView; label: string; needs: string }[] = [
  { view: 'table', label: 'Table', needs: 'records, maps or arrays' },
  { view: 'xml', label: 'XML', needs: 'items' },
  { view: 'reading', label: 'Reading', needs: 'nodes with text' },
  { view: 'chart', label: 'Chart', needs: 'a table with a column of numbers' },
  { view: 'preview', label: 'Preview', needs: 'HTML or SVG' },
];

function moveAlong(event: KeyboardEvent & { currentTarget: HTMLElement }): void {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (by === undefined) return;
  consume(event);
  const tabs = [...event.currentTarget.querySelectorAll<HTMLElement>('[aria-disabled=false]')];
  const next = tabs.at((tabs.findIndex(tab => tab === event.target) + by) % tabs.length);
  next?.focus();
  next?.click();
}

export function Switch({ fitting, current, onChoose }: { fitting: ResultView[]; current: ResultView; onChoose: (view: ResultView) => void }) {
  return (
    <div class="switch" role="tablist" aria-label="View" onKeyDown={moveAlong}>
      {TABS.map(({ view, label, needs }) => {
        const fits = fitting.includes(view);
        return (
          <button
            role="tab"
            aria-controls="pane"
            aria-selected={view === current}
            aria-disabled={!fits}
            data-stop={view === current || undefined}
            tabIndex={view === current ? 0 : -1}
            title={fits ? undefined : `This view needs ${needs}.`}
            onClick={fits ? () => onChoose(view) : undefined}
          >
            {label}
          </button>
        );
      })}
    </div>
  );
}
