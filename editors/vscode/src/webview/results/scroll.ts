// Scrolls through more rows than a browser can lay out.
//
// An element can be about 17 million pixels high in Firefox and twice that in Chromium, and a million
// rows are 22 million. So the position is kept here, and for a long table the scroll bar is a scale
// model of it: dragging it sets the position roughly, and the wheel and the keys move it exactly.

import type { RefObject } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

const TALLEST = 4_000_000;
const LINE_PIXELS = 22;

export interface Scroll {
  /** How far the content is scrolled, in its own pixels. */
  top: number;
  /** The height to give the element that stands in for the content. */
  standIn: number;
  moveTo: (top: number) => void;
}

export function useScroll(scroller: RefObject<HTMLElement>, contentHeight: number, viewHeight: number): Scroll {
  const standIn = Math.min(contentHeight, TALLEST);
  const range = Math.max(0, contentHeight - viewHeight);
  const scale = standIn < contentHeight ? range / (standIn - viewHeight) : 1;
  const [top, setTop] = useState(0);
  /** Events come faster than renders. `bar` is the `scrollTop` that stands for `top`. */
  const now = useRef({ top: 0, bar: 0 });

  const moveTo = (wanted: number) => {
    const element = scroller.current;
    if (!element) return;
    const to = Math.max(0, Math.min(wanted, range));
    element.scrollTop = to / scale;
    now.current = { top: to, bar: element.scrollTop };
    setTop(to);
  };

  useLayoutEffect(() => {
    const element = scroller.current;
    if (!element) return;
    const onScroll = () => {
      const bar = element.scrollTop;
      if (bar === now.current.bar || element.clientHeight === 0) return;
      const isAtEnd = bar >= standIn - viewHeight - 1;
      now.current = { top: isAtEnd ? range : bar * scale, bar };
      setTop(now.current.top);
    };
    const onWheel = (event: WheelEvent) => {
      if (event.ctrlKey || event.shiftKey) return;
      event.preventDefault();
      const unit = [1, LINE_PIXELS, viewHeight][event.deltaMode] ?? 1;
      element.scrollLeft += event.deltaX * unit;
      moveTo(now.current.top + event.deltaY * unit);
    };
    const listening = new AbortController();
    element.addEventListener('scroll', onScroll, { signal: listening.signal });
    if (scale > 1) element.addEventListener('wheel', onWheel, { signal: listening.signal, passive: false });
    moveTo(now.current.top);
    return () => listening.abort();
  }, [contentHeight, viewHeight]);

  return { top: Math.min(top, range), standIn, moveTo };
}
