#!/usr/bin/env node
const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Hooklane needs Node 20.19 or later, and this is ${process.versions.node}.`);
  process.exit(1);
}

// Name lookups share libuv's thread pool, so a few dead name servers would hold up every other receiver.
// The size is read once, when the pool is first used, and loading an ES module uses it: hence CommonJS here.
process.env.UV_THREADPOOL_SIZE ??= '32';
import('../dist/cli/main.js');
