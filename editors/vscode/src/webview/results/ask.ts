// Asks the server for pages, by way of the extension.

import { useEffect, useState } from 'preact/hooks';

import type { Answer, Question } from '../../messages';
import type { Requests } from '../../protocol';
import { listen, send } from '../host';

type Params<Name extends Question> = Requests[Name][0];

export interface Reply<Name extends Question> {
  result?: Requests[Name][1];
  error?: string;
}

const waiting = new Map<number, (answer: Answer) => void>();
let asked = 0;

listen(message => {
  if (message.type !== 'answer') return;
  const receive = waiting.get(message.id);
  waiting.delete(message.id);
  receive?.(message);
});

/** Returns a function that cancels the question. */
export function ask<Name extends Question>(question: Name, params: Params<Name>, receive: (reply: Reply<Name>) => void): () => void {
  const id = ++asked;
  waiting.set(id, receive);
  send({ type: 'ask', id, question, params });
  return () => {
    if (waiting.delete(id)) send({ type: 'cancel', id });
  };
}

/**
 * Asks whenever `params` or `revision` change, unless there are no `params`. The last result stays
 * until the next is here, and through errors; `params` in the reply are those that it answers.
 */
export function useAnswer<Name extends Question>(question: Name, params: Params<Name> | undefined, revision: number) {
  const [reply, setReply] = useState<Reply<Name> & { params?: Params<Name>; key?: string }>({});
  const key = JSON.stringify([params, revision]);
  useEffect(() => {
    if (!params) return;
    return ask(question, params, ({ result, error }) => setReply(last => (result ? { result, params, key } : { ...last, error, key })));
  }, [key]);
  return { ...reply, isBusy: params !== undefined && reply.key !== key };
}
