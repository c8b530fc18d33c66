// Accepts every connection, reads the request and never answers.
import { createServer } from 'node:net';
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

answerCalls({ listen: () => listen(createServer(hang)), totals: () => totals });
