const FOR_THE_OPERATOR = /^The operator\b|\bWEBHOOK_[A-Z]|\bRedis\b/;

const PLAIN_WORDS: Record<string, string> = {
  subscription: 'endpoint',
  subscriptions: 'endpoints',
  'The subscriber': 'You',
  'the subscriber': 'you',
  receiver: 'endpoint',
  callback: 'endpoint',
  catalogue: 'list of event types',
  Hooklane: 'the sender',
  Replay: 'Resend',
  replay: 'resend',
  inactive: 'disabled',
  reactivated: 'enabled',
  'within retention': 'for as long as it is kept',
  'past its retention': 'no longer kept',
  'with skip_backlog': 'on request',
};

/** Only words that stand alone, and none in quotes: a URL or an event type may hold the same letters. */
const WORD = new RegExp(
  `"[^"]*"|(?<!\\S)(?:([Aa]n?) )?(${Object.keys(PLAIN_WORDS).join('|')})(?=(?:'s|[.,:;])?(?!\\S))`,
  'g',
);

function plainWord(found: string, article: string | undefined, word: string | undefined): string {
  const plain = word && PLAIN_WORDS[word];
  if (!plain) return found;
  return article ? `${article.charAt(0)}${plain.startsWith('e') ? 'n' : ''} ${plain}` : plain;
}

/** A text of the API for a vendor's customer: in the portal's words, and without what only the operator can act on. */
export function plainly(text: string): string {
  const sentences = text.replace(/ \(WEBHOOK_\w+\)/g, '').split(/(?<=\.) (?=[A-Z])/);
  const kept = sentences.filter((sentence) => !FOR_THE_OPERATOR.test(sentence));
  return kept.join(' ').replace(WORD, plainWord) || 'Something went wrong on our side.';
}
