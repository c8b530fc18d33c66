import { VERSION } from '../../src/domain/version.js';
import { schema } from '../../src/settings/schema.js';
import type { Environment, Settings } from '../../src/settings/settings.js';
import { devSecretsPath } from '../dev-secrets.js';
import { fields } from '../output/table.js';
import { harmless, paint } from '../output/terminal.js';
import { invocation } from './invocation.js';
import { DEMO_SECRET } from './secrets.js';

export interface DevRun {
  url: string;
  listenPort: number;
  settings: Settings;
  /** The only secrets that may be printed. */
  generated: Environment;
}

const REGISTRATION = schema.registrationTokens.variable;
const TRIGGER = schema.triggerTokens.variable;
const ADMIN = schema.adminTokens.variable;

/**
 * For bash and zsh alike: no comments, no `!`, and `$RANDOM` outside a subshell, where zsh would repeat it.
 * Each paste makes an account of its own and addresses the event to it, so that each shows one delivery.
 */
function curlLines({ url, listenPort, settings, generated }: DevRun): string[] {
  const hasProxy = ['http_proxy', 'all_proxy', 'ALL_PROXY'].some((name) => process.env[name]);
  const post = (route: string, variable?: string): string => {
    const token = variable && (generated[variable] ?? (variable === 'TOKEN' ? '$TOKEN' : `\${${variable}%%,*}`));
    const header = token ? ` -H "Authorization: Bearer ${token}"` : '';
    return `curl -sS${hasProxy ? " --noproxy '*'" : ''} -w '\\n' ${url}/webhooks/${route}${header} \\`;
  };
  return [
    'ACCOUNT=demo-$RANDOM$RANDOM',
    `TOKEN=$(${post('account', settings.registration === 'token' ? REGISTRATION : undefined)}`,
    `  -d '{"user_id":"'$ACCOUNT'"}' | sed 's/.*"token":"\\([^"]*\\)".*/\\1/')`,
    post('subscribe', 'TOKEN'),
    `  -d '{"event":"demo.*","url":"http://127.0.0.1:${listenPort}/","secret":"${generated[DEMO_SECRET]}"}'`,
    post('trigger', TRIGGER),
    `  -d '{"event":"demo.hello","payload":{"hello":"world"},"accounts":["'$ACCOUNT'"]}'`,
    'echo "Account token, for the console: $TOKEN"',
  ];
}

function indented(lines: string[], depth: number): string {
  return lines.map((line) => ' '.repeat(depth) + line).join('\n');
}

function firstDelivery(run: DevRun): string[] {
  const { settings, generated, listenPort } = run;
  if (settings.registration === 'oidc') return ['Accounts need a JWT, because WEBHOOK_REGISTRATION is oidc.'];
  const own = [...(settings.registration === 'token' ? [REGISTRATION] : []), TRIGGER].filter(
    (variable) => !generated[variable],
  );
  const preparation = own.length > 0 ? `set ${own.join(' and ')}, then ` : '';
  return [
    paint('bold', '1. In a second terminal, start a receiver:'),
    indented([`${invocation()} listen --port ${listenPort} --secret ${generated[DEMO_SECRET]}`], 4),
    paint('bold', `2. In a third, ${preparation}create an account, subscribe and trigger an event:`),
    indented(curlLines(run), 4),
    'The receiver shows the delivery. Ctrl-C stops Hooklane.',
  ];
}

export function banner(run: DevRun): string {
  const { url, settings, generated } = run;
  const token = (variable: string): string => generated[variable] ?? `your own ${variable}`;
  const facts = fields({
    Console: `${url}/console`,
    'API docs': `${url}/docs`,
    'Admin token': token(ADMIN),
    'Manage token': token(schema.manageTokens.variable),
    'Trigger token': token(TRIGGER),
    'Registration token': settings.registration === 'token' ? token(REGISTRATION) : undefined,
  });
  const paragraphs = [
    `${paint('bold', `Hooklane ${VERSION} is running at ${url}`)}, for this machine only.`,
    indented(facts.split('\n'), 2),
    `Generated secrets are kept in ${harmless(devSecretsPath(settings.dataDir))}.`,
    ...firstDelivery(run),
  ];
  return `\n${paragraphs.join('\n\n')}\n\n`;
}
