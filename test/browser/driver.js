import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

/** Text that would change the page if it were taken for markup. */
export const MARKUP = `<img/src=x/onerror=alert(1)><blink>"'&amp;`;

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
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

/** Notes each page error, breach of the Content-Security-Policy, and request that leaves `root`. */
async function watch(page, root) {
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('request', (request) => request.url().startsWith(root) || faults.push(`requested ${request.url()}`));
  await page.exposeFunction('noteFault', (fault) => faults.push(fault));
  await page.addInitScript(() =>
    addEventListener('securitypolicyviolation', (event) =>
      window.noteFault(`${event.violatedDirective} blocked ${event.blockedURI}`),
    ),
  );
  return faults;
}

/** A test with a tab of its own on the Hooklane at `url`. It also fails for whatever `watch` notes. */
export function inBrowser(browser, url, test) {
  return async (t) => {
    const page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] });
    t.teardown(() => page.close());
    const faults = await watch(page, `${url}/`);
    const dialog = page.getByRole('dialog');
    const press = (name, within = page) => within.getByRole('button', { name, exact: true }).click();
    const ui = {
      page,
      dialog,
      press,
      follow: (name, within = page) => within.getByRole('link', { name, exact: true }).click(),
      see: (text, within = page) => within.getByText(text).first().waitFor(),
      row: (text) => page.locator('tbody tr', { hasText: text }),
      code: (name) => page.getByRole('figure', { name }).locator('pre').textContent(),
      figure: (name) => page.locator(`.figures dt:text-is("${name}") + dd`).textContent(),
      go: (address) => page.goto(`${url}/console#${address}`),
      async search(label, text) {
        await page.getByLabel(label).fill(text);
        await page.keyboard.press('Enter');
      },
      /** Fills the dialog's fields by their labels. `{ choose }` picks an option. */
      async fill(values) {
        for (const [label, value] of Object.entries(values)) {
          const field = dialog.getByLabel(label, { exact: value !== true });
          if (value === true) await field.check();
          else await (value.choose ? field.selectOption(value.choose) : field.fill(value));
        }
      },
      /** Presses one of the dialog's buttons, and waits until it has closed. */
      async finish(name) {
        await press(name, dialog);
        await dialog.waitFor({ state: 'detached' });
      },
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
