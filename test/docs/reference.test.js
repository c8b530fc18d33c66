import { existsSync, readdirSync, readFileSync } from 'node:fs';
import t from 'tap';
import { VERSION } from '../../dist/src/domain/version.js';
import { schema } from '../../dist/src/settings/schema.js';
import { currentSettingsDoc, SETTINGS_DOC } from '../../scripts/settings-doc.js';

const root = new URL('../../', import.meta.url);
const read = (path) => readFileSync(new URL(path, root), 'utf8');
const docs = readdirSync(new URL('docs', root))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const pages = ['README.md', 'CONTRIBUTING.md', ...docs];

t.test('the settings reference is that of the schema (to mend: node scripts/settings-doc.js)', async (t) => {
  t.equal(readFileSync(SETTINGS_DOC, 'utf8'), currentSettingsDoc());
});

t.test('every setting that a page names exists', async (t) => {
  const known = new Set(
    Object.values(schema).flatMap(({ variable, secret }) => (secret ? [variable, `${variable}_FILE`] : variable)),
  );
  for (const page of [...pages, '.env.example', 'docker-compose.yml']) {
    t.same(
      (read(page).match(/\bWEBHOOK_[A-Z_]*[A-Z]\b/g) ?? []).filter((name) => !known.has(name)),
      [],
      page,
    );
  }
});

t.test('links between pages lead to a file and a heading', async (t) => {
  const anchorsOf = (url) =>
    [...readFileSync(url, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  for (const page of pages) {
    const links = [...read(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(
      ([, link]) => new URL(link, new URL(page, root)),
    );
    const broken = links.filter((url) => !existsSync(url) || (url.hash && !anchorsOf(url).includes(url.hash.slice(1))));
    t.same(broken.map(String), [], page);
  }
});

t.test('the README lists every page', async (t) => {
  t.same(
    docs.filter((page) => !read('README.md').includes(`(${page})`)),
    [],
  );
});

t.test('the version in the code is that of the package', async (t) => {
  t.equal(VERSION, JSON.parse(read('package.json')).version);
});
