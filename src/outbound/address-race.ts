import { isIPv6, type Socket } from 'node:net';
import { Dial } from './dial.js';

/** As RFC 8305 recommends. */
const HEAD_START_MS = 250;
/** Bounds the sockets that a name with many silent addresses can hold for one request. */
const MAX_UNDER_WAY = 8;

/** The families take turns, so that one which is dead costs a single head start. */
function interleaved(addresses: string[]): string[] {
  const startsWithIPv6 = isIPv6(addresses[0] as string);
  const first = addresses.filter((address) => isIPv6(address) === startsWithIPv6);
  const second = addresses.filter((address) => isIPv6(address) !== startsWithIPv6);
  return addresses.flatMap((_, i) => [first[i], second[i]]).filter((address) => address !== undefined);
}

/** That one of the families has no route from here says nothing about the host. */
function mostTelling(errors: NodeJS.ErrnoException[]): Error | undefined {
  return errors.find(({ code }) => !/^E(NETUNREACH|ADDRNOTAVAIL|AFNOSUPPORT)$/.test(code ?? '')) ?? errors[0];
}

/**
 * Connects to whichever address answers first. Node's `autoSelectFamily` gives an address up when it tries the next,
 * so it never reaches a host that is further away than the head start.
 */
export function firstToConnect(
  addresses: string[],
  dial: Dial,
  open: (address: string, dial: Dial) => Promise<Socket>,
): Promise<Socket> {
  if (addresses.length === 1) {
    dial.address = addresses[0] as string;
    return open(dial.address, dial);
  }
  return new Promise((resolve, reject) => {
    const waiting = interleaved(addresses);
    const underWay = new Set<Dial>();
    const errors: Error[] = [];
    let timer: NodeJS.Timeout | undefined;

    function stop(): void {
      clearTimeout(timer);
      waiting.length = 0;
      for (const other of underWay) other.cancel();
    }

    function startNext(): void {
      clearTimeout(timer);
      const address = underWay.size < MAX_UNDER_WAY ? waiting.shift() : undefined;
      if (!address) return;
      const own = new Dial();
      underWay.add(own);
      timer = setTimeout(startNext, HEAD_START_MS);
      open(address, own).then(
        (socket) => {
          if (own.cancelled) return;
          underWay.delete(own);
          stop();
          dial.address = address;
          resolve(dial.hold(socket));
        },
        (error: Error) => {
          underWay.delete(own);
          errors.push(error);
          startNext();
          if (underWay.size === 0) reject(mostTelling(errors));
        },
      );
    }

    dial.hold({ destroy: stop });
    startNext();
  });
}
