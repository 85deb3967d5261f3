import type { ReplyHeaders } from "../../base/http/body.ts";
import type { Attributes, Retention, RetentionMode } from "../../store/objects.ts";
import { parseIsoTime } from "./iso-time.ts";
import { type Fields, invalidArgument } from "./request.ts";
import { xmlTime } from "./xml/write.ts";

export const RETENTION_MODES = ["GOVERNANCE", "COMPLIANCE"] as const;
const MODE = "x-amz-object-lock-mode";
const UNTIL = "x-amz-object-lock-retain-until-date";
const HOLD = "x-amz-object-lock-legal-hold";

export function retentionOf(mode: RetentionMode, date: string): Retention {
  const until = parseIsoTime(date);
  if (until > Date.now()) return { mode, until };
  throw invalidArgument("RetainUntilDate", date, "The retain-until date must be an ISO 8601 time in the future.");
}

export function lockFromHeaders(fields: Fields): Pick<Attributes, "retention" | "legalHold"> {
  const [modeName, date, hold] = [fields.get(MODE), fields.get(UNTIL), fields.get(HOLD)];
  if (hold !== undefined && hold !== "ON" && hold !== "OFF")
    throw invalidArgument(HOLD, hold, "A legal hold is ON or OFF.");
  const legalHold = hold === undefined ? undefined : hold === "ON";
  if (modeName === undefined && date === undefined) return { legalHold };
  const mode = RETENTION_MODES.find((each) => each === modeName);
  if (!mode || date === undefined) {
    throw invalidArgument(MODE, modeName ?? "", `${MODE}, GOVERNANCE or COMPLIANCE, and ${UNTIL} must come together.`);
  }
  return { retention: retentionOf(mode, date), legalHold };
}

export function lockHeaders({ retention, legalHold }: Attributes): ReplyHeaders {
  return {
    [MODE]: retention?.mode,
    [UNTIL]: retention && xmlTime(retention.until),
    [HOLD]: legalHold === undefined ? undefined : legalHold ? "ON" : "OFF",
  };
}
