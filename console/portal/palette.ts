type Rgb = number[];

const WHITE: Rgb = [255, 255, 255];
const BLACK: Rgb = [0, 0, 0];
/** `--sunken` in styles/base.css: of the backgrounds that text is set on, the one closest to it. */
const BACKGROUND = { light: [0xf3, 0xf4, 0xf7], dark: [0x1f, 0x23, 0x2c] };
/** WCAG 2's least ratios, for text and for the outline of a control. */
const TEXT_CONTRAST = 4.5;
const SHAPE_CONTRAST = 3;

function rgbOf(hex: string): Rgb {
  return [1, 3, 5].map((start) => Number.parseInt(hex.slice(start, start + 2), 16));
}

function luminance(rgb: Rgb): number {
  const [r = 0, g = 0, b = 0] = rgb.map((c) => (c <= 10 ? c / 255 / 12.92 : ((c / 255 + 0.055) / 1.055) ** 2.4));
  return 0.2126 * r + 0.7152 * g + 0.0722 * b;
}

function contrast(one: Rgb, other: Rgb): number {
  const ratio = (luminance(one) + 0.05) / (luminance(other) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

/** The colour, shaded or tinted no further than it takes to stand out from the background. */
function standingOut(color: Rgb, background: Rgb, ratio: number): Rgb {
  const away = luminance(background) > 0.5 ? 0 : 255;
  for (let percent = 0; ; percent++) {
    const mixed = color.map((c) => Math.round(c + ((away - c) * percent) / 100));
    if (contrast(mixed, background) >= ratio) return mixed;
  }
}

function shadesOf(color: Rgb, background: Rgb): Record<string, Rgb> {
  // A button keeps the brand's own colour, unless that would all but vanish.
  const fill = contrast(color, background) < 1.2 ? standingOut(color, background, SHAPE_CONTRAST) : color;
  return {
    '--accent': standingOut(color, background, TEXT_CONTRAST),
    '--fill': fill,
    '--on-fill': contrast(WHITE, fill) >= TEXT_CONTRAST ? WHITE : BLACK,
  };
}

/** The style sheet's variables for a brand's colour (`#rrggbb`), readable in light and in dark. */
export function paletteOf(hex: string): Record<string, string> {
  const [light, dark] = [shadesOf(rgbOf(hex), BACKGROUND.light), shadesOf(rgbOf(hex), BACKGROUND.dark)];
  return Object.fromEntries(
    Object.keys(light).map((name) => [name, `light-dark(rgb(${light[name]}), rgb(${dark[name]}))`]),
  );
}
