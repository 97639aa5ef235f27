// Small parts that both views use.

import type { ComponentChildren } from 'preact';

import type { List, Match, Origin } from '../protocol';
import { send } from './host';

export function Toggle(props: { title: string; on: boolean; onChange: (on: boolean) => void; children: ComponentChildren }) {
  return (
    <button class="tool" title={props.title} aria-pressed={props.on} onClick={() => props.onChange(!props.on)}>
      {props.children}
    </button>
  );
}

export function Marked({ text, matches = [] }: { text: string; matches?: Match[] }) {
  const parts = matches.flatMap(([start, end], index) => [
    text.slice(matches[index - 1]?.[1] ?? 0, start),
    <mark>{text.slice(start, end)}</mark>,
  ]);
  return <>{[...parts, text.slice(matches.at(-1)?.[1] ?? 0)]}</>;
}

/** Shows the source of a node that is, or is in, the item at `index` of a list. */
export function reveal({ location, id }: Origin, { step, candidates }: List, index: number): void {
  if (location) send({ type: 'reveal', place: { location, node: id, list: { step, candidates }, index } });
}

/** `hamlet.xml:120`. */
export function placeName({ file, location }: Origin): string | undefined {
  return file !== undefined && location ? `${file}:${location.range.start.line + 1}` : file;
}
