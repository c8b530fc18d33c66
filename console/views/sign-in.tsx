import { useEffect, useState } from 'preact/hooks';
import { ApiError, callAs } from '../api/client.js';
import { TextField } from '../components/fields.js';
import { Logo } from '../components/shell.js';
import { Notice } from '../components/states.js';
import { keepSession, type Role } from '../state/session.js';
import { useAction } from '../state/use-action.js';

const PROBES = { account: 'getAccount', admin: 'adminBacklog' } as const;

async function roleOf(token: string): Promise<Role> {
  // The likelier role goes first, because the server counts each refusal as a wrong token.
  const roles: (keyof typeof PROBES)[] = token.startsWith('hl_') ? ['account', 'admin'] : ['admin', 'account'];
  for (const role of /^[!-~]+$/.test(token) ? roles : []) {
    try {
      await callAs({ token }, PROBES[role]);
      return role;
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.code === 'account_required') return 'manage';
      if (![401, 403, 404].includes(error.status)) throw error;
    }
  }
  throw new Error('That is not an account, admin or manage token.');
}

export function SignIn() {
  const [typed, setTyped] = useState('');
  const [error, setError] = useState('');
  const [busy, run] = useAction(setError);
  const token = typed.trim();
  useEffect(() => {
    document.title = 'Sign in · Hooklane';
    document.querySelector('input')?.focus();
  }, []);
  return (
    <main class="sign-in">
      <Logo />
      <form
        class="card body stack"
        onSubmit={(event) => {
          event.preventDefault();
          void run(async () => keepSession({ role: await roleOf(token), token }));
        }}
      >
        <h1>Sign in</h1>
        <TextField
          label="Token"
          hint="An account, admin or manage token. It is kept in this tab only."
          type="password"
          required
          autocomplete="current-password"
          value={typed}
          onChange={setTyped}
        />
        {error && <Notice tone="bad">{error}</Notice>}
        <button type="submit" class="primary" aria-busy={busy}>
          Sign in
        </button>
      </form>
    </main>
  );
}
