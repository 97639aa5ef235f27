// Marks what the Find box holds, without changing the page: a match may run across elements.

const MOST_MARKS = 5000;

/** The matches in the text of one element. */
function matchesIn(element: Element, pattern: RegExp): Range[] {
  const walker = element.ownerDocument.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  const pieces: { node: Node; start: number }[] = [];
  let text = '';
  for (let node = walker.nextNode(); node; node = walker.nextNode()) {
    if (node.parentElement?.closest('style, title')) continue;
    pieces.push({ node, start: text.length });
    text += node.nodeValue ?? '';
  }
  const ranges: Range[] = [];
  let piece = 0;
  /** Offsets only grow, so the search goes on from the last piece. */
  const place = (offset: number): [Node, number] => {
    while ((pieces[piece + 1]?.start ?? Infinity) <= offset) piece++;
    const { node, start } = pieces[piece] ?? { node: element, start: offset };
    return [node, offset - start];
  };
  for (const match of text.matchAll(pattern)) {
    const range = element.ownerDocument.createRange();
    range.setStart(...place(match.index));
    range.setEnd(...place(match.index + match[0].length));
    if (ranges.push(range) === MOST_MARKS) break;
  }
  return ranges;
}

/** Styles give the marks of this name their look, through `::highlight(name)`. */
export function highlight(page: Document, name: string, ranges: Range[]): void {
  const view = page.defaultView;
  // Older browsers have no highlights. There, Find only filters.
  if (view && 'Highlight' in view) view.CSS.highlights.set(name, new view.Highlight(...ranges));
}

/** Marks `text`, in any case, in the elements that `selector` matches. */
export function markFound(page: Document, selector: string, text = ''): Range[] {
  const pattern = new RegExp(text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/\s+/g, '\\s+'), 'giu');
  const ranges = text === '' ? [] : [...page.querySelectorAll(selector)].flatMap(element => matchesIn(element, pattern));
  highlight(page, 'found', ranges.slice(0, MOST_MARKS));
  return ranges;
}
