// Picking nodes: one by its box, a range with Shift, or all that the list holds.

import { useMemo } from 'preact/hooks';

import type { Rows } from '../protocol';
import { numeral } from '../text';
import { Toggle } from './controls';
import { send } from './host';

export interface Picker {
  /** Whether a pick is written as `judgeRel`. */
  judged: boolean;
  /** `position` is the node's place in the list as it is shown, over all pages. */
  click(node: string, position: number, isPicked: boolean, withShift: boolean): void;
  setAll(picked: boolean): void;
}

/** A range runs from the last click in the same list, or else from the top. */
export function usePicker(list: Rows, judged = false): Picker {
  const last = useMemo((): { position?: number } => ({}), [JSON.stringify(list)]);
  return {
    judged,
    click(node, position, isPicked, withShift) {
      // Among the picked alone, a click takes its node away and moves those below it up.
      const isBelow = list.pickedOnly && last.position !== undefined && position < last.position;
      const from = (last.position ?? 0) - Number(isBelow === true);
      last.position = position;
      if (withShift) {
        const range = { offset: Math.min(from, position), limit: Math.abs(from - position) + 1 };
        if (list.pickedOnly) last.position = range.offset;
        send({ type: 'pickMany', range: { ...list, ...range, picked: !isPicked } });
      } else if (list.step !== undefined) {
        send({ type: 'toggle', step: list.step, node });
      }
    },
    setAll: picked => send({ type: 'pickMany', range: { ...list, picked } }),
  };
}

interface BoxProps {
  picker: Picker;
  node: string;
  position: number;
  label: string;
  checked: boolean;
  tabIndex?: number;
  onEnter?: () => void;
}

/** One that writes `judgeRel` is drawn as a star. */
export function Box({ picker, node, position, label, checked, tabIndex, onEnter }: BoxProps) {
  return (
    <input
      type="checkbox"
      class={picker.judged ? 'judged' : undefined}
      data-stop={tabIndex === undefined || undefined}
      tabIndex={tabIndex}
      aria-label={`${picker.judged ? 'Judge as relevant' : 'Pick'} ${label}`}
      title={`${picker.judged ? 'Judge as relevant (judgeRel)' : 'Pick (mf:select)'}. With Shift, all from the last click to here.`}
      checked={checked}
      onClick={event => {
        // The query's text is the truth: the tick appears once the pick is in it.
        event.preventDefault();
        picker.click(node, position, checked, event.shiftKey);
      }}
      onKeyDown={({ key }) => {
        if (key === 'Enter') onEnter?.();
      }}
    />
  );
}

interface PickToolsProps {
  picker: Picker;
  picked: number;
  isFiltered: boolean;
  pickedOnly: boolean;
  onPickedOnly: (on: boolean) => void;
}

export function PickTools({ picker, picked, isFiltered, pickedOnly, onPickedOnly }: PickToolsProps) {
  const which = isFiltered ? 'all that pass the filter' : 'all, on every page';
  return (
    <span class="picks" role="group" aria-label="Picks">
      <button class="tool" title={`Pick ${which}`} onClick={() => picker.setAll(true)}>
        All
      </button>
      <button class="tool" title={`Unpick ${which}`} onClick={() => picker.setAll(false)}>
        None
      </button>
      <Toggle title="Show only what is picked" on={pickedOnly} onChange={onPickedOnly}>
        {numeral(picked)} picked
      </Toggle>
    </span>
  );
}
