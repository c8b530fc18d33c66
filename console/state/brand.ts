export interface Brand {
  name?: string;
  color?: string;
  hasLogo: boolean;
  /** The pages that may frame the portal. */
  origins: string[];
}

/** The vendor's, from the page that the server wrote. The console's page has none. */
export const brand: Brand | null = JSON.parse(document.documentElement.dataset.portal ?? 'null');

/** One bundle is both the operator's console and the portal that a vendor's customers see. */
export const isPortal = brand !== null;
