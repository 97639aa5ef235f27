// Keyboard use: arrows between rows, undo in the query, and Escape back to it.

import { send } from './host';

function moveFocus(by: number): boolean {
  const stops = [...document.querySelectorAll<HTMLElement>('[data-stop]')];
  const current = document.activeElement?.closest('tr, li')?.querySelector('[data-stop]');
  const index = stops.findIndex(stop => stop === document.activeElement);
  stops[(index < 0 ? stops.findIndex(stop => stop === current) : index) + by]?.focus();
  return stops.length > 0;
}

/** Says whether the key was ours. */
function press({ key, ctrlKey, metaKey, shiftKey, altKey, target }: KeyboardEvent): boolean {
  const isTyping = target instanceof HTMLInputElement && target.type === 'search';
  if (altKey) return false;
  if (ctrlKey || metaKey) {
    const letter = key.toLowerCase();
    if (isTyping || (letter !== 'z' && letter !== 'y')) return false;
    send({ type: letter === 'z' && !shiftKey ? 'undo' : 'redo' });
    return true;
  }
  if (key === 'ArrowDown' || key === 'ArrowUp') return moveFocus(key === 'ArrowDown' ? 1 : -1);
  if (key !== 'Escape' || (isTyping && target.value !== '')) return false;
  send({ type: 'leave' });
  return true;
}

export function listenToKeys(): void {
  document.addEventListener('keydown', event => {
    if (!press(event)) return;
    // The workbench listens on the window, and would act on the key too.
    event.stopPropagation();
    event.preventDefault();
  });
  window.addEventListener('focus', () => {
    if (document.activeElement !== document.body) return;
    const start = document.querySelector<HTMLElement>('[aria-expanded=true]') ?? document.querySelector('[data-stop]');
    start?.focus({ preventScroll: true });
  });
}
