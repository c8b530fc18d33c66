import { connect } from 'node:net';
import { readMessages } from '../support/http-messages.js';

const SILENCE_LIMIT_MS = 60_000;

/** A keep-alive client for one loopback port. It opens a connection rather than make a request wait for one. */
export class HttpClient {
  #port;
  #idle = [];
  #open = new Set();

  /** @param {number} port */
  constructor(port) {
    this.#port = port;
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {string} token
   * @param {string | Buffer} [json]
   * @returns {Promise<Buffer>} the body of a 2xx answer; any other rejects
   */
  request(method, path, token, json = '') {
    const connection = this.#idle.pop() ?? this.#connect();
    const content =
      json.length === 0 ? '' : `content-type: application/json\r\ncontent-length: ${Buffer.byteLength(json)}\r\n`;
    return new Promise((resolve, reject) => {
      connection.request = { method, path, resolve, reject };
      const head = `${method} ${path} HTTP/1.1\r\nhost: 127.0.0.1\r\nauthorization: Bearer ${token}\r\n${content}\r\n`;
      const { socket } = connection;
      socket.cork();
      for (const part of typeof json === 'string' ? [head + json] : [head, json]) socket.write(part);
      socket.uncork();
    });
  }

  close() {
    for (const socket of this.#open) socket.destroy();
  }

  #connect() {
    const socket = connect({ host: '127.0.0.1', port: this.#port, noDelay: true, timeout: SILENCE_LIMIT_MS });
    const connection = { socket, request: null };
    const fail = (reason) => {
      const { request } = connection;
      request?.reject(new Error(`${request.method} ${request.path}: ${reason}`));
    };

    readMessages(socket, (head, body) => {
      const status = head.slice('HTTP/1.1 '.length, 'HTTP/1.1 200'.length);
      if (status[0] === '2') connection.request.resolve(body);
      else fail(`${status} ${body}`);
      connection.request = null;
      this.#idle.push(connection);
    });
    socket.on('timeout', () => socket.destroy(new Error(`no answer in ${SILENCE_LIMIT_MS} ms`)));
    socket.on('error', (error) => fail(error.message));
    socket.on('close', () => {
      fail('the connection closed');
      this.#open.delete(socket);
      this.#idle = this.#idle.filter((other) => other !== connection);
    });
    this.#open.add(socket);
    return connection;
  }
}
