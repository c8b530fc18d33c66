import { readFile } from 'node:fs/promises';

/** Creates the user that the docs give operators, and returns its login for a URL. */
export async function addDocumentedUser({ client }) {
  const docs = await readFile(new URL('../../docs/guarantees.md', import.meta.url), 'utf8');
  await client.acl('SETUSER', 'hooklane', .../ACL SETUSER hooklane (.+)/.exec(docs)[1].split(' '));
  return 'hooklane:PASSWORD';
}
