import t from 'tap';
import { idsOf, read, readAll } from '../support/api-answers.js';
import { startInProcess } from '../support/hooklane.js';
import { gate } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const hooklane = await startInProcess(t, { roles: ['api'] });
const { admin, store } = hooklane;

/**
 * Counts pulls and their reads of the log, and withholds what Redis answered until `release()`. Withholding it on the
 * wire would race the API's deadline for a reply.
 */
function holdReads(t) {
  const { feed, log } = store;
  const [page, readLog] = [feed.page.bind(feed), log.read.bind(log)];
  const { respond: released, open: release } = gate();
  const seen = { pulls: 0, answered: 0, open: 0, mostOpen: 0, release };
  feed.page = (request) => {
    seen.pulls++;
    return page(request);
  };
  log.read = async (range) => {
    seen.mostOpen = Math.max(seen.mostOpen, ++seen.open);
    try {
      const events = await readLog(range);
      seen.answered++;
      await released();
      return events;
    } finally {
      seen.open--;
    }
  };
  t.teardown(() => {
    release();
    delete feed.page;
    delete log.read;
  });
  return seen;
}

t.test('concurrent pulls read the log one at a time, and a trigger does not wait for them', async (t) => {
  const ids = await hooklane.triggerMany('pulled', 12);
  const reads = holdReads(t);
  // Pages of different sizes, so that the pulls cannot share one read.
  const limits = [4, 5, 6, 7, 8, 9];
  const pulls = limits.map((limit) => readAll(admin, '/events?event=pulled', limit));
  await until(() => reads.pulls >= limits.length && reads.answered > 0);

  await hooklane.trigger('meanwhile');
  reads.release();
  for (const events of await Promise.all(pulls)) t.same(idsOf(events), ids);
  t.equal(reads.mostOpen, 1);
});

t.test('a pull does not share a read that was sent before it, and so sees every event accepted by then', async (t) => {
  const { next } = await read(admin, '/events?since=now');
  // A page that runs out of time is empty and says that there is more.
  const pull = () =>
    until(async () => {
      const { data, has_more: more } = await read(admin, `/events?cursor=${next}`);
      return (data.length > 0 || !more) && data;
    });
  const reads = holdReads(t);
  const early = pull();
  await until(() => reads.answered > 0);

  const { id } = await hooklane.trigger('later');
  const before = reads.pulls;
  const late = pull();
  await until(() => reads.pulls > before);
  reads.release();
  await early;
  t.same(idsOf(await late), [id]);
});
