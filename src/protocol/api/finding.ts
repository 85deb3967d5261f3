export const STEPS = ["host", "records", "key", "root", "index", "redirects", "headers"] as const;
export const STATUSES = ["ok", "skipped", "warning", "failed"] as const;

/** One thing that a check of a site found. It never holds a key or a grant. */
export interface Finding {
  /** Stable, for scripts. A step may have several findings. */
  id: (typeof STEPS)[number];
  status: (typeof STATUSES)[number];
  detail: string;
  /** What to do about it. */
  cure?: string;
  /** The DNS records to add. Words in capitals are for the user to fill in. */
  records?: { name: string; type: "CNAME" | "TXT"; value: string }[];
  /** The line of a rule file. */
  line?: number;
}
