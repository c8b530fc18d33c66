import type { ComponentChildren } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { indented } from '../text/json.js';
import { CopyButton, Segmented } from './buttons.js';

/** Beyond this many tokens, an element for each would make the page slow. */
const MAX_COLOURED = 5000;

interface Props {
  title: string;
  text: string;
}

export function Code({
  title,
  text,
  tools,
  children,
}: Props & { tools?: ComponentChildren; children?: ComponentChildren }) {
  return (
    <figure class="code" aria-label={title}>
      <figcaption>
        <span>{title}</span>
        {tools}
        <CopyButton text={text} />
      </figcaption>
      <pre>{children ?? text}</pre>
    </figure>
  );
}

function highlighted(text: string): ComponentChildren {
  const pieces = indented(text);
  if (pieces.length > MAX_COLOURED) return pieces.map((piece) => piece.text).join('');
  return pieces.map(({ text, kind }, place) =>
    kind ? (
      <span key={place} class={kind}>
        {text}
      </span>
    ) : (
      text
    ),
  );
}

export function JsonCode({ title, text }: Props) {
  const [exact, setExact] = useState(false);
  const formatted = useMemo(() => highlighted(text), [text]);
  const options: [boolean, string][] = [
    [false, 'Indented'],
    [true, 'Exact'],
  ];
  return (
    <Code
      title={title}
      text={text}
      tools={<Segmented label="Layout" options={options} value={exact} onChange={setExact} />}
    >
      {exact ? text : formatted}
    </Code>
  );
}
