/**
 * Bodies that chat services take at their incoming webhooks. What the event supplies goes where the service shows it
 * as plain text, or mentions are switched off, so that a field that a user adds there cannot ping a channel.
 */
export const STARTERS = {
  Slack: {
    text: 'New event: {{event}}',
    blocks: [
      { type: 'section', text: { type: 'plain_text', text: 'New event: {{event}}' } },
      { type: 'context', elements: [{ type: 'plain_text', text: '{{id}} at {{time}}' }] },
    ],
  },
  Teams: {
    type: 'message',
    attachments: [
      {
        contentType: 'application/vnd.microsoft.card.adaptive',
        contentUrl: null,
        content: {
          $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
          type: 'AdaptiveCard',
          version: '1.2',
          body: [
            { type: 'TextBlock', text: 'New event: {{event}}', weight: 'Bolder', wrap: true },
            { type: 'TextBlock', text: '{{id}} at {{time}}', isSubtle: true, wrap: true },
          ],
        },
      },
    ],
  },
  Discord: {
    embeds: [{ title: 'New event', description: '{{event}}', footer: { text: '{{id}}' }, timestamp: '{{time}}' }],
    allowed_mentions: { parse: [] },
  },
};
