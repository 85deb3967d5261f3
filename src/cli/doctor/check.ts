import type { Probe } from "./probe.ts";
import { CheckFailure } from "./send.ts";

export interface Check {
  /** Stable, for scripts. */
  id: string;
  /** What is true if it passes. */
  title: string;
  cure: string;
  /** Later checks mean nothing if an essential one fails. If an optional one fails, that is a warning. */
  weight?: "essential" | "optional";
  /** Throws a `CheckFailure`, or gives the reason why the check does not apply here. */
  run(probe: Probe): Promise<string | undefined> | Promise<void>;
}

export interface Finding {
  id: string;
  title: string;
  status: "ok" | "skipped" | "warning" | "failed";
  detail?: string;
  cure?: string;
}

export async function runCheck({ id, title, cure, weight, run }: Check, probe: Probe): Promise<Finding> {
  try {
    const detail = (await run(probe)) || undefined;
    return { id, title, status: detail ? "skipped" : "ok", detail };
  } catch (error) {
    if (!(error instanceof CheckFailure)) throw error;
    const status = weight === "optional" ? "warning" : "failed";
    return { id, title, status, detail: error.message, cure: error.cure ?? cure };
  }
}
