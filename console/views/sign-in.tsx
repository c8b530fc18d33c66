import { useEffect, useState } from 'preact/hooks';
import { ApiError, requestText } from '../api/client.js';
import { TextField } from '../components/fields.js';
import { Brand } from '../components/shell.js';
import { Notice } from '../components/states.js';
import { keepSession, type Role } from '../state/session.js';
import { useAction } from '../state/use-action.js';

const PROBES: Record<Role, string> = { account: '/account', admin: '/admin/backlog' };

async function roleOf(token: string): Promise<Role> {
  // The likelier role goes first, because the server counts each refusal as a wrong token.
  const roles: Role[] = token.startsWith('hl_') ? ['account', 'admin'] : ['admin', 'account'];
  for (const role of /^[!-~]+$/.test(token) ? roles : []) {
    try {
      await requestText('GET', PROBES[role], undefined, token);
      return role;
    } catch (error) {
      if (!(error instanceof ApiError && [401, 404].includes(error.status))) throw error;
    }
  }
  throw new Error('That is not an account or admin token.');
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
      <Brand />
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
          hint="An account's or the admin's. It is kept in this tab only."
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
