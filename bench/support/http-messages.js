const END_OF_HEAD = Buffer.from('\r\n\r\n');
const CONTENT_LENGTH = /\r\ncontent-length: *(\d+)/i;
const CHUNKED = /\r\ntransfer-encoding:/i;

/**
 * Splits a connection's bytes into HTTP/1.1 messages. The receiver and the load generator share the cores with the
 * subject, and node:http would cost several times as much, so this knows only bodies with a Content-Length.
 * @param {import('node:net').Socket} socket
 * @param {(head: string, body: Buffer) => void} onMessage
 */
export function readMessages(socket, onMessage) {
  let rest = null;
  socket.on('data', (chunk) => {
    const bytes = rest ? Buffer.concat([rest, chunk]) : chunk;
    let start = 0;
    while (start < bytes.length) {
      const headEnd = bytes.indexOf(END_OF_HEAD, start);
      if (headEnd === -1) break;
      const head = bytes.toString('latin1', start, headEnd);
      const length = CONTENT_LENGTH.exec(head)?.[1];
      if (length === undefined && CHUNKED.test(head)) throw new Error(`Cannot read a chunked body:\n${head}`);
      const bodyStart = headEnd + END_OF_HEAD.length;
      const end = bodyStart + Number(length ?? 0);
      if (end > bytes.length) break;
      onMessage(head, bytes.subarray(bodyStart, end));
      start = end;
    }
    rest = start < bytes.length ? bytes.subarray(start) : null;
  });
}
