// A host application for stopping.test.js. It never calls process.exit().
import { startWorker } from '../../dist/index.js';

const worker = await startWorker();
process.once('SIGTERM', () => worker.close());
console.log('started');
