// What each way of showing the result is given, and the frame that it draws itself in.

import type { ComponentChildren, Ref } from 'preact';

import type { List, Total } from '../../protocol';
import { numeral } from '../../text';
import type { Picker } from '../picking';

export interface PaneProps {
  /** The result, or while the user picks, the candidates. */
  list: List;
  revision: number;
  /** Present while the user picks. */
  picker?: Picker;
  /** The Find box, and the other tools that every pane has. */
  tools: ComponentChildren;
}

interface Parts {
  tools: ComponentChildren;
  status: { isBusy: boolean; error?: string };
  /** Present if there is nothing to show, or less than was asked for. */
  hint?: string;
  scroller?: Ref<HTMLElement>;
  children: ComponentChildren;
}

export function Pane({ tools, status, hint, scroller, children }: Parts) {
  return (
    <>
      <div class="tools">{tools}</div>
      {status.error !== undefined && (
        <p class="hint error" role="alert">
          {status.error}
        </p>
      )}
      {hint !== undefined && <p class="hint">{hint}</p>}
      <main ref={scroller} aria-busy={status.isBusy}>
        {children}
      </main>
    </>
  );
}

export function hintFor({ filter, pickedOnly }: List, reply: Total | undefined): string | undefined {
  if (reply?.searched !== undefined) return `Only the first ${numeral(reply.searched)} were ${filter ? 'searched' : 'sorted'}.`;
  if (reply?.total !== 0) return undefined;
  if (filter) return `Nothing holds “${filter}”.`;
  return pickedOnly ? 'Nothing is picked.' : undefined;
}
