// HTML or SVG output, as a browser shows it. Three things keep it harmless: its frame may run no
// script, it inherits a policy that lets it load nothing, and it is stripped of what gets round
// such a policy, as a link or a `preconnect` does.

import purify from 'dompurify';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';

import { numeral } from '../../text';
import { consume, onKey } from '../keys';
import { useAnswer } from './ask';
import { highlight, markFound } from './find';
import { Pane, type PaneProps } from './pane';

// The output was written for a white page, whatever the editor's theme.
const PAGE_START = `<!DOCTYPE html><style>
  html { background: white; color: black; }
  ::highlight(found) { background: yellow; color: black; }
  ::highlight(current) { background: orange; color: black; }
</style>`;

purify.addHook('uponSanitizeAttribute', (element, attribute) => {
  if (!/^(src|href|xlink:href)$/.test(attribute.attrName)) return;
  // Images that are embedded stay, and so do references from one part of a drawing to another.
  const isLink = element.localName === 'a' || element.localName === 'area';
  if (isLink || !/^(#|data:image\/)/.test(attribute.attrValue)) attribute.keepAttr = false;
});

function harmless(markup: string): string {
  return purify.sanitize(markup, {
    WHOLE_DOCUMENT: true,
    ADD_TAGS: ['use'],
    FORBID_TAGS: ['form', 'link', 'meta', 'base'],
    FORBID_ATTR: ['srcset', 'action', 'poster', 'background'],
  });
}

export function Preview({ list: { step, filter }, revision, tools }: PaneProps) {
  const answer = useAnswer('preview', { step }, revision);
  const markup = answer.result?.markup;
  const source = useMemo(() => markup !== undefined && PAGE_START + harmless(markup), [markup]);
  const [page, setPage] = useState<Document>();
  const found = useMemo(() => (page ? markFound(page, 'body', filter) : []), [page, filter]);
  const [steps, setSteps] = useState(0);
  const current = found.length > 0 ? ((steps % found.length) + found.length) % found.length : -1;
  const scrolled = useRef(0);

  useEffect(() => setSteps(0), [filter]);
  useEffect(() => {
    const match = found[current];
    if (page) highlight(page, 'current', match ? [match] : []);
    match?.startContainer.parentElement?.scrollIntoView({ block: 'nearest' });
  }, [found, current]);

  // Each edit of the query loads the frame anew.
  const adopt = ({ contentDocument, contentWindow }: HTMLIFrameElement) => {
    contentWindow?.scrollTo(0, scrolled.current);
    contentWindow?.addEventListener('scroll', () => (scrolled.current = contentWindow.scrollY));
    contentDocument?.addEventListener('keydown', event => {
      if (!event.key.startsWith('Arrow')) onKey(event);
    });
    setPage(contentDocument ?? undefined);
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (event.key !== 'Enter') return;
    consume(event);
    setSteps(steps + (event.shiftKey ? -1 : 1));
  };
  const ownTools = (
    <>
      <span class="contents" onKeyDown={onKeyDown}>
        {tools}
      </span>
      <span class="found" role="status">
        {filter && `${numeral(current + 1)} of ${numeral(found.length)}`}
      </span>
      <span class="summary">Scripts, links and outside files are off.</span>
    </>
  );
  // `allow-same-origin` lets this script look into the frame for Find. Never add `allow-scripts` to it.
  return (
    <Pane tools={ownTools} status={answer}>
      {source && <iframe title="Preview" sandbox="allow-same-origin" srcdoc={source} onLoad={({ currentTarget }) => adopt(currentTarget)} />}
    </Pane>
  );
}
