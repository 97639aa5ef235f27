// The funnel of steps.

import { useLayoutEffect, useRef } from 'preact/hooks';

import type { Frame, StepsModel } from '../../messages';
import type { Step } from '../../protocol';
import { stepName } from '../../text';
import { Header } from '../header';
import { send } from '../host';
import { Nodes } from './nodes';

function duration(millis: number): string {
  if (millis >= 1000) return `${(millis / 1000).toFixed(1)} s`;
  return millis < 1 ? '<1 ms' : `${Math.round(millis)} ms`;
}

function summaryOf({ kind, call, count, summary }: Step): string {
  return kind === 'function' && call !== undefined ? `call ${call + 1} of ${count}` : summary;
}

function Row({ step, largest, open }: { step: Step; largest: number; open: StepsModel['open'] }) {
  const head = useRef<HTMLButtonElement>(null);
  const isOpen = open !== undefined;
  useLayoutEffect(() => {
    if (isOpen) head.current?.scrollIntoView({ block: 'nearest' });
  }, [isOpen]);
  // The square root keeps ten nodes visible beside ten thousand.
  const width = `${100 * Math.sqrt(step.count / largest)}%`;
  const count = step.stopped ? 'stopped' : step.error !== undefined ? 'error' : summaryOf(step);
  const time = duration(step.millis);
  return (
    <li class="step" data-kind={step.kind} data-function={step.function}>
      <button
        ref={head}
        class="head"
        data-stop
        aria-expanded={isOpen}
        title={`${step.text}\n${step.kind} step: ${step.summary}\n${step.recomputed ? time : 'reused from an earlier run'}`}
        onClick={() => send({ type: 'open', step: isOpen ? undefined : step.id })}
      >
        <code>{stepName(step)}</code>
        <span class={step.error === undefined ? 'count' : 'count error'}>{count}</span>
        <span class="time">{step.recomputed ? time : 'reused'}</span>
        <span class="bar" style={{ width }} />
      </button>
      {open && (step.error === undefined ? <Nodes step={step} page={open} /> : <p class="hint error">{step.error}</p>)}
    </li>
  );
}

export function Steps(frame: Frame<StepsModel>) {
  const { steps, running, open } = frame.model ?? { steps: [] };
  const largest = steps.reduce((most, step) => Math.max(most, step.count), 1);
  const reused = steps.filter(step => !step.recomputed).length;
  const summary = `${steps.length} ${steps.length === 1 ? 'step' : 'steps'}${reused > 0 ? `, ${reused} reused` : ''}`;
  return (
    <>
      <Header frame={frame} summary={frame.model && (running ? `Running… ${summary}` : summary)}>
        {!running && steps.some(step => step.stopped ?? (step.partial && step.evaluated)) && (
          <button class="link" onClick={() => send({ type: 'runInFull' })}>
            Run in full
          </button>
        )}
      </Header>
      <ol class={frame.notice === undefined ? 'steps' : 'steps stale'} aria-label="Steps">
        {steps.map(step => (
          <Row key={step.id} step={step} largest={largest} open={open?.step === step.id ? open : undefined} />
        ))}
      </ol>
    </>
  );
}
