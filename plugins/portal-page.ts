export interface PortalBrand {
  name: string | undefined;
  color: string | undefined;
  hasLogo: boolean;
  /** The pages that the portal may exchange messages with. */
  origins: string[];
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The policy allows no inline script or style, so the brand reaches the bundle in an attribute. */
export function portalPage(brand: PortalBrand): string {
  return `<!doctype html>
<html lang="en" data-portal="${escaped(JSON.stringify(brand))}">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <meta name="color-scheme" content="light dark" />
    <meta name="robots" content="noindex" />
    <title>${escaped(brand.name ?? 'Webhooks')}</title>
    ${brand.hasLogo ? '<link rel="icon" href="./logo" />' : ''}
    <link rel="stylesheet" href="./main.css" />
    <script type="module" src="./main.js"></script>
  </head>
  <body>
    <noscript>This page needs JavaScript.</noscript>
  </body>
</html>
`;
}
