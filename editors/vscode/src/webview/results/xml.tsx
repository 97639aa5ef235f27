// The result as coloured XML that folds. The server splits it into lines and tokens.

import { useLayoutEffect, useRef, useState } from 'preact/hooks';

import type { Token, XmlItem } from '../../protocol';
import { useAnswer } from './ask';
import { markFound } from './find';
import { type ItemProps, Items, Lead, SourceLink, usePage } from './items';
import type { PaneProps } from './pane';

/** Each click on "Show more" multiplies the lines on show by this. */
const GROWTH = 4;

interface Fold {
  isClosed: boolean;
  toggle: () => void;
}

function Line({ tokens, fold, isLast }: { tokens: Token[]; fold?: Fold; isLast: boolean }) {
  const indent = /^ */.exec(tokens[0]?.[1] ?? '')?.[0].length ?? 0;
  return (
    <span class="line" style={{ '--indent': `${indent + 2}ch` }} data-folded={fold?.isClosed || undefined}>
      {fold && <button class="fold" aria-label={fold.isClosed ? 'Unfold' : 'Fold'} aria-expanded={!fold.isClosed} onClick={fold.toggle} />}
      {tokens.map(([kind, text]) => (
        <span data-token={kind}>{text}</span>
      ))}
      {!isLast && '\n'}
    </span>
  );
}

function Item({ item: first, isFolded, ...props }: ItemProps<XmlItem> & { isFolded: boolean }) {
  const { list, position, revision } = props;
  const [maxLines, setMaxLines] = useState<number>();
  const longer = useAnswer('xml', maxLines === undefined ? undefined : { ...list, offset: position, limit: 1, maxLines }, revision);
  const item = longer.result?.items[0] ?? first;
  /** The folds that are not as `isFolded` has them, by their first line. */
  const [toggled, setToggled] = useState<number[]>([]);
  useLayoutEffect(() => setToggled(last => (last.length > 0 ? [] : last)), [isFolded, list.filter]);
  // The list marks what it draws. An item marks again when its own lines change.
  const isDrawn = useRef(false);
  useLayoutEffect(() => {
    if (isDrawn.current && list.filter) markFound(document, '.results pre', list.filter);
    isDrawn.current = true;
  }, [toggled, longer.result]);

  // Where two folds start on one line, the outer counts.
  const ends = new Map(item.folds.toReversed());
  const lines = [];
  let isEndHidden = false;
  for (let number = 0; number < item.lines.length; number++) {
    const start = number;
    const end = ends.get(start);
    const isClosed = end !== undefined && isFolded !== toggled.includes(start);
    const toggle = () => setToggled(toggled.includes(start) ? toggled.filter(other => other !== start) : [...toggled, start]);
    const fold = end === undefined ? undefined : { isClosed, toggle };
    if (isClosed) number = end;
    isEndHidden = isClosed;
    lines.push(<Line key={start} tokens={item.lines[start] ?? []} fold={fold} isLast={number >= item.lines.length - 1} />);
  }
  return (
    <li data-id={item.id}>
      <Lead item={first} {...props} />
      <div class="content">
        <SourceLink node={item} list={list} index={item.index} />
        <pre>{lines}</pre>
        {item.more && !isEndHidden && (
          <button class="link more" onClick={() => setMaxLines(GROWTH * item.lines.length)}>
            Show more lines
          </button>
        )}
        {longer.error !== undefined && <p class="error">{longer.error}</p>}
      </div>
    </li>
  );
}

export function Xml(props: PaneProps) {
  const { list, revision, picker } = props;
  const paged = usePage('xml', list, revision);
  const { items = [], namespaces = [] } = paged.answer.result ?? {};
  const [isFolded, setFolded] = useState(false);
  // No fold may hide what is found.
  useLayoutEffect(() => setFolded(false), [list.filter]);
  useLayoutEffect(() => void markFound(document, '.results pre', list.filter));
  const foldAll = items.some(({ folds }) => folds.length > 0) && (
    <button class="tool" onClick={() => setFolded(!isFolded)}>
      {isFolded ? 'Unfold all' : 'Fold all'}
    </button>
  );
  const declarations = namespaces.map(({ prefix, uri }) => `xmlns${prefix && ':'}${prefix}="${uri}"`);
  const footer = declarations.length > 0 && <p class="hint namespaces">Left out above: {declarations.join(' ')}</p>;
  return (
    <Items {...props} class="results" paged={paged} tools={[props.tools, foldAll]} footer={footer}>
      {items.map((item, row) => (
        <Item
          key={`${item.index} ${item.id ?? ''}`}
          item={item}
          position={paged.page.offset + row}
          isFolded={isFolded}
          {...{ list, revision, picker }}
        />
      ))}
    </Items>
  );
}
