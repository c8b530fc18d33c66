import { pathOf, Refusal, type SvixApi } from './svix-api.js';

interface Named {
  id: string;
  uid?: string | null;
}

interface Endpoint extends Named {
  disabled?: boolean;
}

interface Headers {
  headers?: Record<string, string>;
  sensitive?: string[];
}

export interface Outcome {
  event_types: number;
  applications: number;
  endpoints: number;
  not_carried: { what: string; why: string }[];
}

const APPLICATIONS_AT_ONCE = 8;

/** What has no uid gets its old id for one. Stored ids then go on working, and another run finds the same record. */
function uidOf({ id, uid }: Named): string {
  return uid ?? id;
}

/** Copies from one server of the Svix API to another, or with no target only reads. */
export class Copier {
  readonly outcome: Outcome = { event_types: 0, applications: 0, endpoints: 0, not_carried: [] };

  constructor(
    private readonly source: SvixApi,
    private readonly target: SvixApi | undefined,
    private readonly onProgress: (outcome: Outcome) => void,
  ) {}

  /** Event types go first, as endpoints name them. */
  async run(): Promise<void> {
    const query = { include_archived: 'true', with_content: 'true' };
    for await (const types of this.source.pages<{ name: string }>('/event-type', query)) {
      for (const type of types) {
        await this.carry('event_types', `event type ${type.name}`, async () => {
          await this.target?.call('PUT', pathOf('event-type', type.name), { description: '', ...type });
        });
      }
    }
    for await (const applications of this.source.pages<Named>('/app')) {
      const waiting = applications.values();
      const work = async (): Promise<void> => {
        for (const application of waiting) await this.copyApplication(application);
      };
      await Promise.all(Array.from({ length: APPLICATIONS_AT_ONCE }, work));
    }
  }

  private copyApplication(application: Named): Promise<void> {
    const uid = uidOf(application);
    return this.carry('applications', `application ${uid}, with its endpoints`, async () => {
      await this.target?.call('PUT', pathOf('app', uid), { ...application, uid });
      const list = pathOf('app', application.id, 'endpoint');
      for await (const endpoints of this.source.pages<Endpoint>(list, { order: 'ascending' })) {
        for (const endpoint of endpoints) {
          const what = `endpoint ${uidOf(endpoint)} of ${uid}`;
          const paths = { from: list + pathOf(endpoint.id), to: pathOf('app', uid, 'endpoint', uidOf(endpoint)) };
          await this.carry('endpoints', what, () => this.copyEndpoint(endpoint, paths, what));
        }
      }
    });
  }

  private async copyEndpoint(
    endpoint: Endpoint,
    { from, to }: { from: string; to: string },
    what: string,
  ): Promise<void> {
    const { source, target } = this;
    const [{ key }, { headers = {}, sensitive = [] }, transformation, present] = await Promise.all([
      source.call<{ key: string }>('GET', `${from}/secret`),
      source.call<Headers>('GET', `${from}/headers`),
      source.find<{ enabled?: boolean }>(`${from}/transformation`).catch(unlessForbidden),
      target?.find<Headers>(`${to}/headers`),
    ]);

    const isKeyHidden = key.startsWith('whpk_');
    if (isKeyHidden)
      this.note(
        `the signing key of ${what}`,
        'Svix shows only the public half of an ed25519 key, so a new copy is disabled. Give it a key.',
      );
    if (transformation?.enabled)
      this.note(
        `the transformation of ${what}`,
        'Hooklane runs no code, so a new copy is disabled. Give it a template.',
      );
    const added = new Set(present?.sensitive?.map((name) => name.toLowerCase()));
    for (const name of sensitive) {
      if (!added.has(name.toLowerCase()))
        this.note(`header ${name} of ${what}`, 'Svix does not show its value. Set it again.');
    }

    // Whether one that needs work by hand is enabled is for the user to say, after the first run.
    const needsWork = isKeyHidden || transformation?.enabled;
    const disabled = needsWork ? !present || (await target?.call<Endpoint>('GET', to))?.disabled : endpoint.disabled;
    const secret = isKeyHidden ? undefined : key;
    await target?.call('PUT', to, {
      ...endpoint,
      uid: uidOf(endpoint),
      disabled,
      secret,
      headers: present ? undefined : headers,
    });
    // A patch keeps the headers that were set again by hand.
    if (present && Object.keys(headers).length > 0) await target?.call('PATCH', `${to}/headers`, { headers });
  }

  private async carry(
    kind: Exclude<keyof Outcome, 'not_carried'>,
    what: string,
    copy: () => Promise<void>,
  ): Promise<void> {
    try {
      await copy();
      this.outcome[kind]++;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.note(what, error.message);
    }
    this.onProgress(this.outcome);
  }

  private note(what: string, why: string): void {
    this.outcome.not_carried.push({ what, why });
  }
}

/** A server may keep transformations from this token. The endpoint is worth having all the same. */
function unlessForbidden(error: unknown): undefined {
  if (error instanceof Refusal && error.status === 403) return undefined;
  throw error;
}
