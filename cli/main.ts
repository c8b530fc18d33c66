import { report, run } from './program.js';

/** A failed command may leave a connection open, so the process is ended, once its output is out. */
function endWith(exitCode: number): void {
  if (exitCode !== 0) process.stdout.write('', () => process.exit(exitCode));
}

// A reader that has gone, as `head` does, is no fault. Each writer decides whether to go on without it.
process.stdout.on('error', (error) => void report(error).then(endWith));
process.stderr.on('error', () => {});

endWith(await run(process.argv.slice(2)));
