// Keyboard use: arrows between rows, Find, undo in the query, and Escape back to it.

import { send } from './host';

/** The workbench listens on the window, and would act on the key too. */
export function consume(event: Event): void {
  event.stopPropagation();
  event.preventDefault();
}

function focus(element: HTMLElement | null | undefined): boolean {
  element?.focus();
  return Boolean(element);
}

function moveFocus(by: number): boolean {
  const stops = [...document.querySelectorAll<HTMLElement>('[data-stop]')];
  const row = document.activeElement?.closest('tr, li');
  const index = stops.findIndex(stop => stop === document.activeElement);
  focus(stops[(index < 0 ? stops.findIndex(stop => row?.contains(stop)) : index) + by]);
  return stops.length > 0;
}

function focusSearch(): boolean {
  const box = document.querySelector<HTMLInputElement>('input[type=search]');
  box?.select();
  return focus(box);
}

/** Says whether the key was ours. */
function press({ key, ctrlKey, metaKey, shiftKey, altKey, target }: KeyboardEvent): boolean {
  const isTyping = target instanceof HTMLInputElement && target.type === 'search';
  if (altKey) return false;
  if (ctrlKey || metaKey) {
    const letter = key.toLowerCase();
    if (letter === 'f' && !shiftKey) return focusSearch();
    if (isTyping || (letter !== 'z' && letter !== 'y')) return false;
    send({ type: letter === 'z' && !shiftKey ? 'undo' : 'redo' });
    return true;
  }
  if (key === 'ArrowDown' || key === 'ArrowUp') return !(target instanceof HTMLSelectElement) && moveFocus(key === 'ArrowDown' ? 1 : -1);
  // Out of a long list of nodes, to its step.
  if (key === 'ArrowLeft') return !isTyping && focus(document.activeElement?.closest('.step')?.querySelector('button'));
  if (key !== 'Escape' || (isTyping && target.value !== '')) return false;
  send({ type: 'leave' });
  return true;
}

export function onKey(event: KeyboardEvent): void {
  if (press(event)) consume(event);
}

export function listenToKeys(): void {
  document.addEventListener('keydown', onKey);
  window.addEventListener('focus', () => {
    if (document.activeElement !== document.body) return;
    const starts = ['.head[aria-expanded=true]', 'main [data-stop]', '[data-stop]'];
    starts
      .map(selector => document.querySelector<HTMLElement>(selector))
      .find(Boolean)
      ?.focus({ preventScroll: true });
  });
}
