// A worker is present while it listens to a channel on which nothing is said. Redis ends that with the connection, so
// a killed worker is not counted, and unlike CLIENT LIST it is allowed on hosted servers.
import { Cluster } from 'ioredis';
import type { Connection } from './connection.js';

/** Channels are shared by all the databases of a server. */
function channelOf(connection: Connection): string {
  return `hl:workers:${connection instanceof Cluster ? 0 : (connection.options.db ?? 0)}`;
}

/** The connection serves nothing else afterwards. */
export async function announceWorker(connection: Connection): Promise<void> {
  await connection.subscribe(channelOf(connection));
}

/** Null where Redis does not tell. Each node of a cluster counts its own listeners. */
export async function countWorkers(connection: Connection): Promise<number | null> {
  const nodes = connection instanceof Cluster ? connection.nodes('all') : [connection];
  const replies = await Promise.allSettled(nodes.map((node) => node.pubsub('NUMSUB', channelOf(connection))));
  const counts = replies.flatMap((reply) => (reply.status === 'fulfilled' ? [Number(reply.value[1])] : []));
  return counts.length > 0 ? counts.reduce((sum, count) => sum + count) : null;
}
