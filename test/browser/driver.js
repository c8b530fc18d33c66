import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

/** Text that would change the page if it were taken for markup. */
export const MARKUP = `<img/src=x/onerror=alert(1)><blink>"'&amp;`;

const CLIPBOARD = ['clipboard-read', 'clipboard-write'];

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.*',
];

export async function startBrowser(t) {
  const executablePath = process.env.PATH.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find((file) => existsSync(file));
  if (!executablePath) throw new Error('The browser tests need chromium on PATH: apt-get install chromium');
  const browser = await chromium.launch({ executablePath, args: FLAGS });
  t.teardown(() => browser.close());
  return browser;
}

/** Notes each page error, breach of the Content-Security-Policy, and request that leaves the `roots`. */
async function watch(page, roots) {
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on(
    'request',
    (request) =>
      roots.some((root) => request.url().startsWith(`${root}/`)) || faults.push(`requested ${request.url()}`),
  );
  await page.exposeFunction('noteFault', (fault) => faults.push(fault));
  await page.addInitScript(() =>
    addEventListener('securitypolicyviolation', (event) =>
      window.noteFault(`${event.violatedDirective} blocked ${event.blockedURI}`),
    ),
  );
  return faults;
}

/** What tests do to the console or the portal, in a page or in a frame of it. */
export function controlsOf(scope, page = scope) {
  const dialog = scope.getByRole('dialog');
  const press = (name, within = scope) => within.getByRole('button', { name, exact: true }).click();
  return {
    page,
    dialog,
    press,
    follow: (name, within = scope) => within.getByRole('link', { name, exact: true }).click(),
    see: (text, within = scope) => within.getByText(text).first().waitFor(),
    row: (text) => scope.locator('tbody tr', { hasText: text }),
    code: (name) => scope.getByRole('figure', { name }).locator('pre').textContent(),
    figure: (name) => scope.locator(`.figures dt:text-is("${name}") + dd`).textContent(),
    async search(label, text) {
      await scope.getByLabel(label).fill(text);
      await page.keyboard.press('Enter');
    },
    /** Opens these groups of the form's advanced options. */
    async unfold(...titles) {
      for (const title of ['Advanced options', ...titles])
        await dialog.locator(`summary b:text-is("${title}")`).click();
    },
    /** Fills the dialog's fields by their labels. `{ choose }` picks an option, and a boolean sets a box. */
    async fill(values) {
      for (const [label, value] of Object.entries(values)) {
        const field = dialog.getByLabel(label, { exact: typeof value !== 'boolean' });
        if (typeof value === 'boolean') await field.setChecked(value);
        else await (value.choose ? field.selectOption(value.choose) : field.fill(value));
      }
    },
    /** Presses one of the dialog's buttons, and waits until it has closed. */
    async finish(name) {
      await press(name, dialog);
      await dialog.waitFor({ state: 'detached' });
    },
  };
}

/**
 * A test with a tab of its own on the Hooklane at `url`. It also fails for whatever `watch` notes. `others` are the
 * further sites that it may visit.
 */
export function inBrowser(browser, url, test, { others = [], permissions = CLIPBOARD } = {}) {
  return async (t) => {
    const context = await browser.newContext({ permissions });
    t.teardown(() => context.close());
    const page = await context.newPage();
    const faults = await watch(page, [url, ...others]);
    const ui = {
      ...controlsOf(page),
      go: (address) => page.goto(`${url}/console#${address}`),
      async signIn(token, address = '/') {
        await ui.go(address);
        await ui.search('Token', token);
        await page.getByRole('navigation', { name: 'Sections' }).waitFor();
      },
    };
    await test(t, ui);
    t.same(faults, [], 'no page error, policy violation or outside request');
  };
}
