// Accepts every connection, reads the request and never answers, except perhaps the first for each URL.
import { createServer } from 'node:net';
import { readMessages } from '../support/http-messages.js';
import { answerCalls } from '../support/remote.js';
import { listen } from './listen.js';

const totals = { peakHanging: 0, abandoned: 0 };
let hanging = 0;

function hang(socket) {
  totals.peakHanging = Math.max(totals.peakHanging, ++hanging);
  // A sender that gives up may reset the connection.
  socket.resume().on('error', () => {});
  socket.on('close', () => {
    hanging--;
    totals.abandoned++;
  });
}

const answered = new Set();

function answerFirst(socket) {
  hang(socket);
  readMessages(socket, (head) => {
    const path = head.split(' ', 2)[1];
    if (!answered.has(path)) socket.write('HTTP/1.1 204 No Content\r\n\r\n');
    answered.add(path);
  });
}

answerCalls({
  listen: ({ answersFirst }) => listen(createServer(answersFirst ? answerFirst : hang)),
  totals: () => totals,
});
