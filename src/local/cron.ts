import { CliError } from "./failure.ts";

const MINUTE_MS = 60_000;
const FIRST_RUN_MS = 2000;

interface Field {
  min: number;
  max: number;
  names?: string;
  of(time: Date): number;
}

// Cloudflare's schedules are in UTC, and count Sunday as 1.
const FIELDS: Field[] = [
  { min: 0, max: 59, of: (time) => time.getUTCMinutes() },
  { min: 0, max: 23, of: (time) => time.getUTCHours() },
  { min: 1, max: 31, of: (time) => time.getUTCDate() },
  { min: 1, max: 12, names: "jan feb mar apr may jun jul aug sep oct nov dec", of: (time) => time.getUTCMonth() + 1 },
  { min: 1, max: 7, names: "sun mon tue wed thu fri sat", of: (time) => time.getUTCDay() + 1 },
];

function parseTerm(term: string, { min, max, names = "" }: Field): ((value: number) => boolean) | undefined {
  const numeric = term.toLowerCase().replace(/[a-z]+/g, (name) => String(names.split(" ").indexOf(name) + 1 || "?"));
  const [matched, first, last, every] = /^(?:\*|(\d+)(?:-(\d+))?)(?:\/([1-9]\d*))?$/.exec(numeric) ?? [];
  const from = Number(first ?? min);
  const to = Number(last ?? (every ? max : (first ?? max)));
  if (!matched || from < min || to > max || from > to) return undefined;
  return (value) => value >= from && value <= to && (value - from) % Number(every ?? 1) === 0;
}

/** Returns a function that says whether the schedule is due at a given minute. */
export function parseCron(cron: string): (time: Date) => boolean {
  const refuse = (): never => {
    throw new CliError(
      `The local server cannot follow the schedule "${cron}" in wrangler.toml. Use five fields of numbers, names, ranges, lists and steps.`,
    );
  };
  const texts = cron.trim().split(/\s+/);
  if (texts.length !== FIELDS.length) refuse();
  const tests = FIELDS.map((field, index) => {
    const terms = (texts[index] ?? "").split(",").map((term) => parseTerm(term, field) ?? refuse());
    return (time: Date): boolean => terms.some((term) => term(field.of(time)));
  });
  return (time) => tests.every((test) => test(time));
}

/**
 * Calls `run` for each schedule at its minutes, and once shortly after the start, since a local server is often
 * stopped before its first minute comes. Gives the function that stops it.
 */
export function startCron(crons: string[], run: (cron: string) => void): () => void {
  const schedules = crons.map((cron) => ({ cron, isDue: parseCron(cron) }));
  let timer = setTimeout(() => {
    for (const cron of crons) run(cron);
    waitForMinuteAfter(Date.now());
  }, FIRST_RUN_MS);

  function waitForMinuteAfter(time: number): void {
    const minute = (Math.floor(time / MINUTE_MS) + 1) * MINUTE_MS;
    timer = setTimeout(() => {
      for (const { cron, isDue } of schedules) if (isDue(new Date(minute))) run(cron);
      waitForMinuteAfter(Math.max(minute, Date.now()));
    }, minute - Date.now());
  }
  return () => clearTimeout(timer);
}
