import { useEffect } from 'preact/hooks';
import { createStore } from '../state/store.js';
import { Notice, type Tone } from './states.js';

const latest = createStore<{ text: string; tone: Tone } | null>(null);

export function toast(text: string, tone: Tone = 'good'): void {
  latest.set({ text, tone });
}

export function Toast() {
  const message = latest.use();
  useEffect(() => {
    if (!message) return;
    const timer = setTimeout(() => latest.set(null), message.tone === 'good' ? 4000 : 12_000);
    return () => clearTimeout(timer);
  }, [message]);
  return (
    <div class="toast" aria-live="polite">
      {message && <Notice tone={message.tone}>{message.text}</Notice>}
    </div>
  );
}
