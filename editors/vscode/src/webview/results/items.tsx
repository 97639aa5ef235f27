// What the XML and the reading view share: a list of items, shown a page at a time.

import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';

import { lastPage } from '../../lists';
import type { List, Listed, Origin } from '../../protocol';
import { numeral } from '../../text';
import { placeName, reveal } from '../controls';
import { Pager, usePageKeys } from '../pager';
import { Box, type Picker } from '../picking';
import { useAnswer } from './ask';
import { Pane, type PaneProps, hintFor } from './pane';

const PAGE = 50;

/** The page of `list` that the user has turned to. */
export function usePage<Name extends 'xml' | 'reading'>(question: Name, list: List, revision: number) {
  // A pick may give the step another ID, which is no reason to leave the page.
  const key = JSON.stringify([list.filter, list.pickedOnly, list.candidates]);
  const [turned, setTurned] = useState({ key, offset: 0 });
  const wanted = turned.key === key ? turned.offset : 0;
  const answer = useAnswer(question, { ...list, offset: wanted, limit: PAGE }, revision);
  const page = { offset: answer.params?.offset ?? 0, limit: PAGE, total: answer.result?.total ?? 0 };
  const onTurn = (offset: number) => setTurned({ key, offset });
  useEffect(() => {
    if (page.offset > lastPage(page.total, PAGE)) onTurn(lastPage(page.total, PAGE));
  }, [page.offset, page.total]);
  return { answer, page, onTurn };
}

interface ItemsProps extends PaneProps {
  paged: ReturnType<typeof usePage>;
  class: string;
  footer?: ComponentChildren;
  children: ComponentChildren;
}

export function Items({ list, tools, paged, footer, children, ...rest }: ItemsProps) {
  const { answer, page } = paged;
  const scroller = useRef<HTMLElement>(null);
  useLayoutEffect(() => scroller.current?.scrollTo(0, 0), [page.offset, answer.params?.filter]);
  const keys = usePageKeys<HTMLOListElement>(paged);
  const found = list.filter && page.total <= PAGE && <span class="found">{numeral(page.total)} found</span>;
  return (
    <Pane tools={[tools, found, <Pager {...paged} />]} status={answer} hint={hintFor(list, answer.result)} scroller={scroller}>
      <ol class={rest.class} {...keys}>
        {children}
      </ol>
      {footer}
    </Pane>
  );
}

/** `position` is the item's place in the list as it is shown. */
export interface ItemProps<Item> {
  item: Item;
  position: number;
  list: List;
  revision: number;
  picker?: Picker;
}

/** An item's box and number. One of the two is where the arrow keys stop. */
export function Lead({ item, position, list, picker }: Omit<ItemProps<Listed>, 'revision'>) {
  const { id, index } = item;
  const show = () => reveal(item, list, index);
  const hasBox = picker && id !== undefined;
  return (
    <>
      {hasBox && <Box picker={picker} node={id} position={position} label={`item ${index + 1}`} checked={item.selected === true} onEnter={show} />}
      <button class="rank" data-stop={!hasBox || undefined} tabIndex={-1} aria-disabled={!item.location} onClick={show}>
        {index + 1}
      </button>
    </>
  );
}

export function SourceLink({ node, list, index }: { node: Origin; list: List; index: number }) {
  if (!node.location) return null;
  return (
    <button class="link source" title={`Show in ${placeName(node) ?? 'its file'}`} onClick={() => reveal(node, list, index)}>
      {placeName(node)}
    </button>
  );
}
