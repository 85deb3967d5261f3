import { InvalidArgumentError } from "commander";

// The parsers here are commander's option parsers: `.option("--since <time>", "...", pastTime)`.

const UNIT_MS = new Map([
  ["s", 1000],
  ["m", 60_000],
  ["h", 3_600_000],
  ["d", 86_400_000],
  ["w", 604_800_000],
]);
const SPAN = /^([+-]?)((?:\d+(?:\.\d+)?[smhdw])+)$/;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

function spanMs(span: string): number {
  const terms = [...span.matchAll(/([\d.]+)(\w)/g)];
  return terms.reduce((sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MS.get(unit) ?? 0), 0);
}

function timeMs(text: string, unsigned: "+" | "-"): number {
  if (text.toLowerCase() === "now") return Date.now();
  const [, sign, span] = SPAN.exec(text) ?? [];
  if (span) return Date.now() + ((sign || unsigned) === "+" ? 1 : -1) * spanMs(span);
  const [, day, clock = "00:00", zone = "Z"] = ISO_TIME.exec(text) ?? [];
  // Date reads 30 February as a day in March.
  if (!day || new Date(day).getUTCDate() !== Number(day.slice(8))) return Number.NaN;
  return Date.parse(`${day}T${clock}${zone.toUpperCase()}`);
}

function parseTime(text: string, unsigned: "+" | "-"): Date {
  const time = new Date(timeMs(text.trim(), unsigned));
  if (time.getTime() >= 0) return time;
  throw new InvalidArgumentError(
    "Give a date (2030-01-31), a time (2030-01-31T18:00Z) or a span from now (+2h, -30m, 7d; units s, m, h, d, w).",
  );
}

/** An ISO date or time (UTC unless it names a zone), `now`, or a span. A span without a sign is in the future. */
export function futureTime(text: string): Date {
  return parseTime(text, "+");
}

/** Like `futureTime`, but a span without a sign is in the past. */
export function pastTime(text: string): Date {
  return parseTime(text, "-");
}

/** A span such as `90m` or `30d`, in whole seconds. */
export function spanSeconds(text: string): number {
  const [, sign, span] = SPAN.exec(text.trim()) ?? [];
  if (span && sign !== "-" && spanMs(span) >= 1000) return Math.round(spanMs(span) / 1000);
  throw new InvalidArgumentError("Give a span of a second or more, such as 90m or 30d (units s, m, h, d, w).");
}

/** In the largest unit, up to days, that gives a whole number. */
export function formatSpan(seconds: number | undefined): string | undefined {
  if (seconds === undefined) return undefined;
  const [unit, ms] = [...UNIT_MS].findLast(([name, size]) => name !== "w" && (seconds * 1000) % size === 0) ?? [
    "s",
    1000,
  ];
  return `${(seconds * 1000) / ms}${unit}`;
}

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

/** Bytes. As in the AWS CLI, `8M`, `8MB` and `8MiB` are all 8 × 1,024². */
export function parseSize(text: string): number {
  const [, count, unit = ""] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text.trim()) ?? [];
  if (count === undefined) throw new InvalidArgumentError("Give a size such as 4096, 512KiB or 16MiB.");
  return Math.round(Number(count) * 1024 ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0));
}

export function formatSize(bytes: number): string {
  let power = 0;
  while (power < SIZE_UNITS.length - 1 && bytes / 1024 ** power >= 1023.95) power++;
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${SIZE_UNITS[power]}`;
}

/** @example command.option("--ttl <seconds>", "...", wholeNumber(0, 86_400)) */
export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}
