// Previous, next, and where the page is in its list.

import type { ShownPage } from '../protocol';
import { send } from './host';

export function Pager({ page: { offset, limit, total } }: { page: ShownPage<unknown> }) {
  if (total <= limit) return null;
  // A button that became `disabled` would drop the keyboard focus.
  const turn = (label: string, sign: string, to: number) => {
    const exists = to >= 0 && to < total;
    const click = () => {
      if (exists) send({ type: 'page', offset: to });
    };
    return (
      <button aria-label={label} title={label} aria-disabled={!exists} onClick={click}>
        {sign}
      </button>
    );
  };
  const [first, last, all] = [offset + 1, Math.min(offset + limit, total), total].map(n => n.toLocaleString('en'));
  return (
    <nav class="pager">
      <span>
        {first}–{last} of {all}
      </span>
      {turn('Previous page', '‹', offset - limit)}
      {turn('Next page', '›', offset + limit)}
    </nav>
  );
}
