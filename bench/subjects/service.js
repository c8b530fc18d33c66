import { randomBytes } from 'node:crypto';
import { freePort, until } from '../../test/support/wait.js';
import { HttpClient } from '../load/http-client.js';
import { closedLoop } from '../load/loops.js';
import { tenantOf, userIdOf } from '../load/tenants.js';
import { startChild } from '../support/child.js';

const SINGLE_REQUESTS_IN_FLIGHT = 64;
const BATCHES_IN_FLIGHT = 4;

/**
 * @callback Command how to start one process, which must answer `/readyz` on the port
 * @param {'api' | 'worker'} role
 * @param {number} port
 * @returns {{script: URL} & Parameters<typeof startChild>[3]}
 */

/** @returns {string} */
export function newToken() {
  return randomBytes(32).toString('base64url');
}

/**
 * Maps the items through a request each, as many at once as there are single triggers.
 * @template T, R
 * @param {T[]} items
 * @param {(item: T, index: number) => Promise<R>} request
 * @returns {Promise<R[]>}
 */
export async function inParallel(items, request) {
  const results = new Array(items.length);
  await closedLoop(items.length, SINGLE_REQUESTS_IN_FLIGHT, async (index) => {
    results[index] = await request(items[index], index);
  });
  return results;
}

/** Joining a megabyte as one string would cost the load generator as much as reading it costs the subject. */
function jsonArray(items) {
  const bytes = Buffer.allocUnsafe(items.reduce((size, item) => size + Buffer.byteLength(item) + 1, 1));
  let end = 0;
  for (const item of items) {
    end += bytes.write(end === 0 ? '[' : ',', end);
    end += bytes.write(item, end);
  }
  bytes.write(']', end);
  return bytes;
}

/** An API process and its workers, driven over HTTP. Hooklane and the baseline get the same load from this class. */
export class Service {
  #setting;
  #triggerToken;
  #command;
  #client;
  #api;
  #workers = [];

  /**
   * @param {import('./index.js').Setting} setting
   * @param {string} triggerToken
   * @param {Command} command
   * @returns {Promise<Service>}
   */
  static async start(setting, triggerToken, command) {
    const service = new Service();
    service.#setting = setting;
    service.#triggerToken = triggerToken;
    service.#command = command;
    [service.#api] = await Promise.all([service.#launch('api'), service.startWorkers()]);
    service.#client = new HttpClient(service.#api.port);
    setting.scope.teardown(() => service.#client.close());
    return service;
  }

  async startWorkers() {
    this.#workers = await Promise.all(Array.from({ length: this.#setting.workers }, () => this.#launch('worker')));
  }

  async stopWorkers() {
    await Promise.all(this.#workers.splice(0).map((worker) => worker.stop()));
  }

  pids() {
    return { api: [this.#api.process.pid], worker: this.#workers.map((worker) => worker.process.pid) };
  }

  async call(method, path, token, body) {
    return JSON.parse(await this.#client.request(method, `/webhooks${path}`, token, body && JSON.stringify(body)));
  }

  /** @returns {Promise<{id: string, secret: string}[]>} in the order of the URLs */
  subscribe(token, event, urls) {
    return inParallel(urls, async (url) => {
      const { id, secret } = await this.call('POST', '/subscribe', token, { event, url });
      return { id, secret };
    });
  }

  /** For a reference, which has no accounts to create. @returns {Promise<string[]>} the secrets */
  subscribeTenants(event, urls) {
    return inParallel(urls, async (url, tenant) => {
      const body = { event, url, account: userIdOf(tenant) };
      return (await this.call('POST', '/subscribe', this.#triggerToken, body)).secret;
    });
  }

  /** @param {import('./index.js').Events} events */
  publish({ type, first, count, batchSize }) {
    const { payloads, tenants } = this.#setting;
    const audience = (serial) => (tenants ? `"accounts":["${userIdOf(tenantOf(serial, tenants))}"],` : '');
    const trigger = (index) =>
      `{"event":"${type}",${audience(first + index)}"payload":${payloads.json(first + index)}}`;
    const post = (path, json) => this.#client.request('POST', `/webhooks${path}`, this.#triggerToken, json);

    if (!batchSize) {
      return closedLoop(count, Math.min(count, SINGLE_REQUESTS_IN_FLIGHT), (index) => post('/trigger', trigger(index)));
    }
    return closedLoop(Math.ceil(count / batchSize), BATCHES_IN_FLIGHT, (batch) => {
      const start = batch * batchSize;
      const triggers = Array.from({ length: Math.min(batchSize, count - start) }, (_, index) => trigger(start + index));
      return post('/trigger/batch', jsonArray(triggers));
    });
  }

  async #launch(role) {
    const port = await freePort();
    const { script, ...options } = this.#command(role, port);
    const child = startChild(this.#setting.scope, role, script, options);
    const probe = new HttpClient(port);
    this.#setting.scope.teardown(() => probe.close());
    await until(() => probe.request('GET', '/readyz', ''), { timeout: 60_000, label: `the ${role} to be ready` });
    return { ...child, port };
  }
}
