// The line atop a view. It keeps its height, so a notice moves nothing below it.

import type { ComponentChildren } from 'preact';

import type { Frame } from '../messages';

export function Header(props: { frame: Frame<unknown>; name?: string; summary?: string; children?: ComponentChildren }) {
  const { query, notice } = props.frame;
  return (
    <header>
      <span class="query">{props.name ?? query?.name}</span>
      <span class={notice === undefined ? 'summary' : 'summary notice'} title={notice ?? props.summary} role="status">
        {notice ?? props.summary}
      </span>
      {props.children}
    </header>
  );
}
