import type { LoggedEvent } from '../../api/types.js';
import { JsonCode } from '../../components/code.js';
import { Notice } from '../../components/states.js';
import { ONCE, type Resource, useResource } from '../../state/use-resource.js';

export function useEvent(id: string): Resource<LoggedEvent> {
  return useResource('getEvent', { path: { id } }, ONCE);
}

export function Payload({ event }: { event: LoggedEvent }) {
  if (event.erased) return <Notice tone="warn">The payload was erased, so this event cannot be sent again.</Notice>;
  return <JsonCode title="Payload" text={event.payload} />;
}
