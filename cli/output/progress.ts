import { terminal } from './terminal.js';

const REDRAW_MS = 100;
const LOG_LINE_MS = 2000;

/** Progress on standard error: one line that is redrawn in a terminal, and a line now and then in a log. */
export class Progress {
  private shownAt = 0;

  show(text: string): void {
    const { isTTY } = terminal.err;
    if (Date.now() - this.shownAt < (isTTY ? REDRAW_MS : LOG_LINE_MS)) return;
    this.shownAt = Date.now();
    // The cursor goes back to the start, so that whatever is written next replaces the line.
    terminal.err.write(isTTY ? `\x1b[K${text}\r` : `${text}\n`);
  }

  clear(): void {
    if (terminal.err.isTTY) terminal.err.write('\x1b[K');
  }
}
