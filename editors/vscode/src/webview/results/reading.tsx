// The result as text to read: each hit with where it stands, and its neighbours on demand.

import { useLayoutEffect, useState } from 'preact/hooks';

import type { NodePlace } from '../../messages';
import type { Hit, Passage } from '../../protocol';
import { Marked } from '../controls';
import { send } from '../host';
import { useAnswer } from './ask';
import { markFound } from './find';
import { type ItemProps, Items, Lead, SourceLink, usePage } from './items';
import { Pane, type PaneProps } from './pane';

/** The characters of a passage at first, and the factor by which "Read on" multiplies them. */
const LENGTH = 2000;
const GROWTH = 8;
/** The server gives no more on one side. */
const MOST_NEIGHBOURS = 200;

function Text({ passage, isHit = false, onMore }: { passage: Passage; isHit?: boolean; onMore: () => void }) {
  return (
    <div class={isHit ? 'passage own' : 'passage neighbour'}>
      {passage.blocks.length === 0 && <p data-block="aside">(no text)</p>}
      {passage.blocks.map(({ kind, text, matches }) => (
        <p data-block={kind} dir="auto">
          <Marked text={text} matches={matches} />
        </p>
      ))}
      {passage.more && (
        <button class="link more" onClick={onMore}>
          Read on
        </button>
      )}
    </div>
  );
}

/** With `node`, the hit is that node of the item. `around` is how many neighbours it starts with on each side. */
function HitText({ item: first, node, around = 0, ...props }: ItemProps<Hit> & { node?: string; around?: number }) {
  const { list, position, revision } = props;
  const [wanted, setWanted] = useState({ before: around, after: around });
  const [maxLength, setMaxLength] = useState(LENGTH);
  const longer = useAnswer('reading', maxLength > LENGTH ? { ...list, node, offset: position, limit: 1, maxLength } : undefined, revision);
  const hit = longer.result?.hits[0] ?? first;
  const { index } = first;
  const hasContext = wanted.before + wanted.after > 0;
  const params = { step: list.step, candidates: list.candidates, index, node, maxLength, ...wanted };
  const neighbours = useAnswer('neighbours', hasContext ? params : undefined, revision);
  const context = hasContext ? neighbours.result : undefined;

  useLayoutEffect(() => {
    if (list.filter && (context ?? longer.result)) markFound(document, '.passage', list.filter);
  });

  const onMore = () => setMaxLength(maxLength * GROWTH);
  const widen = (side: 'before' | 'after', label: string, exists: boolean) => {
    const count = Math.min(2 * wanted[side] + 1, MOST_NEIGHBOURS);
    return (
      exists &&
      count > wanted[side] && (
        <button class="link more" onClick={() => setWanted({ ...wanted, [side]: count })}>
          {label}
        </button>
      )
    );
  };
  const toggleContext = () => setWanted(hasContext ? { before: 0, after: 0 } : { before: 1, after: 1 });
  const place = [hit.title, ...hit.headings].filter(Boolean).join(' › ');
  return (
    <li class="hit" data-id={hit.id}>
      <Lead item={first} {...props} />
      <div class="content">
        <div class="about">
          {place && (
            <span class="headings" title={place}>
              {place}
            </span>
          )}
          {(hit.hasBefore || hit.hasAfter) && (
            <button class="link" aria-expanded={hasContext} title="Show what stands before and after it" onClick={toggleContext}>
              Context
            </button>
          )}
          <span class="score" title="Score">
            {hit.score?.toFixed(2)}
          </span>
          <SourceLink node={hit} list={list} index={index} />
        </div>
        {context && widen('before', '↑ Earlier', context.hasBefore)}
        {context?.before.map(passage => <Text passage={passage} onMore={onMore} />)}
        <Text passage={hit} isHit onMore={onMore} />
        {context?.after.map(passage => <Text passage={passage} onMore={onMore} />)}
        {context && widen('after', '↓ Later', context.hasAfter)}
        {[longer.error, neighbours.error].map(error => error !== undefined && <p class="error">{error}</p>)}
      </div>
    </li>
  );
}

export function Reading(props: PaneProps) {
  const { list, revision, picker } = props;
  const paged = usePage('reading', list, revision);
  useLayoutEffect(() => void markFound(document, '.passage', list.filter));
  return (
    <Items {...props} class="reading" paged={paged}>
      {paged.answer.result?.hits.map((hit, row) => (
        <HitText key={`${hit.index} ${hit.id ?? ''}`} item={hit} position={paged.page.offset + row} {...{ list, revision, picker }} />
      ))}
    </Items>
  );
}

/** One node among its neighbours, in place of a file that is too large to open. */
export function Alone({ place, revision }: { place: NodePlace; revision: number }) {
  const { list, index, node } = place;
  const answer = useAnswer('reading', { ...list, node, offset: index, limit: 1 }, revision);
  const hit = answer.result?.hits[0];
  const tools = (
    <>
      <button class="tool" data-stop onClick={() => send({ type: 'leaveNode' })}>
        ‹ Back to the result
      </button>
      <span class="summary">Its file is too large for the editor.</span>
      <button class="tool" onClick={() => send({ type: 'reveal', place, anySize: true })}>
        Open it anyway
      </button>
    </>
  );
  return (
    <div class="pane alone">
      <Pane tools={tools} status={answer}>
        <ol class="reading">{hit && <HitText item={{ ...hit, index }} position={index} around={1} {...{ node, list, revision }} />}</ol>
      </Pane>
    </div>
  );
}
