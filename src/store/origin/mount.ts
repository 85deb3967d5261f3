export interface Mount {
  /** How long links and sites trust what a name points to. Absent, it is CONTENT_TTL_SECONDS. */
  ttlSeconds?: number;
  /** How long past that a cached object may stand in for an origin that fails. 0 is never. */
  staleSeconds: number;
}
