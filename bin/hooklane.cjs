#!/usr/bin/env node
// Name lookups share libuv's thread pool, so a few dead name servers would hold up every other receiver.
// The size is read once, when the pool is first used, and loading an ES module uses it: hence CommonJS here.
process.env.UV_THREADPOOL_SIZE ??= '32';
import('../dist/src/cli/main.js');
