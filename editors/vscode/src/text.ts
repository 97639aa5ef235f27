// Wording shared by the status bar, notifications and webviews.

/** Labels draw `$(name)` as an icon, and notifications `[text](command:...)` as a link. */
export function inert(text: string): string {
  return text.replace(/([$\]])\(/g, '$1\u200b(');
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function itemCount(count: number): string {
  return `${count.toLocaleString('en')} ${count === 1 ? 'item' : 'items'}`;
}
