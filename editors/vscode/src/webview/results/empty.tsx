// Why a result is empty, and the edits that would fill it.

import type { EmptyReason } from '../../protocol';
import { send } from '../host';

/** The server puts parts of the query between backticks. */
function withCode(text: string) {
  return text.split(/`([^`]+)`/).map((part, index) => (index % 2 === 1 ? <code>{part}</code> : part));
}

export function Empty({ reasons = [] }: { reasons?: EmptyReason[] }) {
  return (
    <main class="empty">
      {reasons.length === 0 && <p class="hint">The result is empty. The Steps view shows where the last items went.</p>}
      {reasons.map(({ message, range, fixes }, reason) => (
        <section>
          <p>
            <button class="link" data-stop onClick={() => send({ type: 'showReason', reason })}>
              Line {range.start.line + 1}
            </button>
            : {withCode(message)}
          </p>
          {fixes.map(({ title }, fix) => (
            <button class="fix" data-stop onClick={() => send({ type: 'fix', reason, fix })}>
              {withCode(title)}
            </button>
          ))}
        </section>
      ))}
    </main>
  );
}
