import { useState } from 'preact/hooks';
import { call, ROOT } from '../../api/client.js';
import { ActionButton, Button } from '../../components/buttons.js';
import { Code } from '../../components/code.js';
import { ConfirmButton, Dialog, FormDialog, openDialog } from '../../components/dialog.js';
import { CheckField, SelectField } from '../../components/fields.js';
import { Card } from '../../components/page.js';
import { toast } from '../../components/toast.js';
import { Time } from '../../components/values.js';
import { href } from '../../state/route.js';
import { forgetSession } from '../../state/session.js';

const LIFETIMES = { '1h': 'An hour', '1d': 'A day', '7d': 'A week' };

/** Opens the account's portal in another tab, at the page with these steps. */
export function ViewAsCustomer({ userId, page = [] }: { userId: string; page?: string[] }) {
  async function view(): Promise<void> {
    // Browsers let only the click itself open a tab, not what follows an answer.
    const tab = open('about:blank');
    if (!tab) throw new Error('The browser blocked the new tab.');
    tab.opener = null;
    // It starts with a copy of this tab's, which holds the operator's token.
    forgetSession(tab);
    try {
      const { token } = await call('createPortalLink', { body: {} }, userId);
      // Under this page's own address: the one that customers use may be out of the operator's reach.
      tab.location.replace(`${ROOT}portal/#${new URLSearchParams({ token, page: href(...page).slice(1) })}`);
    } catch (error) {
      tab.close();
      throw error;
    }
  }
  return <ActionButton onClick={view}>View as customer</ActionButton>;
}

function LinkDialog({ userId }: { userId: string }) {
  const [lifetime, setLifetime] = useState('1h');
  const [readOnly, setReadOnly] = useState(false);
  async function make(): Promise<void> {
    const link = await call('createPortalLink', { body: { expires_in: lifetime, read_only: readOnly } }, userId);
    openDialog(
      <Dialog title="Portal link">
        <p>
          Whoever has it is let in until <Time value={link.expires_at} exact />. It is not shown again.
        </p>
        <Code title="Link" text={link.url} />
      </Dialog>,
    );
  }
  return (
    <FormDialog title="Make a portal link" submit="Make link" onSubmit={make}>
      <SelectField label="Valid for" options={LIFETIMES} value={lifetime} onChange={setLifetime} />
      <CheckField
        label="Read-only"
        hint="It changes nothing and shows no secret."
        value={readOnly}
        onChange={setReadOnly}
      />
    </FormDialog>
  );
}

export function PortalCard({ userId }: { userId: string }) {
  async function endAll(): Promise<void> {
    await call('endPortalLinks', {}, userId);
    toast('The links no longer work.');
  }
  const tools = (
    <>
      <Button onClick={() => openDialog(<LinkDialog userId={userId} />)}>Make link</Button>
      <ConfirmButton label="End all links" title="End all of this account's portal links?" onSubmit={endAll}>
        <p>A portal that is open says that its link has expired.</p>
      </ConfirmButton>
    </>
  );
  return (
    <Card title="Portal" tools={tools}>
      <p class="body muted">A link lets the customer manage this account's subscriptions without signing in.</p>
    </Card>
  );
}
