import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** @typedef {{key: string, cert: string, caFile: string}} Certificate */

/**
 * Makes a self-signed certificate for 127.0.0.1, which is its own authority. Needs `openssl`.
 * @param {string} folder
 * @returns {Certificate}
 */
export function createCertificate(folder) {
  const keyFile = join(folder, 'key.pem');
  const caFile = join(folder, 'certificate.pem');
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=bench -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', keyFile, '-out', caFile], { stdio: 'pipe' });
  return { key: readFileSync(keyFile, 'utf8'), cert: readFileSync(caFile, 'utf8'), caFile };
}
