import { closedLoop } from '../../load/loops.js';
import { loadPayloads } from '../../load/payloads.js';
import { answerCalls } from '../../support/remote.js';
import { createSender, IN_FLIGHT, newEnvelope, newSecret, targetOf } from '../signed-sender.js';

const targetsByType = new Map();
let payloads;
let send;

answerCalls({
  configure({ payloadKind, caFile }) {
    payloads = loadPayloads(payloadKind);
    send = createSender(caFile);
  },
  subscribe({ type, urls }) {
    const subscriptions = urls.map((url) => ({ url, secret: newSecret() }));
    targetsByType.set(type, subscriptions.map(targetOf));
    return subscriptions.map(({ secret }) => secret);
  },
  publish({ type, first, count }) {
    const targets = targetsByType.get(type) ?? [];
    let envelope;
    return closedLoop(count * targets.length, IN_FLIGHT, (index) => {
      const target = index % targets.length;
      if (target === 0) envelope = newEnvelope(type, payloads.json(first + index / targets.length));
      return send(targets[target], envelope);
    });
  },
});
