// The box by which a node is picked. One that writes `judgeRel` is drawn as a star.

import type { Step } from '../protocol';
import { send } from './host';

export function Box(props: { step: Step; node: string; label: string; checked: boolean; onEnter: () => void }) {
  const { step, node } = props;
  return (
    <input
      type="checkbox"
      class={step.judged ? 'judged' : undefined}
      data-stop
      aria-label={`${step.judged ? 'Judge as relevant' : 'Pick'} ${props.label}`}
      title={step.judged ? 'Judge as relevant (judgeRel)' : 'Pick (mf:select)'}
      checked={props.checked}
      onClick={event => {
        // The query's text is the truth: the tick appears once the pick is in it.
        event.preventDefault();
        send({ type: 'toggle', step: step.id, node });
      }}
      onKeyDown={({ key }) => {
        if (key === 'Enter') props.onEnter();
      }}
    />
  );
}
