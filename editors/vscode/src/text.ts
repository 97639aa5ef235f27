// Wording shared by the status bar, notifications and webviews.

import type { Step } from './protocol';

/** Labels draw `$(name)` as an icon, and notifications `[text](command:...)` as a link. */
export function inert(text: string): string {
  return text.replace(/([$\]])\(/g, '$1\u200b(');
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function numeral(count: number): string {
  return count.toLocaleString('en');
}

/** `1 item` or `1,200 items`. */
export function counted(count: number, noun: string): string {
  return `${numeral(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function stepName(step: Step): string {
  if (step.kind === 'function') return step.function ?? step.text;
  return step.kind === 'result' ? 'result' : step.text;
}
