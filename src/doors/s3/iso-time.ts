/** NaN unless `text` is an ISO 8601 time with its zone. `Date.parse` alone would take almost anything. */
export function parseIsoTime(text: string): number {
  return /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i.test(text.trim())
    ? Date.parse(text.trim())
    : Number.NaN;
}
