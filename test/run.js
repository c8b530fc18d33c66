// Runs every test file. Started by tap's runner, each would get a loader that tracks its modules and doubles its start-up.
import { readdirSync } from 'node:fs';
import t from 'tap';

t.jobs = 2;
const files = readdirSync('test', { recursive: true }).filter((file) => file.endsWith('.test.js'));
for (const file of files.sort().map((name) => `test/${name}`)) {
  t.spawn('env', ['-u', 'NODE_OPTIONS', process.execPath, file], { timeout: 180_000 }, file);
}
