import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const NEW_CERTIFICATE = 'req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1'.split(' ');
// A configuration of our own, since the system's may add extensions.
const CONFIG = '[req]\ndistinguished_name = name\n[name]\n';

/**
 * Makes a private CA, and a certificate from it for the given host names and addresses. `tls` is what a Node server
 * takes; the files last until teardown.
 */
export async function makeCertificates(t, hosts = ['localhost', '127.0.0.1']) {
  const dir = await mkdtemp(join(tmpdir(), 'hooklane-certificates-'));
  t.teardown(() => rm(dir, { recursive: true, force: true }));
  const [config, caFile, caKeyFile, certFile, keyFile] = ['req.cnf', 'ca.pem', 'ca.key', 'cert.pem', 'cert.key'].map(
    (name) => join(dir, name),
  );
  const openssl = (...args) => promisify(execFile)('openssl', args.flat());
  const names = hosts.map((host) => `${isIP(host) ? 'IP' : 'DNS'}:${host}`);

  await writeFile(config, CONFIG);
  await openssl(
    NEW_CERTIFICATE,
    ['-config', config, '-subj', '/CN=Test CA', '-out', caFile, '-keyout', caKeyFile],
    ['-addext', 'basicConstraints=critical,CA:TRUE', '-addext', 'keyUsage=keyCertSign'],
  );
  await openssl(
    NEW_CERTIFICATE,
    ['-config', config, '-subj', '/CN=Test server', '-out', certFile, '-keyout', keyFile],
    ['-CA', caFile, '-CAkey', caKeyFile, '-addext', `subjectAltName=${names}`],
  );
  const [ca, cert, key] = await Promise.all([caFile, certFile, keyFile].map((file) => readFile(file, 'utf8')));
  return { caFile, certFile, keyFile, ca, tls: { cert, key } };
}
