import { once } from 'node:events';
import { createServer } from 'node:http';

/**
 * A receiver that keeps account of what each subscription is owed and what it took. It shares no code or state with
 * Hooklane: it knows only the ids that producers were given and the requests that arrive.
 */
export async function startLedger(t, origins = 1) {
  const ledger = new Ledger();
  function receive(request, response) {
    request.resume().once('end', async () => {
      const book = ledger.books.get(request.url.slice(1));
      const id = request.headers['webhook-id'];
      book.requests.push({ id, time: Date.now() });
      const status = await book.respond(id);
      if (status === 200) book.taken.push(id);
      response.writeHead(status).end();
    });
  }
  while (ledger.urls.length < origins) {
    const server = createServer(receive);
    server.keepAliveTimeout = 0;
    server.on('connection', (socket) => {
      ledger.connections++;
      socket.once('close', () => ledger.connections--);
    });
    await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
    t.teardown(() => {
      server.closeAllConnections();
      server.close();
    });
    ledger.urls.push(`http://127.0.0.1:${server.address().port}`);
  }
  return ledger;
}

/** Whether a request carried an event while an earlier one had yet to be taken. */
function breaksOrder({ requests, taken }, owed) {
  // Ids sort in the order accepted. An ordered lane has one request open, so first requests show how it went on.
  const firsts = (ids) => [...new Set(ids)];
  const sent = firsts(requests.map(({ id }) => id));
  const inOrder = firsts([...owed, ...sent]).sort();
  return [sent, firsts(taken)].some((ids) => ids.some((id, i) => id !== inOrder[i]));
}

class Ledger {
  urls = [];
  connections = 0;
  books = new Map();
  #accepted = new Map();

  /**
   * Subscribes a path of its own. `respond(id)` gives the status, perhaps after a wait. It is owed the ids
   * that are accepted under `stream`.
   */
  async subscribe(account, event, { respond = () => 200, stream = event, ...options } = {}) {
    const name = `lane-${this.books.size}`;
    const book = { name, account, stream, respond, ordered: options.ordered, requests: [], taken: [] };
    const origin = this.urls[this.books.size % this.urls.length];
    this.books.set(name, book);
    book.subscription = await account.subscribe(event, `${origin}/${name}`, options);
    return book;
  }

  /** Records ids that were answered with 202. */
  accept(stream, ids) {
    if (!this.#accepted.has(stream)) this.#accepted.set(stream, []);
    this.#accepted.get(stream).push(...ids);
  }

  get acceptedIds() {
    return [...this.#accepted.values()].flat();
  }

  /** Deliveries that accepted events call for. */
  get owed() {
    return this.#sum((book) => this.#owedTo(book).length);
  }

  get taken() {
    return this.#sum((book) => book.taken.length);
  }

  /** `unexpected` are deliveries of events that no producer was given the id of. */
  audit() {
    const count = (find) => this.#sum((book) => find(new Set(this.#owedTo(book)), new Set(book.taken), book));
    const missing = (ids, others) => [...ids].filter((id) => !others.has(id)).length;
    return {
      owed: this.owed,
      lost: count((owed, taken) => missing(owed, taken)),
      unexpected: count((owed, taken) => missing(taken, owed)),
      duplicates: count((_owed, taken, book) => book.taken.length - taken.size),
      outOfOrder: count((owed, _taken, book) => (book.ordered && breaksOrder(book, owed) ? 1 : 0)),
    };
  }

  #owedTo({ stream }) {
    return this.#accepted.get(stream) ?? [];
  }

  #sum(of) {
    return [...this.books.values()].reduce((sum, book) => sum + of(book), 0);
  }
}
